//! The triangles of a mesh, in its own space.

use std::sync::{Arc, OnceLock};

use glam::{BVec3, DAffine3, DVec3, Vec3, Vec3A};

use super::{
    Aabb, BoxTree, KeySort, Stamp, flatness::Flatness, height_field::HeightField, predicates,
};
use crate::{Error, Limit};

/// A checked triangle list. Instances of a mesh share one.
#[derive(Debug)]
pub struct Shape {
    stamp: Stamp,
    topology: Stamp,
    positions: Vec<Vec3>,
    triangles: Arc<[[u32; 3]]>,
    least: Vec3,
    most: Vec3,
    has_area: bool,
    /// `None` unless it was made [`with_flat_layers`](Self::with_flat_layers).
    flatness: Option<Option<Flatness>>,
    uses_all_vertices: OnceLock<bool>,
    lined_axes: OnceLock<BVec3>,
    height_field: OnceLock<Option<HeightField>>,
    tree: OnceLock<BoxTree>,
}

impl Shape {
    /// Fails unless every triangle has three finite vertices.
    pub fn new(positions: Vec<Vec3>, triangles: Arc<[[u32; 3]]>) -> Result<Self, Error> {
        let topology = Stamp::of((positions.len(), triangles.as_flattened()));
        let bounds = box_around_used(&positions, &triangles);
        Self::with_topology(positions, triangles, topology, bounds)
    }

    /// No vertex is shared, so an index tells its triangle.
    pub(crate) fn unindexed(triangles: &[[Vec3; 3]]) -> Result<Self, Error> {
        let indices = (0..triangles.len() as u32).map(|at| [3 * at, 3 * at + 1, 3 * at + 2]);
        Self::new(triangles.as_flattened().to_vec(), indices.collect())
    }

    /// If it is flat, all its triangles count in a tie as facing one way, so they keep their order.
    #[must_use]
    pub fn with_flat_layers(self) -> Self {
        let thickness = 4.0 * self.tolerance(&DAffine3::IDENTITY);
        Self {
            flatness: Some(Flatness::find(&self.positions, &self.triangles, thickness)),
            ..self
        }
    }

    /// The same triangles between as many other positions.
    pub fn posed(&self, positions: Vec<Vec3>) -> Result<Self, Error> {
        // A vertex has about six triangles, so going through the vertices is quicker.
        let bounds = match self.uses_all_vertices() && positions.len() == self.positions.len() {
            true => box_around_finite(positions.iter().map(Some)),
            false => box_around_used(&positions, &self.triangles),
        };
        let posed = Self::with_topology(
            positions,
            Arc::clone(&self.triangles),
            self.topology,
            bounds,
        )?;
        _ = posed.uses_all_vertices.set(self.uses_all_vertices());
        Ok(match self.flatness {
            Some(_) => posed.with_flat_layers(),
            None => posed,
        })
    }

    fn with_topology(
        positions: Vec<Vec3>,
        triangles: Arc<[[u32; 3]]>,
        topology: Stamp,
        bounds: Option<(Vec3, Vec3)>,
    ) -> Result<Self, Error> {
        Limit::Triangles.fixed().check(triangles.len())?;
        let Some((least, most)) = bounds else {
            return Err(first_fault(&positions, &triangles));
        };
        let has_area = triangles.iter().any(|triangle| {
            let [a, b, c] = triangle.map(|vertex| positions[vertex as usize].as_dvec3());
            (b - a).cross(c - a) != DVec3::ZERO
        });
        Ok(Self {
            has_area,
            flatness: None,
            stamp: Stamp::fresh(),
            topology,
            positions,
            triangles,
            least,
            most,
            uses_all_vertices: OnceLock::new(),
            lined_axes: OnceLock::new(),
            height_field: OnceLock::new(),
            tree: OnceLock::new(),
        })
    }

    fn uses_all_vertices(&self) -> bool {
        *self.uses_all_vertices.get_or_init(|| {
            let mut is_used = vec![false; self.positions.len()];
            (self.triangles.as_flattened().iter())
                .for_each(|&index| is_used[index as usize] = true);
            !is_used.is_empty() && !is_used.contains(&false)
        })
    }

    pub(crate) fn stamp(&self) -> Stamp {
        self.stamp
    }

    /// Equal for all poses of one mesh. Cuts made for one of them cover the others too.
    pub(crate) fn topology(&self) -> Stamp {
        self.topology
    }

    /// Whether it has triangles, and none of them has an area.
    pub(crate) fn is_collapsed(&self) -> bool {
        !self.has_area && !self.triangles.is_empty()
    }

    /// Whether it is known to lie in one plane.
    pub(crate) fn is_flat(&self) -> bool {
        self.flat_normal().is_some()
    }

    pub(super) fn flat_normal(&self) -> Option<DVec3> {
        Some(self.flatness??.front)
    }

    /// Whether a triangle of it counts in a tie as facing the other way.
    #[inline]
    pub(super) fn is_reversed(&self, corners: [Vec3; 3]) -> bool {
        matches!(&self.flatness, Some(Some(flat)) if flat.is_reversed(corners))
    }

