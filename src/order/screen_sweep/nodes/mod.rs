//! Projects the triangles, and works out what the later stages ask about each.

mod clipping;

use std::ops::Range;

use glam::{DMat4, DVec4, Vec2, Vec3A, Vec3Swizzles, Vec4, Vec4Swizzles};

use super::{
    ScreenInput,
    polygon::{MIN_OVERLAP, Polygon, Ramp, SUBPIXEL},
};
use crate::{
    geometry::{Aabb, CutPolicy, Face, Facing, IndexedFragment, Part, bounds_of},
    work::{Budget, bytes_of},
};

/// A triangle that reaches farther than this many screens from the centre is clipped, since `f32` would
/// not hold its place.
const GUARD_BAND: f32 = 2.0;
/// Nothing is ordered that is nearer the eye than this share of the scene's depth.
const NEAREST: f64 = 1e-9;
/// Bounds the error of a depth, as a share of the terms that it is summed from.
const ROUNDING: f32 = 4.0 * f32::EPSILON;

/// What a node covers on the screen.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Outline {
    /// Nothing that needs an order. It is only sorted by depth, and painted all the same, since a vertex
    /// shader may bring it into view.
    #[default]
    None,
    Triangle,
    /// The part of its triangle that is on screen.
    Clipped,
    /// The rectangle around a closed part.
    Rectangle,
}

/// A node as the kernel loads it, in three rows of four numbers.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(16))]
pub(super) struct Record(pub [[f32; 4]; 3]);

impl Record {
    /// The corners run anticlockwise.
    #[inline]
    fn new([a, b, c]: [Vec2; 3], depth: Ramp, tie_margin: f32, sort_depth: f32) -> Self {
        Self([
            [a.x, a.y, b.x, b.y],
            [c.x, c.y, sort_depth, 0.0],
            [depth.slope.x, depth.slope.y, depth.offset, tie_margin],
        ])
    }

    /// For a node that is no triangle, those of a triangle around the whole screen.
    #[inline]
    pub(super) fn corners(&self) -> [Vec2; 3] {
        let [[ax, ay, bx, by], [cx, cy, ..], _] = self.0;
        [Vec2::new(ax, ay), Vec2::new(bx, by), Vec2::new(cx, cy)]
    }

    /// It grows away from the eye.
    #[inline]
    pub(super) fn depth(&self) -> Ramp {
        let [x, y, offset, _] = self.0[2];
        let slope = Vec2::new(x, y);
        Ramp { slope, offset }
    }

    /// Another node that is closer in depth than the sum of their margins may tie with it.
    #[inline]
    pub(super) fn tie_margin(&self) -> f32 {
        self.0[2][3].abs()
    }

    /// The depth at which it is painted, unless something in front of it comes earlier.
    #[inline]
    pub(super) fn sort_depth(&self) -> f32 {
        self.0[1][2]
    }
}

/// What the triangles of a part have in common.
#[derive(Clone, Copy)]
pub(super) struct PartInfo {
    pub projection: DMat4,
    pub first_vertex: u32,
    pub first_node: u32,
    /// Among the triangles of all parts, closed ones too.
    first_triangle: u32,
    tolerance: f32,
    layer_thickness: f32,
    /// The sign of the area on screen of the triangles that are culled, or zero.
    culled_sign: f32,
    is_sort_only: bool,
    /// It is likely to tie with something, and a sort would shuffle the two.
    is_layer: bool,
    pub may_be_cut: bool,
    /// No two of its triangles that face the same way overlap.
    is_convex: bool,
    /// It is one node, and has an order of its own.
    pub is_closed: bool,
}

/// A *node* is a triangle, or a closed part. They are numbered part by part.
#[derive(Default)]
pub(super) struct Nodes {
    pub parts: Vec<PartInfo>,
    /// Of all parts: the place on screen, the depth, and the reciprocal of `w`. For a vertex beside or
    /// behind the eye, the last is negative and the others only tell it from other vertices.
    pub vertices: Vec<Vec4>,
    pub triangles: Vec<IndexedFragment>,
    pub outlines: Vec<Outline>,
    pub records: Vec<Record>,
    /// On screen and in depth, with room for ties.
    pub boxes: Vec<Aabb>,
    /// Nodes with the same number need no order among themselves.
    pub sheets: Vec<u32>,
    lens: Lens,
}

