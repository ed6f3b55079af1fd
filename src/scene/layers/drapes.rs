//! Finds the pairs of meshes with unequal depth biases that run close together and nearly parallel.

use glam::{DAffine3, DVec2, DVec3};
use rustc_hash::FxHashMap;

use crate::{
    geometry::{
        Aabb, BoxTree, Eye, Face, KeySort, Part, Plane, Side, Stamp, box_around, box_corners,
        predicates,
    },
    scene::{
        input::{MeshId, invert},
        meshes::{MeshEntry, MeshTable, Slot},
    },
    work::bytes_of,
};

/// Two surfaces are close within this share of the smaller one's diagonal, plus the sag of their facets.
const CLOSE: f64 = 0.01;
/// At most so many triangles of each mesh are measured against the other, at about so many points in all.
const SAMPLED_TRIANGLES: usize = 128;
const SAMPLED_POINTS: usize = 512;
/// Of the points within this many thicknesses of the other surface, three in four must be within one. Where
/// surfaces merely cross, one in four is. Fewer close points than the minimum may be chance.
const NEARBY: f64 = 4.0;
const MIN_CLOSE_POINTS: usize = 12;

/// A mesh that lies on another with a lower depth bias, which might hide some of it.
pub(super) struct Drape {
    pub slots: [Slot; 2],
    pub ids: [MeshId; 2],
    pub thickness: f32,
    /// If both are flat and do not cross: the plane that has the upper one on its front.
    ground: Option<Plane>,
}

impl Drape {
    pub(super) fn may_be_hidden_from(&self, eye: &Eye) -> bool {
        (self.ground).is_none_or(|ground| eye.height_above(&ground) <= 0.0)
    }
}

/// The thickness and the ground of a [`Drape`].
type Contact = (f64, Option<Plane>);

#[derive(Default)]
pub(super) struct Drapes {
    pub list: Vec<Drape>,
    /// What sampling has found, by the stamps of the two meshes.
    sampled: FxHashMap<[Stamp; 2], Option<f64>>,
}

impl Drapes {
    pub(super) fn update(&mut self, meshes: &MeshTable) {
        self.list.clear();
        let entries = meshes.entries();
        let last_sampled = std::mem::take(&mut self.sampled);
        let Some(usual_bias) = median_of_unequal_biases(entries) else {
            return;
        };
        let is_unusual = |&slot: &u32| entries[slot as usize].mesh.depth_bias != usual_bias;
        let unusual: Vec<u32> = (0..entries.len() as u32).filter(is_unusual).collect();
        let boxes: Vec<Aabb> = entries.iter().map(box_with_room).collect();
        let mut tree = BoxTree::default();
        let unusual_boxes: Vec<Aabb> = unusual.iter().map(|&at| boxes[at as usize]).collect();
        tree.fill(&unusual_boxes, &mut KeySort::default());

        let mut found = Vec::new();
        for (slot, bounds) in (0..).zip(&boxes) {
            found.clear();
            tree.find(bounds, &mut found);
            let others = found.iter().map(|&at| unusual[at as usize]);
            for other in others.filter(|&other| !is_unusual(&slot) || slot < other) {
                let mut slots = [Slot(slot), Slot(other)];
                let [first, second] = slots.map(|slot| meshes[slot].mesh.depth_bias);
                if first == second {
                    continue;
                } else if first > second {
                    slots.reverse();
                }
                let pair = slots.map(|slot| &meshes[slot]);
                let [lower, upper] = pair.map(|entry| entry.mesh.in_world());
                let contact = match lower.plane().zip(upper.plane()) {
                    Some(planes) => contact_of_flat_meshes([&lower, &upper], planes.into()),
                    None => {
                        let key = pair.map(|entry| entry.stamp);
                        let known = last_sampled.get(&key).copied();
                        let thickness = known.unwrap_or_else(|| sample_thickness(&lower, &upper));
                        self.sampled.insert(key, thickness);
                        thickness.map(|thickness| (thickness, None))
                    }
                };
                self.list.extend(contact.map(|(thickness, ground)| Drape {
                    slots,
                    ids: pair.map(|entry| entry.id),
                    thickness: thickness as f32,
                    ground,
                }));
            }
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.list) + self.sampled.capacity() * size_of::<([Stamp; 2], Option<f64>)>()
    }
}

