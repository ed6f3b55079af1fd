//! Fits meshes into an order that was made without them, where that order does not go by depth.

use std::sync::Arc;

use super::{
    drawable::uncut, finished::Finished, island_order::IslandOrder, view::Snapshot,
    workspace::Workspace,
};
use crate::{
    geometry::{Aabb, BoxTree, KeySort, Stamp, ViewSpace, bounds_of},
    order::Depth,
};

/// Keeps the runs of the members that `members` finds in the present. Each other mesh is sorted by
/// centroids, and drawn in one run after all meshes behind it.
pub(super) fn splice(
    recent: &Finished,
    members: &[Option<u32>],
    now: &Snapshot,
    depth: Depth,
    workspace: &mut Workspace,
) -> Finished {
    let (old, mut all_cuts) = (recent.order.listing(), vec![uncut(); now.parts.len()]);
    let (mut listing, _) = workspace.own.spare_memory();
    listing.indices.clear();
    listing.runs.clear();
    // For each mesh, how many of the old runs are drawn until it is done.
    let mut ends = vec![None; now.parts.len()];
    for (cuts, member) in recent.order.cuts.iter().zip(members) {
        if let &Some(member) = member {
            (all_cuts[member as usize], ends[member as usize]) = (Arc::clone(cuts), Some(0));
        }
    }
    for (end, run) in (1..).zip(&old.runs) {
        members[run.member as usize].inspect(|&member| ends[member as usize] = Some(end));
    }
    let mut newcomers = place_newcomers(now, &ends).into_iter().peekable();
    for at in 0..=old.runs.len() {
        while let Some((_, member)) = newcomers.next_if(|&(place, _)| place == at) {
            let part = &now.parts[member as usize];
            let (sorted, _) = (workspace.scratch.centroids).sort(
                std::slice::from_ref(part),
                part.bounds(),
                depth,
            );
            let triangles = sorted
                .iter()
                .map(|entry| part.shape.triangles()[entry.item() as usize]);
            listing.push(member, triangles.flatten());
        }
        if let Some(run) = old.runs.get(at)
            && let Some(member) = members[run.member as usize]
        {
            listing.push(member, old.triangles(run).as_flattened().iter().copied());
        }
    }
    Finished::of(IslandOrder::listed(Stamp::fresh(), all_cuts, listing), now)
}

/// Each mesh that has no end, with how many old runs come before it, in drawing order.
fn place_newcomers(now: &Snapshot, ends: &[Option<usize>]) -> Vec<(usize, u32)> {
    if !ends.contains(&None) {
        return Vec::new();
    }
    let space = ViewSpace::new(&now.eye, bounds_of(&now.parts));
    let boxes: Vec<Aabb> = now
        .parts
        .iter()
        .map(|part| space.bound_box(part.bounds()))
        .collect();
    let middle = |member: u32| boxes[member as usize].least.z + boxes[member as usize].most.z;
    let mut tree = BoxTree::default();
    tree.fill(&boxes, &mut KeySort::default());
    let mut newcomers: Vec<u32> = (0..ends.len() as u32)
        .filter(|&member| ends[member as usize].is_none())
        .collect();
    newcomers.sort_by(|&a, &b| middle(b).total_cmp(&middle(a)));
    let (mut ends, mut found) = (ends.to_vec(), Vec::new());
    let place = |member: u32| {
        let Aabb { least, most } = boxes[member as usize];
        found.clear();
        tree.find(
            &Aabb {
                least,
                most: most.with_z(f32::MAX),
            },
            &mut found,
        );
        let behind = found
            .iter()
            .filter(|&&other| middle(other) >= middle(member));
        let place = behind
            .filter_map(|&other| ends[other as usize])
            .max()
            .unwrap_or(0);
        ends[member as usize] = Some(place);
        (place, member)
    };
    let mut placed: Vec<_> = newcomers.into_iter().map(place).collect();
    placed.sort_by_key(|&(place, _)| place);
    placed
}
