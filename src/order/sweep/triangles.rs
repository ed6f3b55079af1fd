//! Brings the triangles into view space, and sorts those that need an order by position.

use glam::{DMat4, DVec3, Mat4, Vec3A, Vec4, Vec4Swizzles};
use rustc_hash::FxHashSet;

use super::SweepInput;
use crate::{
    geometry::{CutPolicy, Face, Facing, KeySort, Keyed, Part, ROUNDING, ViewSpace, sorting_point},
    work::bytes_of,
};

const NONE: u32 = u32::MAX;

/// A point in view space.
#[derive(Clone, Copy)]
#[repr(align(16))]
pub(super) struct Vertex {
    pub point: [f32; 3],
    /// A hash of its exact position, so that rounding cannot make two vertices look like one.
    pub hash: u32,
}

#[derive(Clone, Copy)]
pub(super) struct IndexedTriangle {
    pub vertices: [u32; 3],
    pub part: u32,
}

/// What the triangles of a part have in common.
#[derive(Clone, Copy)]
pub(super) struct PartInfo {
    pub first_triangle: u32,
    /// In view space, and with the thickness of a layer.
    pub tolerance: f32,
    /// No two of its triangles that face the same way overlap on screen.
    pub is_convex: bool,
}

#[derive(Default)]
pub(super) struct Triangles {
    pub space: ViewSpace,
    pub vertices: Vec<Vertex>,
    pub list: Vec<IndexedTriangle>,
    pub parts: Vec<PartInfo>,
    /// Each one's sorting point, and its size on screen.
    centres: Vec<Vec4>,
    /// Those that need an order: the largest on screen first, and then by place.
    pub active: KeySort,
    /// Those that are only sorted by depth. Most are culled, off screen or without area, and are painted
    /// all the same, since a vertex shader may bring them into view.
    pub inactive: Vec<u32>,
    /// For each triangle, the next with the very same corners. Empty if there is no such pair.
    next_copy: Vec<u32>,
    /// Triangles whose copies are ordered one by one, since others tie in between them.
    pub separate_copies: FxHashSet<u32>,
    /// For each vertex, the planes of the window that it is outside.
    outside: Vec<u8>,
}

impl Triangles {
    pub(super) fn place(&mut self, input: &SweepInput) {
        self.vertices.clear();
        self.list.clear();
        self.parts.clear();
        self.centres.clear();
        self.active.entries.clear();
        self.inactive.clear();
        let mut convex = input.convex_parts.iter().peekable();
        for (index, part) in input.parts.iter().enumerate() {
            let convex = convex.next_if(|own| own.part as usize == index);
            let ties_within = part.tolerance() + f64::from(part.layering.thickness);
            self.parts.push(PartInfo {
                is_convex: convex.is_some_and(|own| !own.has_ties),
                first_triangle: self.list.len() as u32,
                tolerance: (ties_within * self.space.scale).min(1.0) as f32,
            });
            self.add_vertices(part, input);
            self.add_triangles(index as u32, part);
        }
        self.sort_active(input.parts);
    }

    fn add_vertices(&mut self, part: &Part, input: &SweepInput) {
        let positions = part.shape.positions();
        self.vertices.extend(positions.iter().map(|position| {
            let point = part.transform.transform_point3(position.as_dvec3());
            Vertex {
                point: self.space.local(point).to_array(),
                hash: hash_of(point),
            }
        }));
        self.outside.clear();
        if let Some(&[a, b, c, d]) = input.frustum {
            let planes = DMat4::from_cols(a, b, c, d).transpose() * DMat4::from(part.transform);
            let planes: Mat4 = planes.as_mat4();
            self.outside.extend(positions.iter().map(|position| {
                let heights = planes * position.extend(1.0);
                heights.cmplt(Vec4::ZERO).bitmask() as u8
            }));
        }
    }

    fn add_triangles(&mut self, index: u32, part: &Part) {
        let first_vertex = (self.vertices.len() - part.shape.positions().len()) as u32;
        let own = &self.vertices[first_vertex as usize..];
        let culled_sign = part
            .culled
            .map(|side| if side == Facing::Back { 1.0 } else { -1.0 });
        for &[i, j, k] in part.shape.triangles() {
            let (p, q, r) = (own[i as usize], own[j as usize], own[k as usize]);
            let (a, b, c) = (
                Vec3A::from(p.point),
                Vec3A::from(q.point),
                Vec3A::from(r.point),
            );
            let (size, ray) = (
                (a.max(b).max(c) - a.min(b).min(c)).element_sum(),
                self.space.ray(a),
            );
            let reach = ray.abs().max_element();
            let is_culled = culled_sign.is_some_and(|sign| {
                let noise = 4.0 * ROUNDING * size * (a.abs().max_element() + size) * (reach + size);
                sign * (b - a).cross(c - a).dot(ray) > noise
            });
            let outside = |vertex: u32| self.outside.get(vertex as usize).copied().unwrap_or(0);
            let is_same = |p: Vertex, q: Vertex| p.hash == q.hash && p.point == q.point;
            let has_no_area = is_same(p, q) || is_same(q, r) || is_same(r, p);
            let triangle = self.list.len() as u32;
            let is_unseen = is_culled || has_no_area || outside(i) & outside(j) & outside(k) != 0;
            if is_unseen || part.cut_policy == CutPolicy::SortOnly {
                self.inactive.push(triangle);
            } else {
                self.active.entries.push(Keyed::new(0, triangle));
            }
            self.list.push(IndexedTriangle {
                vertices: [first_vertex + i, first_vertex + j, first_vertex + k],
                part: index,
            });
            (self.centres).push(sorting_point([a, b, c]).extend(size / reach.max(size)));
        }
    }