/// It is the bias of most meshes, if most have one. Those need not be searched among.
fn median_of_unequal_biases(entries: &[MeshEntry]) -> Option<f32> {
    let biases = entries.iter().map(|entry| entry.mesh.depth_bias);
    let first = biases.clone().next()?;
    biases.clone().any(|bias| bias != first).then(|| {
        let mut biases: Vec<f32> = biases.collect();
        let (_, &mut median, _) = biases.select_nth_unstable_by(entries.len() / 2, f32::total_cmp);
        median
    })
}

fn diagonal((least, most): (DVec3, DVec3)) -> f64 {
    least.distance(most)
}

fn box_with_room(entry: &MeshEntry) -> Aabb {
    let bounds = entry.mesh.shape.bounds(&entry.mesh.world_from_local());
    Aabb::around(bounds, CLOSE * diagonal(bounds))
}

/// `None` too if they are in one plane, since every method settles that tie.
fn contact_of_flat_meshes(parts: [&Part; 2], planes: [(DVec3, DVec3); 2]) -> Option<Contact> {
    let sizes = parts.map(|part| diagonal(part.bounds()));
    let smaller = usize::from(sizes[1] <= sizes[0]);
    let (point, normal) = planes[1 - smaller];
    let plane = Plane::new(normal, point)?;
    let thickness = CLOSE * sizes[smaller];
    // The box of a tilted mesh has corners off its plane.
    let (origin, across) = planes[smaller];
    let corners = (parts[smaller].corners_of_box())
        .map(|corner| corner - across * across.dot(corner - origin));
    let reach = plane.reach(corners);
    // The renderer too goes by their true depths where they are farther apart than their biases.
    let gap = reach.least.max(-reach.most);
    let lift = f64::from(parts[1].depth_bias - parts[0].depth_bias);
    if reach.side(thickness) != Side::On || gap > lift {
        return None;
    }
    let is_upper_smaller = smaller == 1;
    let ground = match reach.side(parts[0].tolerance().max(parts[1].tolerance())) {
        Side::On => return None,
        Side::Both => None,
        side if (side == Side::Front) == is_upper_smaller => Some(plane),
        _ => Some(plane.flipped()),
    };
    Some((thickness, ground))
}

/// `None` unless `upper` follows `lower` and dips under its front. One that stays above needs no help,
/// and the two can keep their BSP.
fn sample_thickness(lower: &Part, upper: &Part) -> Option<f64> {
    let close = CLOSE * diagonal(lower.bounds()).min(diagonal(upper.bounds()));
    let (lower, upper) = (Surface::new(lower)?, Surface::new(upper)?);
    let samples = [(&lower, &upper), (&upper, &lower)]
        .map(|(own, other)| own.sample_within(other.part.bounds(), close));
    if samples.iter().any(Vec::is_empty) {
        return None;
    }
    let thickness = close + lower.sag(&samples[0]) + upper.sag(&samples[1]);
    let tolerance = lower.part.tolerance().max(upper.part.tolerance());

    let (mut follows, mut dips) = (false, false);
    for (samples, other, is_upper) in [(&samples[0], &upper, false), (&samples[1], &lower, true)] {
        let (mut nearby, mut close) = (0, 0);
        for face in samples {
            let points = points_on(face).take(SAMPLED_POINTS / samples.len());
            let beside = |point| other.nearest_under(point, NEARBY * thickness);
            for (height, plane) in points.filter_map(beside) {
                nearby += 1;
                if height.abs() <= thickness && predicates::run_alongside(&face.plane, &plane) {
                    let is_reversed = !is_upper && plane.normal.dot(face.plane.normal) > 0.0;
                    let is_down = is_reversed != lower.part.is_mirrored();
                    dips |= if is_down { -height } else { height } < -tolerance;
                    close += 1;
                }
            }
        }
        follows |= close >= MIN_CLOSE_POINTS && 4 * close >= 3 * nearby;
    }
    (follows && dips).then_some(thickness)
}