/// The numbers of a viewport that every triangle needs.
#[derive(Clone, Copy, Default)]
struct Lens {
    half_size: Vec2,
    /// One under a perspective eye, and otherwise zero.
    convergence: f32,
    /// The most pixels that a step of length one can take, where `w` is one.
    pixels_per_unit: f32,
    min_w: f64,
    min_compared_size: f32,
}

/// What [`Nodes`] holds for one triangle.
type Entry = (Outline, Record, Aabb, u32);

impl Nodes {
    /// The sheet of all triangles that are too small to compare with each other.
    pub(super) const SMALL: u32 = 0;

    pub(super) fn project(&mut self, input: &ScreenInput) {
        let viewport = input.viewport;
        let far_depth = viewport.far_depth(bounds_of(input.parts));
        let projection = viewport.projection(far_depth);
        self.lens = Lens {
            half_size: viewport.half_size,
            convergence: viewport.eye.weight as f32,
            pixels_per_unit: (viewport.pixels_per_unit[1] * (1.0 + viewport.spread())) as f32,
            min_w: (NEAREST * far_depth * viewport.eye.weight).max(f64::MIN_POSITIVE),
            min_compared_size: input.thresholds.min_compared_size,
        };
        let min_w = self.lens.min_w;
        self.parts.clear();
        self.vertices.clear();
        let clockwise = Facing::Back.flipped_if(viewport.is_mirrored());
        let (mut convex, mut first_triangle) = (input.convex_parts.iter().peekable(), 0);
        for (index, part) in (0..).zip(input.parts) {
            let projection = projection * DMat4::from(part.transform);
            let convex = convex.next_if(|convex| convex.part == index);
            let sign = |side| if side == clockwise { -1.0 } else { 1.0 };
            self.parts.push(PartInfo {
                projection,
                first_vertex: self.vertices.len() as u32,
                first_node: 0,
                first_triangle,
                tolerance: part.tolerance() as f32,
                layer_thickness: part.layering.thickness,
                culled_sign: part.culled.map_or(0.0, sign),
                is_sort_only: part.cut_policy == CutPolicy::SortOnly && !part.is_layer(),
                is_layer: part.is_layer() || part.is_thick_layer(),
                may_be_cut: part.may_be_cut(),
                is_convex: convex.is_some_and(|convex| !convex.has_ties),
                is_closed: false,
            });
            first_triangle += part.triangle_count() as u32;
            (self.vertices).extend(part.shape.positions().iter().map(|position| {
                let clip = projection * position.as_dvec3().extend(1.0);
                match clip.w >= min_w {
                    true => (clip.with_w(1.0) * clip.w.recip()).as_vec4(),
                    false => clip.as_vec4().with_w(-1.0),
                }
            }));
        }
    }

    /// Makes a node of each closed part, and of each triangle of the others.
    pub(super) async fn place(&mut self, parts: &[Part], budget: &Budget) {
        self.triangles.clear();
        for (index, (info, part)) in (0..).zip(self.parts.iter_mut().zip(parts)) {
            info.first_node = self.triangles.len() as u32;
            let count = if info.is_closed { 1 } else { usize::MAX };
            let triangles = part.shape.triangles().iter().take(count);
            (self.triangles).extend(triangles.map(|&indices| IndexedFragment {
                indices,
                part: index,
            }));
        }
        let count = self.triangles.len();
        self.outlines.resize(count, Outline::None);
        self.records.resize(count, Record::default());
        self.boxes.resize(count, Aabb::EMPTY);
        self.sheets.resize(count, 0);
        let (mut outlines, mut records, mut boxes, mut sheets) = (
            std::mem::take(&mut self.outlines),
            std::mem::take(&mut self.records),
            std::mem::take(&mut self.boxes),
            std::mem::take(&mut self.sheets),
        );
        // Other threads would make this quicker, and every later stage slower, by keeping it in their caches.
        let make_entries = |nodes: Range<usize>| {
            for at in nodes {
                let mut set = |entry| (outlines[at], records[at], boxes[at], sheets[at]) = entry;
                self.make_entry(at as u32, parts, &mut set);
            }
        };
        budget.in_steps(count, make_entries).await;
        (self.outlines, self.records, self.boxes, self.sheets) = (outlines, records, boxes, sheets);
    }

