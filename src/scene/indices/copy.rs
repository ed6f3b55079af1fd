//! Writes a sequence of fragments out as it is.

use super::{
    index_list::{IndexList, Run},
    table::FragmentTable,
};
use crate::work::Parallelism;

/// An order of more fragments is written in two halves at once. More sections would add runs.
pub(super) const LONG_ORDER: usize = 8192;

/// Writes the fragments as they come.
pub(super) fn copy_in_order(
    table: &FragmentTable,
    fragments: &[u32],
    parallelism: Parallelism,
    spare: IndexList,
) -> IndexList {
    // Where the second half goes is known only if no fragment is left out.
    let is_shared = fragments.len() > LONG_ORDER && !table.leaves_some_out();
    let (far, near) = fragments.split_at(if is_shared {
        fragments.len() / 2
    } else {
        fragments.len()
    });
    let (mut indices, mut far_runs, mut near_runs) = (spare.indices, spare.runs, Vec::new());
    far_runs.clear();
    // Overwriting what is there saves clearing it.
    indices.reserve_exact((3 * fragments.len()).saturating_sub(indices.len()));
    indices.resize(3 * fragments.len(), 0);
    let outputs = indices.as_chunks_mut().0.split_at_mut(far.len());
    parallelism.only_if(is_shared).both(
        || copy(table, far, outputs.0, 0, &mut far_runs),
        || copy(table, near, outputs.1, 3 * far.len() as u32, &mut near_runs),
    );
    if let Some(first) = near_runs.first_mut()
        && let Some(last) = far_runs.pop_if(|last| last.member == first.member)
    {
        first.indices.start = last.indices.start;
    }
    far_runs.append(&mut near_runs);
    indices.truncate(far_runs.last().map_or(0, |run| run.indices.end as usize));

    IndexList {
        indices,
        runs: far_runs,
    }
}

/// `start` is the index at which `output` starts.
fn copy(
    table: &FragmentTable,
    fragments: &[u32],
    output: &mut [[u32; 3]],
    start: u32,
    runs: &mut Vec<Run>,
) {
    const CHUNK: usize = 256;
    let (mut open, mut written, mut first) = (0, 0, start);
    let mut close = |member: u32, written: usize| {
        let end = start + 3 * written as u32;
        let indices = std::mem::replace(&mut first, end)..end;
        runs.extend((!indices.is_empty()).then_some(Run { member, indices }));
    };
    let table = table.lookup();
    let mut ends = [(0, 0); CHUNK];
    for chunk in fragments.chunks(CHUNK) {
        let mut count = 0;
        for (member, indices) in chunk.iter().filter_map(|&fragment| table.get(fragment)) {
            output[written] = *indices;
            // Runs end too often to predict, so write always and advance without a branch.
            ends[count] = (open, written);
            count += usize::from(member != open);
            (open, written) = (member, written + 1);
        }
        (ends[..count].iter()).for_each(|&(member, written)| close(member, written));
    }
    close(open, written);
}
