//! The finished order among which items are placed.

use glam::{DMat4, DVec3, Vec4};

use super::projection::Projection;
use crate::{
    geometry::Facing,
    scene::{
        input::DefaultOrder, islands::Islands, meshes::MeshTable, output::DrawRange,
        visibility::Visibility,
    },
};

/// What a camera has sorted.
#[derive(Clone, Copy)]
pub(in crate::scene) struct SortedIslands<'a> {
    /// The whole order of each island, back to front, and its bounds.
    pub ranges: &'a [DrawRange],
    pub bounds: &'a [(DVec3, DVec3)],
    pub meshes: &'a MeshTable,
    pub islands: &'a Islands,
    pub visibility: &'a Visibility,
    pub projection: Projection,
    pub sort_key: DefaultOrder<'a>,
}

impl SortedIslands<'_> {
    /// Appends the projected vertices of one of an island's members, and returns its culled side.
    pub(super) fn project_member(
        &self,
        range: &DrawRange,
        member: usize,
        points: &mut Vec<Vec4>,
    ) -> Option<Facing> {
        let slot = (self.meshes.slot_of(range.meshes[member]))
            .expect("an order draws only the scene's meshes");
        let (mesh, first_point) = (&self.meshes[slot].mesh, points.len());
        let from_local =
            (self.projection.from_world * DMat4::from(mesh.world_from_local())).as_mat4();
        let positions = mesh.shape.positions().iter();
        points.extend(positions.map(|point| from_local * point.extend(1.0)));
        for cut in &range.order.cuts[member].vertices {
            let [a, b, c] = cut
                .corners
                .map(|corner| points[first_point + corner as usize]);
            let weights = cut.later_weights.as_vec2();
            points.push(a + (b - a) * weights.x + (c - a) * weights.y);
        }
        self.visibility.get(slot)?.culled
    }
}
