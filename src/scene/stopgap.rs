//! Orders for a frame that cannot wait. Each draws every triangle of that frame.

use std::sync::Arc;

use glam::DVec3;

use super::{
    batcher::{FragmentTable, Source},
    body::frame_of,
    drawable::Drawable,
    finished::{Finished, Sequenced},
    view::Snapshot,
    workspace::Workspace,
};
use crate::{
    geometry::{Part, bounds_of},
    order::Depth,
    work::block_on,
};

/// How many fragments of a recent order count as being at one depth.
const STRETCH: usize = 40;

/// Draws the members that a recent order suits in that order, and the others between by depth.
/// `members` tells what each of its own is now.
pub(super) fn merge(
    recent: &Sequenced,
    members: &[Option<u32>],
    now: &Snapshot,
    depth: Depth,
    workspace: &mut Workspace,
) -> Finished {
    let mut is_new = vec![true; now.parts.len()];
    members
        .iter()
        .flatten()
        .for_each(|&member| is_new[member as usize] = false);
    let new_members: Vec<Option<u32>> = (0..now.parts.len() as u32)
        .filter(|&at| is_new[at as usize])
        .map(Some)
        .collect();
    let new_parts: Arc<[Part]> = new_members
        .iter()
        .flatten()
        .map(|&at| now.parts[at as usize].clone())
        .collect();
    let frame = frame_of(&recent.drawable.parts, members, &now.parts).unwrap_or_default();
    let mut fresh = Drawable::new(
        &new_parts
            .iter()
            .map(|part| part.clone().moved(&frame))
            .collect(),
        Vec::new(),
    );
    fresh.add_uncut();
    let mut sequence = std::mem::take(&mut workspace.scratch.sequence);
    sequence.clear();
    let (sorted, gauge) =
        workspace
            .scratch
            .centroids
            .sort(&new_parts, bounds_of(&now.parts), depth);
    let mut sorted = sorted.iter().peekable();
    let first_new = recent.drawable.entries.len() as u32;
    let depth_now = |&fragment: &u32| {
        let entry = recent.drawable.entries[fragment as usize];
        let part = &now.parts[members[entry.part as usize]? as usize];
        let own = entry
            .indices
            .into_iter()
            .find(|&vertex| (vertex as usize) < part.shape.positions().len())?;
        Some(gauge.depth_at(part.point(own)))
    };
    for stretch in recent.sequence.chunks(STRETCH) {
        // The median, since links pull some fragments far from their depths.
        let mut depths: smallvec::SmallVec<[f32; 5]> = stretch
            .iter()
            .step_by(STRETCH / 5)
            .filter_map(depth_now)
            .collect();
        depths.sort_unstable_by(f32::total_cmp);
        let reached = depths.get(depths.len() / 2).copied().unwrap_or(f32::MAX);
        while let Some(farther) = sorted.next_if(|entry| entry.depth() > reached) {
            sequence.push(first_new + farther.item());
        }
        sequence.extend(stretch);
    }
    sequence.extend(sorted.map(|entry| first_new + entry.item()));
    let table = FragmentTable {
        first: Source::new(&recent.drawable, members),
        second: Some(Source::new(&fresh, &new_members)),
    };
    let finished =
        block_on(workspace.batch(table, &sequence, (&now.eye.seen_in(&frame), false), now));
    workspace.scratch.sequence = sequence;
    finished
}

/// What to sort an island's triangles by. `forward` is the way that the camera looks.
pub(super) fn depth_for(now: &Snapshot, forward: DVec3) -> Depth {
    const SAMPLES: usize = 4;
    let forward = forward.normalize_or_zero();
    let (mut sprites, mut all) = (0, 0);
    for part in now.parts.iter().step_by(now.parts.len() / SAMPLES + 1) {
        for triangle in part
            .shape
            .triangles()
            .iter()
            .step_by(part.triangle_count() / SAMPLES + 1)
        {
            let [a, b, c] = triangle.map(|vertex| part.point(vertex));
            let normal = (b - a).cross(c - a);
            all += usize::from(normal != DVec3::ZERO);
            sprites += usize::from(normal.dot(forward).powi(2) > 0.9999 * normal.length_squared());
        }
    }
    if 2 * sprites > all {
        Depth::Along(forward)
    } else {
        Depth::FromEye(now.eye)
    }
}

/// Each triangle whole, the farthest first.
pub(super) fn by_centroid(
    now: &Snapshot,
    depth: Depth,
    wants_long_runs: bool,
    workspace: &mut Workspace,
) -> Finished {
    let (entries, mut sequence) = workspace.own.spare_entries();
    let mut drawable = Drawable::new(&now.parts, entries);
    drawable.add_uncut();
    let (sorted, _) = workspace
        .scratch
        .centroids
        .sort(&now.parts, bounds_of(&now.parts), depth);
    sequence.clear();
    sequence.extend(sorted.iter().map(|entry| entry.item()));
    let finished = block_on(workspace.batch(
        FragmentTable::of(&drawable),
        &sequence,
        (&now.eye, wants_long_runs),
        now,
    ));
    Finished {
        in_doubt: sequence.len(),
        sequenced: Some(Arc::new(Sequenced { drawable, sequence })),
        ..finished
    }
}
