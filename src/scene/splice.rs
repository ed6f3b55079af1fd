//! Fits meshes into an order that was made without them, where that order does not go by depth.

use std::sync::Arc;

use super::{
    drawable::uncut,
    finished::Finished,
    painting::{IslandOrder, Run},
    view::Snapshot,
    workspace::Workspace,
};
use crate::{
    Counts,
    geometry::{Aabb, BoxTree, KeySort, Stamp, ViewSpace, bounds_of, triangles_in},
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
    let old = &*recent.order;
    let mut order = workspace.own.spare_order();
    order.stamp = Stamp::fresh();
    order.indices.clear();
    order.cuts.clear();
    order.cuts.resize(now.parts.len(), uncut());
    // For each mesh, how many of the old runs are drawn until it is done.
    let mut ends = vec![None; now.parts.len()];
    for (cuts, member) in old.cuts.iter().zip(members) {
        if let &Some(member) = member {
            (order.cuts[member as usize], ends[member as usize]) = (Arc::clone(cuts), Some(0));
        }
    }
    for (end, run) in (1..).zip(&old.runs) {
        members[run.member as usize].inspect(|&member| ends[member as usize] = Some(end));
    }
    let mut newcomers = place_newcomers(now, &ends).into_iter().peekable();
    order.runs.clear();
    for at in 0..=old.runs.len() {
        while let Some((_, member)) = newcomers.next_if(|&(place, _)| place == at) {
            let (part, start) = (&now.parts[member as usize], order.indices.len() as u32);
            let (sorted, _) = (workspace.scratch.centroids).sort(
                std::slice::from_ref(part),
                part.bounds(),
                depth,
            );
            (order.indices).extend(
                sorted
                    .iter()
                    .flat_map(|entry| part.shape.triangles()[entry.item() as usize]),
            );
            order.runs.push(Run {
                member,
                indices: start..order.indices.len() as u32,
            });
        }

        if let Some(run) = old.runs.get(at)
            && let Some(member) = members[run.member as usize]
        {
            let start = order.indices.len() as u32;
            (order.indices).extend_from_slice(old.triangles(run).as_flattened());
            order.runs.push(Run {
                member,
                indices: start..order.indices.len() as u32,
            });
        }
    }
    finish(order, now)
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

fn finish(order: IslandOrder, now: &Snapshot) -> Finished {
    Finished {
        counts: Counts {
            triangles: triangles_in(&now.parts),
            fragments: order.runs.iter().map(|run| run.indices.len() / 3).sum(),
            ..Counts::default()
        },
        order: Arc::new(order),
        bodies: Arc::clone(&now.bodies),
        ..Finished::default()
    }
}