/// One a little inside each corner, where facets are highest or lowest, and then ever more, evenly spread.
fn points_on(face: &Face) -> impl Iterator<Item = DVec3> {
    /// The steps of the R2 sequence.
    const STEPS: DVec2 = DVec2::new(0.754_877_666, 0.569_840_291);
    let [a, b, c] = face.corners;
    let inner = (0..).map(move |number| {
        let at = (f64::from(number) * STEPS + 1.0 / 3.0).fract();
        let at = if at.element_sum() > 1.0 { 1.0 - at } else { at };
        a + at.x * (b - a) + at.y * (c - a)
    });
    let corners = face.corners.map(|corner| corner.lerp(face.centroid(), 0.1));
    corners.into_iter().chain(inner)
}

/// A placed mesh whose triangles can be looked up by place.
struct Surface<'a> {
    part: &'a Part,
    local_from_world: DAffine3,
}

impl<'a> Surface<'a> {
    fn new(part: &'a Part) -> Option<Self> {
        let local_from_world = invert(&part.transform)?;
        Some(Self {
            part,
            local_from_world,
        })
    }

    fn triangles_within(&self, (least, most): (DVec3, DVec3), room: f64) -> Vec<u32> {
        let corners = box_corners(least - room, most + room);
        let local = box_around(corners.map(|at| self.local_from_world.transform_point3(at)));
        let mut found = Vec::new();
        (self.part.shape).find_triangles(&Aabb::around(local, 0.0), &mut found);
        found
    }

    fn faces(&self, triangles: impl Iterator<Item = u32>) -> impl Iterator<Item = Face> {
        (triangles.map(|triangle| self.part.face(triangle as usize, triangle)))
            .filter(Face::has_area)
    }

    /// The tree lists triangles along a space-filling curve, so a stride spreads evenly.
    fn sample_within(&self, bounds: (DVec3, DVec3), room: f64) -> Vec<Face> {
        let all = self.triangles_within(bounds, room);
        let stride = all.len().div_ceil(SAMPLED_TRIANGLES).max(1);
        self.faces(all.into_iter().step_by(stride)).collect()
    }

    /// How far these facets may be from the smooth surface that they stand for. A chord sags by an
    /// eighth of what the next one turns away, and a facet does so along two axes.
    fn sag(&self, faces: &[Face]) -> f64 {
        let turn_of = |face: &Face| {
            let near = self.triangles_within(box_around(face.corners), face.tolerance);
            let neighbours = self.faces(near.into_iter()).filter(|other| {
                predicates::run_alongside(&face.plane, &other.plane)
                    && other.corners.iter().any(|at| face.corners.contains(at))
            });
            let heights = neighbours
                .flat_map(|other| other.corners)
                .map(|at| face.plane.distance(at));
            heights.map(f64::abs).fold(0.0, f64::max)
        };
        faces.iter().step_by(4).map(turn_of).fold(0.0, f64::max) / 4.0
    }

    /// The height of a point over the nearest triangle that it lies over, and that one's plane.
    fn nearest_under(&self, point: DVec3, within: f64) -> Option<(f64, Plane)> {
        let lies_over = |other: &Face| {
            let [a, b, c] = other.corners.map(|corner| corner - point);
            let areas = [a.cross(b), b.cross(c), c.cross(a)];
            areas.iter().all(|area| area.dot(other.plane.normal) >= 0.0)
        };
        let near = self.triangles_within((point, point), within);
        (self.faces(near.into_iter()).filter(lies_over))
            .map(|other| (other.plane.distance(point), other.plane))
            .filter(|(height, _)| height.abs() <= within)
            .min_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))
    }
}
