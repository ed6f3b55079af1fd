//! Builds the vertices of the overlays.

use bevy::prelude::*;
use rustc_hash::FxHashSet;

use crate::{
    geometry::Facing,
    render::{
        prepare::{fragment_count, shown_runs},
        queue::{ManagedMesh, ManagedSet},
        sort::entity_of,
    },
    scene::{Cuts, SortedDraws},
};

/// A world position, a rank from 0 to 1, and the culled side: 1 the front, -1 the back, 0 neither.
pub type Vertex = [f32; 5];

/// Three vertices for each fragment that is shown, back to front.
pub fn rank_triangles(sorted: &SortedDraws, meshes: &ManagedSet, scrub: f32) -> Vec<Vertex> {
    let last_rank = fragment_count(sorted).saturating_sub(1).max(1) as f32;
    let mut vertices = Vec::new();
    for run in mesh_runs(sorted, meshes, scrub) {
        for &index in run.indices {
            vertices.push(run.vertex(index, (vertices.len() / 3) as f32 / last_rank));
        }
    }
    vertices
}

/// Two vertices for each cut of every mesh that is shown at least in part.
pub fn cut_lines(sorted: &SortedDraws, meshes: &ManagedSet, scrub: f32) -> Vec<Vertex> {
    let (mut vertices, mut outlined) = (Vec::new(), FxHashSet::default());
    for run in mesh_runs(sorted, meshes, scrub) {
        if outlined.insert((run.mesh.uniform_slot, run.cuts.stamp)) {
            let ends = run.cuts.outline.as_flattened();
            vertices.extend(ends.iter().map(|&index| run.vertex(index, 0.0)));
        }
    }
    vertices
}

/// A run, with the mesh and the cuts that its indices refer to.
struct MeshRun<'a> {
    mesh: &'a ManagedMesh,
    cuts: &'a Cuts,
    indices: &'a [u32],
}

fn mesh_runs<'a>(
    sorted: &'a SortedDraws,
    meshes: &'a ManagedSet,
    scrub: f32,
) -> impl Iterator<Item = MeshRun<'a>> {
    shown_runs(sorted, scrub).filter_map(|(range, run)| {
        let member = run.member as usize;
        Some(MeshRun {
            mesh: meshes.by_entity.get(&entity_of(range.meshes[member]))?,
            cuts: &range.order.cuts[member],
            indices: range.order.index_list().triangles(&run).as_flattened(),
        })
    })
}

impl MeshRun<'_> {
    fn vertex(&self, index: u32, rank: f32) -> Vertex {
        let local = self.mesh.cpu_mesh.position(self.cuts, index);
        let Vec3 { x, y, z } = self.mesh.world_from_mesh().transform_point3(local);
        let culled_side = match self.mesh.pipeline.culled_side {
            Some(Facing::Front) => 1.0,
            Some(Facing::Back) => -1.0,
            None => 0.0,
        };
        [x, y, z, rank, culled_side]
    }
}