    fn sort_active(&mut self, parts: &[Part]) {
        let size = |entry: &Keyed| self.centres[entry.item() as usize].w;
        let entries = &mut self.active.entries;
        let mean = entries.iter().map(size).sum::<f32>() / entries.len() as f32;
        // One large triangle would swell the box of the small ones around it.
        let classes = [32.0 * mean, 8.0 * mean, 2.5 * mean];
        for entry in entries {
            let class = classes.iter().filter(|&&least| size(entry) < least).count();
            *entry = Keyed::new(class as u32, entry.item());
        }
        let centres = std::mem::take(&mut self.centres);
        let place = |triangle: u32| Vec3A::from_vec4(centres[triangle as usize]);
        self.active.sort_by_place(place);
        self.merge_copies(parts);
        self.active.sort_dense_cells(place);
        self.centres = centres;
    }

    /// Leaves only the first of triangles that are alike in all but their index.
    fn merge_copies(&mut self, parts: &[Part]) {
        self.next_copy.clear();
        let (list, vertices) = (&self.list, &self.vertices);
        let corners = |entry: &Keyed| {
            let [a, b, c] = list[entry.item() as usize].vertices;
            [
                vertices[a as usize],
                vertices[b as usize],
                vertices[c as usize],
            ]
        };
        let hashes = |entry: &Keyed| corners(entry).map(|vertex| vertex.hash);
        let rest = |entry: &Keyed| {
            let part = &parts[list[entry.item() as usize].part as usize];
            (
                corners(entry).map(|vertex| vertex.point),
                part.depth_bias,
                part.layering,
                part.is_mirrored(),
            )
        };
        let cells = self.active.entries.chunk_by_mut(|a, b| a.key() == b.key());
        for cell in cells.filter(|cell| {
            cell.len() > 2 || cell.len() == 2 && hashes(&cell[0]) == hashes(&cell[1])
        }) {
            cell.sort_unstable_by_key(|entry| {
                (hashes(entry)[0], hashes(entry)[1], hashes(entry)[2], *entry)
            });
            let classes = cell.chunk_by_mut(|a, b| hashes(a) == hashes(b) && rest(a) == rest(b));
            for class in classes.filter(|class| class.len() > 1) {
                if self.separate_copies.contains(&class[0].item()) {
                    continue;
                }
                self.next_copy.resize(list.len(), NONE);
                for at in (1..class.len()).rev() {
                    self.next_copy[class[at - 1].item() as usize] = class[at].item();
                    class[at] = Keyed::new(0, NONE);
                }
            }
        }
        if self.has_copies() {
            self.active.entries.retain(|entry| entry.item() != NONE);
        }
    }

    pub(super) fn has_copies(&self) -> bool {
        !self.next_copy.is_empty()
    }

    /// A triangle, and then the copies that it stands for, ascending.
    #[inline]
    pub(super) fn with_copies(&self, triangle: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(triangle), |&last| {
            (self.next_copy.get(last as usize).copied()).filter(|&next| next != NONE)
        })
    }

    #[inline]
    pub(super) fn corners(&self, triangle: u32) -> [Vertex; 3] {
        let [a, b, c] = self.list[triangle as usize].vertices;
        let at = |vertex: u32| self.vertices[vertex as usize];
        [at(a), at(b), at(c)]
    }

    /// The depth that it is sorted by, unless a link overrides that.
    #[inline]
    pub(super) fn depth(&self, triangle: u32) -> f32 {
        self.space
            .depth(self.centres[triangle as usize].xyz().into())
    }

    #[inline]
    pub(super) fn face(&self, parts: &[Part], triangle: u32) -> Face {
        let part = self.list[triangle as usize].part as usize;
        parts[part].face(
            (triangle - self.parts[part].first_triangle) as usize,
            triangle,
        )
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.vertices)
            + bytes_of(&self.list)
            + bytes_of(&self.centres)
            + bytes_of(&self.inactive)
            + bytes_of(&self.parts)
            + bytes_of(&self.outside)
            + bytes_of(&self.next_copy)
            + self.active.memory_bytes()
    }
}

#[inline]
fn hash_of(point: DVec3) -> u32 {
    // Adding zero turns -0 into 0.
    let [x, y, z] = (point + DVec3::ZERO).to_array().map(f64::to_bits);
    let mix = |hash: u64, bits: u64| {
        (hash ^ bits)
            .rotate_left(29)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    (mix(mix(mix(mix(0, x), y), z), 0) >> 32) as u32
}