    /// Each case calls `set` by itself, which keeps the usual one in registers.
    #[inline(always)]
    fn make_entry(&self, node: u32, parts: &[Part], set: &mut impl FnMut(Entry)) {
        let IndexedFragment { indices, part } = self.triangles[node as usize];
        let info = &self.parts[part as usize];
        let vertex = |at: usize| self.vertices[(info.first_vertex + indices[at]) as usize];
        let (a, b, c) = (vertex(0), vertex(1), vertex(2));
        let (min, max) = (a.min(b).min(c), a.max(b).max(c));
        let centre_depth = (a.z + b.z + c.z) * (1.0 / 3.0);
        let screen = self.lens.half_size.extend(f32::MAX).extend(f32::MAX);
        let is_off_screen = (min.w > 0.0) & min.max(-max).cmpgt(screen).any() | (max.w < 0.0);
        let is_plain = (min.w > 0.0) & (max.max(-min) / GUARD_BAND).cmple(screen).all();
        if info.is_closed {
            return set(self.closed_entry(node, part, &parts[part as usize]));
        } else if !is_plain && !is_off_screen {
            return set((self.clipped_entry(node, parts)).unwrap_or(unordered(centre_depth)));
        }
        // In `f32` the products would cancel, and tilt the plane of a long, thin triangle.
        let origin = a.xyz().as_dvec3();
        let normal = (b.xyz().as_dvec3() - origin).cross(c.xyz().as_dvec3() - origin);
        let area = normal.z as f32;
        let size = (max.x - min.x).max(max.y - min.y);
        if is_off_screen | (area.abs() <= 2.0 * SUBPIXEL * size) | info.skips(area) {
            return set(unordered(centre_depth));
        }
        let slope = normal.xy().as_vec2() / -area;
        let depth = Ramp {
            slope,
            offset: a.z - slope.dot(a.xy()),
        };
        let is_anticlockwise = Vec4::splat(area).cmpgt(Vec4::ZERO);
        let (b, c) = (
            Vec4::select(is_anticlockwise, b, c),
            Vec4::select(is_anticlockwise, c, b),
        );
        let corners = [a.xy(), b.xy(), c.xy()];
        let (mut record, bounds, mut sheet) =
            self.measure(node, info, corners, depth, [min, max], area);
        if size < self.lens.min_compared_size && !info.is_layer {
            (record.0[1][2], sheet) = (centre_depth, Self::SMALL);
        }
        set((Outline::Triangle, record, bounds, sheet));
    }

    /// `min` and `max` bound its vertices, and the sign of `area` tells which way it faces.
    #[inline(always)]
    fn measure(
        &self,
        node: u32,
        info: &PartInfo,
        corners: [Vec2; 3],
        depth: Ramp,
        [min, max]: [Vec4; 2],
        area: f32,
    ) -> (Record, Aabb, u32) {
        let lens = &self.lens;
        let steepness = depth.slope.abs().element_sum();
        // The most that the depth changes if the triangle moves by one along its normal.
        let rate = max.w * (1.0 - lens.convergence * min.z + steepness * lens.pixels_per_unit);
        let terms = depth.slope.abs().dot(max.max(-min).xy()) + max.z.max(-min.z);
        let margin = 2.0 * info.tolerance * rate + ROUNDING * terms;
        let room = Vec3A::new(0.0, 0.0, margin + info.layer_thickness * rate)
            - Vec3A::new(0.5, 0.5, 0.0) * MIN_OVERLAP;
        let bounds = Aabb {
            least: Vec3A::from_vec4(min) - room,
            most: Vec3A::from_vec4(max) + room,
        };
        // The sign tells the kernel of a layer.
        let margin = if info.layer_thickness > 0.0 {
            -margin
        } else {
            margin
        };
        let sheet = match info.is_convex {
            true => 1 + 2 * info.first_node + u32::from(area > 0.0),
            false => 1 + 2 * node,
        };
        (
            Record::new(corners, depth, margin, bounds.least.z),
            bounds,
            sheet,
        )
    }

    #[cold]
    fn closed_entry(&self, node: u32, index: u32, part: &Part) -> Entry {
        let bounds = self.part_bounds(index, part).unwrap_or(Aabb::EMPTY);
        let depth = Ramp {
            slope: Vec2::ZERO,
            offset: bounds.least.z.midpoint(bounds.most.z),
        };
        if bounds.least.cmpge(bounds.most).any() {
            return unordered(depth.offset);
        }
        let record = Record::new(self.around_screen(), depth, 0.0, bounds.least.z);
        (Outline::Rectangle, record, bounds, 1 + 2 * node)
    }