    /// Those that no triangle uses need not be finite.
    pub fn positions(&self) -> &[Vec3] {
        &self.positions
    }

    /// Indices into the positions.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    #[inline]
    pub(crate) fn corners(&self, triangle: usize) -> [Vec3; 3] {
        let [a, b, c] = self.triangles[triangle];
        let at = |vertex: u32| self.positions[vertex as usize];
        [at(a), at(b), at(c)]
    }

    /// A box around the shape, as `transform` places it.
    pub(crate) fn bounds(&self, transform: &DAffine3) -> (DVec3, DVec3) {
        let (least, most) = (self.least.as_dvec3(), self.most.as_dvec3());
        let centre = transform.transform_point3(least.midpoint(most));
        let half_size = transform.matrix3.abs() * (most - least) / 2.0;
        (centre - half_size, centre + half_size)
    }

    /// A bound on the tolerances of its triangles, as `transform` places them.
    pub(crate) fn tolerance(&self, transform: &DAffine3) -> f64 {
        let own = transform.matrix3.abs() * self.least.abs().max(self.most.abs()).as_dvec3();
        predicates::tolerance((own + transform.translation.abs()).max_element())
    }

    pub(crate) fn height_field(&self) -> Option<&HeightField> {
        let find = || HeightField::find(&self.positions, &self.triangles, (self.least, self.most));
        self.height_field.get_or_init(find).as_ref()
    }

    /// Adds the triangles whose boxes meet `bounds`. The first call builds a tree of all.
    pub(crate) fn find_triangles(&self, bounds: &Aabb, found: &mut Vec<u32>) {
        let build = || {
            let boxes: Vec<_> = (0..self.triangles.len())
                .map(|at| self.box_of(at))
                .collect();
            let mut tree = BoxTree::default();
            tree.fill(&boxes, &mut KeySort::default());
            tree
        };
        self.tree.get_or_init(build).find(bounds, found);
    }

    pub(crate) fn box_of(&self, triangle: usize) -> Aabb {
        let corners = self.corners(triangle).map(Vec3A::from);
        corners.into_iter().fold(Aabb::EMPTY, Aabb::with)
    }

    /// The axes across which a side of the shape's box holds a triangle that faces into the box.
    pub(crate) fn lined_axes(&self) -> BVec3 {
        *self.lined_axes.get_or_init(|| {
            // Far wider than any tolerance, since a side that is wrongly taken for lined only
            // costs time.
            let near = 1e-3 * (self.most - self.least).max_element();
            let (low, high) = (
                Vec3A::from(self.least + near),
                Vec3A::from(self.most - near),
            );
            let sides_of = |&point: &Vec3| {
                let point = Vec3A::from(point);
                (point.cmple(low).bitmask() | point.cmpge(high).bitmask() << 3) as u8
            };
            let sides: Vec<u8> = self.positions.iter().map(sides_of).collect();
            let mut lined = 0;
            for (triangle, &[a, b, c]) in self.triangles.iter().enumerate() {
                let shared = u32::from(sides[a as usize] & sides[b as usize] & sides[c as usize]);
                if shared != 0 {
                    let [a, b, c] = self.corners(triangle);
                    let normal = (b - a).as_dvec3().cross((c - a).as_dvec3());
                    lined |= shared & normal.cmpgt(DVec3::ZERO).bitmask()
                        | shared >> 3 & normal.cmplt(DVec3::ZERO).bitmask();
                }
            }
            BVec3::from([1, 2, 4].map(|axis| lined & axis != 0))
        })
    }
}

/// `None` if a vertex is missing or not finite.
fn box_around_used(positions: &[Vec3], triangles: &[[u32; 3]]) -> Option<(Vec3, Vec3)> {
    if triangles.is_empty() {
        return Some(Default::default());
    }
    box_around_finite((triangles.as_flattened().iter()).map(|&index| positions.get(index as usize)))
}

fn box_around_finite<'a>(points: impl Iterator<Item = Option<&'a Vec3>>) -> Option<(Vec3, Vec3)> {
    let (mut least, mut most, mut is_finite) = (Vec3A::MAX, Vec3A::MIN, glam::BVec3A::TRUE);
    for point in points {
        let point = Vec3A::from(*point?);
        (least, most) = (least.min(point), most.max(point));
        is_finite &= point.abs().cmple(Vec3A::MAX);
    }
    is_finite.all().then(|| (least.into(), most.into()))
}

fn first_fault(positions: &[Vec3], triangles: &[[u32; 3]]) -> Error {
    let is_bad = |&index: &u32| {
        positions
            .get(index as usize)
            .is_none_or(|at| !at.is_finite())
    };
    let corner = triangles
        .as_flattened()
        .iter()
        .position(is_bad)
        .unwrap_or_default();
    let (triangle, index) = (corner / 3, triangles.as_flattened()[corner]);
    if (index as usize) < positions.len() {
        return Error::NonFinite { triangle };
    }
    Error::IndexOutOfRange {
        triangle,
        index,
        vertices: positions.len(),
    }
}
