//! Orders one island for one view. A task owns all that it needs, so it can outlive its frame.

use std::sync::Arc;

use super::{
    assembly::Prepared,
    batcher::{FragmentTable, LONG_ORDER, Source},
    drawable::{Drawable, Entry},
    finished::{Finished, Sequenced},
    guests::Hosted,
    island_order::IslandOrder,
    view::{Snapshot, widened},
    workspace::{Aim, Scratch, Workspace},
};
use crate::{
    Counts, Error, Limit,
    cutting::{FALLBACK, Variant},
    geometry::{Eye, Part, faces_of, triangles_in},
    order::{BspOrder, Disjoint, Frustum, SweepInput},
};

/// In a typical model this is nearly half of the triangles, and a sort gets most of them right.
const NEGLECTED_AREA: f32 = 0.03;

pub(super) enum Work {
    /// One convex mesh.
    Convex(Prepared),
    Hosted(Hosted),
    Sweep {
        parts: Arc<[Part]>,
        /// The parts that may be placed as wholes, ascending, and what orders each.
        prepared: (Vec<u32>, Vec<Prepared>),
        frustum: Option<Frustum>,
    },
    Paper(Variant, Arc<[Part]>),
}

pub(super) struct Task {
    pub snapshot: Arc<Snapshot>,
    /// In the frame of the work.
    pub eye: Eye,
    pub work: Work,
    /// The camera's, in world space.
    pub frustum: Option<Frustum>,
    pub wants_long_runs: bool,
}

impl Task {
    pub(super) fn is_sweep(&self) -> bool {
        matches!(self.work, Work::Sweep { .. })
    }

    /// The same task at another moment.
    pub(super) fn moved_to(&self, mut then: Snapshot) -> Option<Self> {
        let (work, eye) = match &self.work {
            Work::Sweep {
                prepared, frustum, ..
            } => {
                let (parts, prepared) = (Arc::clone(&then.parts), prepared.clone());
                let frustum = frustum.and(self.frustum.map(widened));
                (
                    Work::Sweep {
                        parts,
                        prepared,
                        frustum,
                    },
                    then.eye,
                )
            }
            Work::Hosted(hosted) => {
                let (hosted, frame) =
                    hosted.moved_to(&mut then, self.frustum.map(widened).as_ref())?;
                (Work::Hosted(hosted), then.eye.seen_in(&frame))
            }
            Work::Convex(_) | Work::Paper(..) => return None,
        };
        Some(Self {
            snapshot: Arc::new(then),
            eye,
            work,
            frustum: self.frustum,
            wants_long_runs: self.wants_long_runs,
        })
    }

    pub(super) async fn run(&self, workspace: &mut Workspace<'_>) -> Result<Finished, Error> {
        Limit::Triangles
            .fixed()
            .check(triangles_in(&self.snapshot.parts))?;
        match &self.work {
            Work::Convex(prepared) => {
                let mut sequence = std::mem::take(&mut workspace.scratch.sequence);
                prepared.order(&self.eye, &mut sequence);
                let table = FragmentTable::of(prepared.drawable());
                let finished = self
                    .batch(table, &sequence, prepared.counts(), workspace)
                    .await;
                workspace.scratch.sequence = sequence;
                Ok(finished)
            }
            Work::Hosted(hosted) => self.walk_host(hosted, workspace).await,
            Work::Sweep {
                parts,
                prepared,
                frustum,
            } => {
                let input = SweepInput {
                    frustum: frustum.as_ref(),
                    prepared: &prepared.0,
                    skipped_area: if workspace.aim == Aim::Sketch {
                        NEGLECTED_AREA
                    } else {
                        0.0
                    },
                    ..SweepInput::new(parts, self.eye, FALLBACK)
                };
                self.sweep(parts, &input, &prepared.1, workspace).await
            }
            Work::Paper(variant, parts) => {
                let budget = &crate::work::Budget::unlimited(workspace.budget.parallelism);
                let disjoint = Disjoint::new(faces_of(parts), budget)?.expect("no deadline");
                let mut ordered = variant
                    .order(&disjoint, self.eye, budget)?
                    .expect("no deadline");
                let drawable =
                    Drawable::of_fragments(parts, &ordered.fragments, workspace.budget).await;
                (ordered.sequence)
                    .extend(ordered.sequence.len() as u32..drawable.entries.len() as u32);
                Ok(self
                    .batch(
                        FragmentTable::of(&drawable),
                        &ordered.sequence,
                        ordered.counts,
                        workspace,
                    )
                    .await)
            }
        }
    }