    /// The box around what is on screen of a part, with room for ties. `None` if it reaches behind the eye.
    pub(super) fn part_bounds(&self, index: u32, part: &Part) -> Option<Aabb> {
        let info = &self.parts[index as usize];
        let vertices = &self.vertices[info.first_vertex as usize..][..part.shape.positions().len()];
        let (mut min, mut max) = (Vec4::MAX, Vec4::MIN);
        for &vertex in vertices.iter().filter(|vertex| !vertex.is_nan()) {
            (min, max) = (min.min(vertex), max.max(vertex));
        }
        let rate = max.w * (1.0 - self.lens.convergence * min.z);
        let room = Vec3A::Z * (4.0 * info.tolerance * rate + ROUNDING * max.z.max(-min.z));
        let screen = Vec3A::from(self.lens.half_size.extend(f32::MAX));
        (min.w > 0.0 && room.is_finite()).then(|| Aabb {
            least: (Vec3A::from_vec4(min) - room).max(-screen),
            most: (Vec3A::from_vec4(max) + room).min(screen),
        })
    }

    fn around_screen(&self) -> [Vec2; 3] {
        let corners = [(-1.0, -1.0), (3.0, -1.0), (-1.0, 3.0)];
        corners.map(|corner| Vec2::from(corner) * self.lens.half_size)
    }

    /// The corners of a triangle, before they are divided by `w`.
    #[inline]
    pub(super) fn clip_corners(&self, node: u32, parts: &[Part]) -> [DVec4; 3] {
        let IndexedFragment { indices, part } = self.triangles[node as usize];
        let (positions, info) = (parts[part as usize].shape.positions(), self.part_of(node));
        let project =
            |at: usize| info.projection * positions[indices[at] as usize].as_dvec3().extend(1.0);
        [project(0), project(1), project(2)]
    }

    /// What a node covers, whichever outline it has.
    #[inline]
    pub(super) fn polygon(&self, node: u32, parts: &[Part]) -> Polygon {
        let Aabb { least, most } = &self.boxes[node as usize];
        match self.outlines[node as usize] {
            Outline::None | Outline::Triangle => self.triangle(node),
            Outline::Clipped => self.clipped_polygon(node, parts),
            Outline::Rectangle => Polygon::rectangle(least.xy(), most.xy()),
        }
    }

    #[inline]
    pub(super) fn triangle(&self, node: u32) -> Polygon {
        Polygon::new(&self.records[node as usize].corners())
    }

    #[inline]
    pub(super) fn part_of(&self, node: u32) -> &PartInfo {
        &self.parts[self.triangles[node as usize].part as usize]
    }

    #[inline]
    pub(super) fn is_small(&self, node: u32) -> bool {
        self.sheets[node as usize] == Self::SMALL
    }

    #[inline]
    pub(super) fn may_be_cut(&self, node: u32) -> bool {
        let info = self.part_of(node);
        info.may_be_cut && !info.is_closed
    }

    /// By how much the first is farther than the second.
    #[inline]
    pub(super) fn gap(&self, [a, b]: [u32; 2]) -> Ramp {
        (self.records[a as usize].depth()).minus(self.records[b as usize].depth())
    }

    #[inline]
    pub(super) fn face(&self, node: u32, parts: &[Part]) -> Face {
        let (part, info) = (self.triangles[node as usize].part, self.part_of(node));
        let triangle = node - info.first_node;
        parts[part as usize].face(triangle as usize, info.first_triangle + triangle)
    }

    pub(super) fn count(&self) -> usize {
        self.triangles.len()
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.parts)
            + bytes_of(&self.vertices)
            + bytes_of(&self.triangles)
            + bytes_of(&self.outlines)
            + bytes_of(&self.records)
            + bytes_of(&self.boxes)
            + bytes_of(&self.sheets)
    }
}

impl PartInfo {
    /// Whether a triangle with this area on screen needs no order.
    #[inline]
    fn skips(&self, area: f32) -> bool {
        (area * self.culled_sign > 0.0) | self.is_sort_only
    }
}

#[inline]
fn unordered(depth: f32) -> Entry {
    // Of a triangle at the eye, the depth is no number.
    let record = Record::new([Vec2::ZERO; 3], Ramp::default(), 0.0, depth.max(f32::MIN));
    (Outline::None, record, Aabb::EMPTY, u32::MAX)
}