    async fn sweep(
        &self,
        parts: &Arc<[Part]>,
        input: &SweepInput<'_>,
        prepared: &[Prepared],
        workspace: &mut Workspace<'_>,
    ) -> Result<Finished, Error> {
        let Scratch {
            sweep,
            ordered,
            sequence: inner,
            ..
        } = &mut *workspace.scratch;
        let swept = sweep.run(input, workspace.budget).await?;
        if swept.in_doubt > 0 && workspace.aim == Aim::ExactOrNothing {
            return Ok(Finished::given_up());
        }
        workspace.budget.checkpoint().await;
        sweep.write(input, swept, workspace.budget, ordered).await;
        workspace.budget.checkpoint().await;
        let (entries, mut sequence) = workspace.own.spare_entries();
        let (mut drawable, mut counts) = (Drawable::new(parts, entries), ordered.counts);
        drawable.add_uncut();
        let first_whole = drawable.entries.len() as u32;
        drawable
            .entries
            .resize(ordered.first_fragment as usize, Entry::default());
        drawable
            .add_fragments(&ordered.fragments, workspace.budget)
            .await;
        sequence.clear();
        for &step in &ordered.sequence {
            if !(first_whole..ordered.first_fragment).contains(&step) {
                sequence.push(step);
                continue;
            }
            let part = step - first_whole;
            let own = &prepared[input.prepared.partition_point(|&other| other < part)];
            let eye = input.eye.moved(&parts[part as usize].transform.inverse());
            own.order(&eye.unwrap_or(input.eye), inner);
            sequence.extend(
                drawable.entries.len() as u32..(drawable.entries.len() + inner.len()) as u32,
            );
            drawable.add_whole(part, own.drawable(), inner);
            counts += Counts {
                triangles: 0,
                ..own.counts()
            };
        }
        let finished = self
            .batch(FragmentTable::of(&drawable), &sequence, counts, workspace)
            .await;
        Ok(Finished {
            sequenced: Some(Arc::new(Sequenced { drawable, sequence })),
            in_doubt: swept.in_doubt,
            opened: swept.opened,
            inexact_area: swept.inexact_area,
            inversions: Some(swept.inversions),
            ..finished
        })
    }

    async fn walk_host(
        &self,
        hosted: &Hosted,
        workspace: &mut Workspace<'_>,
    ) -> Result<Finished, Error> {
        let host = &*hosted.host;
        let (kept_for, mut kept) = std::mem::take(&mut workspace.own.kept);
        if kept_for != host.stamp {
            kept = host.new_order();
        }
        kept.update(&host.bsp, self.eye);
        workspace.budget.checkpoint().await;
        let finished = self.host_guests(hosted, &kept, workspace).await;
        workspace.own.kept = (host.stamp, kept);
        finished
    }

    async fn host_guests(
        &self,
        hosted: &Hosted,
        kept: &BspOrder,
        workspace: &mut Workspace<'_>,
    ) -> Result<Finished, Error> {
        let (host, members) = (&*hosted.host, &self.snapshot.parts);
        let (mut counts, mut guests) = (host.bsp.counts, None);
        if !hosted.guests.is_empty() {
            let sweep = &mut workspace.scratch.sweep;
            let order = hosted
                .order_guests((kept, self.eye), members, sweep, workspace.budget)
                .await?;
            if order.in_doubt > 0 && workspace.aim == Aim::ExactOrNothing {
                return Ok(Finished::given_up());
            }
            counts += order.counts;
            guests = Some(order);
        }
        let in_doubt = guests.as_ref().map_or(0, |own| own.in_doubt);
        let write = |sequence: &mut Vec<u32>| match &guests {
            Some(guests) => guests.interleave(kept.sequence(), sequence),
            None => kept.sequence().clone_into(sequence),
        };
        let table = FragmentTable {
            first: Source::new(&host.drawable, &hosted.host_members),
            second: (guests.as_ref()).map(|own| Source::new(&own.drawable, &hosted.guest_members)),
        };
        let is_one_batch = members.iter().all(|own| own.batch == members[0].batch);
        let finished =
            if is_one_batch && kept.sequence().len() > LONG_ORDER && !table.leaves_some_out() {
                let (_, mut sequence) = workspace.own.spare_memory();
                write(&mut sequence);
                let first = (Arc::clone(&host.drawable), hosted.host_members.clone());
                let second =
                    guests.map(|own| (Arc::new(own.drawable), hosted.guest_members.clone()));
                Finished::of(
                    IslandOrder::unlisted(first, second, sequence),
                    &self.snapshot,
                )
                .counting(counts)
            } else if guests.is_none() {
                self.batch(table, kept.sequence(), counts, workspace).await
            } else {
                let mut merged = std::mem::take(&mut workspace.scratch.sequence);
                write(&mut merged);
                let finished = self.batch(table, &merged, counts, workspace).await;
                workspace.scratch.sequence = merged;
                finished
            };
        Ok(Finished {
            in_doubt,
            ..finished
        })
    }

    async fn batch(
        &self,
        table: FragmentTable<'_>,
        sequence: &[u32],
        counts: Counts,
        workspace: &mut Workspace<'_>,
    ) -> Finished {
        let finished = workspace
            .batch(
                table,
                sequence,
                (&self.eye, self.wants_long_runs),
                &self.snapshot,
            )
            .await;
        finished.counting(counts)
    }
}
