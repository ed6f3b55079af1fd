//! Orders one island for one view. A task owns all that it needs, so it can outlive its frame.

use std::{sync::Arc, time::Duration};

use web_time::Instant;

use super::{
    assembly::Prepared,
    batcher::{Batcher, FragmentTable, Source},
    drawable::{Drawable, Entry},
    guests::Hosted,
    painting::{BodyId, IslandOrder},
    view::{LocalView, Snapshot, widened},
};
use crate::{
    Counts, Error, Limit,
    cutting::{FALLBACK, Variant},
    geometry::{Part, Stamp, faces_of, triangles_in},
    order::{CentroidSort, Disjoint, KeptOrder, Ordered, Sweep, SweepInput, Window},
    work::{Pace, bytes_of},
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
        window: Option<Window>,
    },
    Paper(Variant, Arc<[Part]>),
}

pub(super) struct Task {
    pub snapshot: Arc<Snapshot>,
    /// In the frame of the work.
    pub view: LocalView,
    pub work: Work,
    /// The camera's, in world space.
    pub window: Option<Window>,
    pub wants_long_runs: bool,
}

/// Fragments back to front, before they are turned into runs.
pub(super) struct Sequenced {
    pub drawable: Drawable,
    pub sequence: Vec<u32>,
}

#[derive(Clone, Default)]
pub(super) struct Finished {
    pub order: Arc<IslandOrder>,
    /// The body of each member of the order.
    pub bodies: Arc<[BodyId]>,
    /// Kept from a sweep, which goes by depth, so that other triangles can be merged in.
    pub sequenced: Option<Arc<Sequenced>>,
    pub counts: Counts,
    /// Triangles that may be out of order.
    pub in_doubt: usize,
    /// Their share of the area on screen, if a sweep has measured it.
    pub doubtful_area: f32,
    /// Triangles that a sweep could not leave in wholes.
    pub opened: usize,
    /// Pairs that a sort by depth gets wrong, if a sweep has counted them.
    pub inversions: Option<usize>,
    /// Regrouping would save runs, and was not done.
    pub has_short_runs: bool,
    pub batching: Duration,
}

impl Finished {
    fn given_up() -> Self {
        Self {
            in_doubt: 1,
            doubtful_area: 1.0,
            ..Self::default()
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let sequenced =
            |own: &Arc<Sequenced>| own.drawable.memory_bytes() + bytes_of(&own.sequence);
        self.order.memory_bytes() + self.sequenced.as_ref().map_or(0, sequenced)
    }
}

/// Memory that any task can work in.
#[derive(Default)]
pub(super) struct Scratch {
    pub sweep: Sweep,
    pub centroids: CentroidSort,
    pub batcher: Batcher,
    pub sequence: Vec<u32>,
    ordered: Ordered,
}

impl Scratch {
    pub(super) fn forget_sweep(&mut self) {
        (self.sweep, self.centroids, self.ordered) = Default::default();
    }

    pub(super) fn sweep_bytes(&self) -> usize {
        self.sweep.memory_bytes() + self.centroids.memory_bytes() + self.ordered.memory_bytes()
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.sweep_bytes() + self.batcher.memory_bytes() + bytes_of(&self.sequence)
    }
}

/// What one camera keeps for one island from task to task.
#[derive(Default)]
pub(super) struct Carryover {
    /// With the stamp of the partition that it belongs to.
    kept: (Stamp, KeptOrder),
    /// An earlier result. Once nothing draws it, its memory is reused.
    pub spare: Finished,
}

impl Carryover {
    pub(super) fn spare_order(&mut self) -> IslandOrder {
        Arc::get_mut(&mut self.spare.order)
            .map(std::mem::take)
            .unwrap_or_default()
    }

    pub(super) fn spare_entries(&mut self) -> (Vec<Entry>, Vec<u32>) {
        let spare = self.spare.sequenced.take().and_then(Arc::into_inner);
        spare
            .map(|own| (own.drawable.entries, own.sequence))
            .unwrap_or_default()
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.kept.1.memory_bytes() + self.spare.memory_bytes()
    }
}

/// What a task is to give if time is short.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Aim {
    /// An order that is late is not even written out.
    ExactOrNothing,
    AsFarAsItGets,
    /// The same, without the smallest triangles.
    Sketch,
}

/// Where a task runs.
pub(super) struct Workspace<'a> {
    pub scratch: &'a mut Scratch,
    pub own: &'a mut Carryover,
    pub pace: &'a Pace,
    pub aim: Aim,
}

impl Task {
    pub(super) fn is_sweep(&self) -> bool {
        matches!(self.work, Work::Sweep { .. })
    }

    /// The same task at another moment.
    pub(super) fn moved_to(&self, mut then: Snapshot) -> Option<Self> {
        let (work, view) = match &self.work {
            Work::Sweep {
                prepared, window, ..
            } => {
                let (parts, prepared) = (Arc::clone(&then.parts), prepared.clone());
                let window = window.and(self.window.map(widened));
                (
                    Work::Sweep {
                        parts,
                        prepared,
                        window,
                    },
                    then.view.clone(),
                )
            }
            Work::Hosted(hosted) => {
                let (hosted, frame) =
                    hosted.moved_to(&mut then, self.window.map(widened).as_ref())?;
                (Work::Hosted(hosted), then.view.moved(&frame))
            }
            Work::Convex(_) | Work::Paper(..) => return None,
        };
        Some(Self {
            snapshot: Arc::new(then),
            view,
            work,
            window: self.window,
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
                prepared.order(&self.view.eye, &mut sequence);
                let table = FragmentTable::of(prepared.drawable());
                let finished = self.batch(table, &sequence, prepared.counts(), workspace);
                workspace.scratch.sequence = sequence;
                Ok(finished)
            }
            Work::Hosted(hosted) => self.walk_host(hosted, workspace).await,
            Work::Sweep {
                parts,
                prepared,
                window,
            } => {
                let input = SweepInput {
                    window: window.as_ref(),
                    prepared: &prepared.0,
                    neglected_area: if workspace.aim == Aim::Sketch {
                        NEGLECTED_AREA
                    } else {
                        0.0
                    },
                    ..SweepInput::new(parts, self.view.eye, FALLBACK)
                };
                self.sweep(parts, &input, &prepared.1, workspace).await
            }
            Work::Paper(variant, parts) => {
                let mut ordered = variant.order(&Disjoint::new(faces_of(parts))?, self.view.eye)?;
                let drawable = Drawable::of_fragments(parts, &ordered.fragments);
                (ordered.sequence)
                    .extend(ordered.sequence.len() as u32..drawable.entries.len() as u32);
                Ok(self.batch(
                    FragmentTable::of(&drawable),
                    &ordered.sequence,
                    ordered.counts,
                    workspace,
                ))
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
        let swept = sweep.run(input, workspace.pace).await?;
        if swept.in_doubt > 0 && workspace.aim == Aim::ExactOrNothing {
            return Ok(Finished::given_up());
        }
        workspace.pace.step().await;
        sweep.write(input, swept, workspace.pace.crew, ordered);
        workspace.pace.step().await;
        let (entries, mut sequence) = workspace.own.spare_entries();
        let (mut drawable, mut counts) = (Drawable::new(parts, entries), ordered.counts);
        drawable.add_uncut();
        let first_whole = drawable.entries.len() as u32;
        drawable
            .entries
            .resize(ordered.first_fragment as usize, Entry::default());
        drawable.add_fragments(&ordered.fragments);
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
        let finished = self.batch(FragmentTable::of(&drawable), &sequence, counts, workspace);
        Ok(Finished {
            sequenced: Some(Arc::new(Sequenced { drawable, sequence })),
            in_doubt: swept.in_doubt,
            opened: swept.opened,
            doubtful_area: swept.doubtful_area,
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
        kept.update(&host.partition, self.view.eye);
        let mut table = FragmentTable {
            first: Source::new(&host.drawable, &hosted.host_members),
            second: None,
        };
        let mut counts = host.partition.counts;
        let finished = if hosted.guests.is_empty() {
            self.batch(table, kept.sequence(), counts, workspace)
        } else {
            let (members, sweep) = (&self.snapshot.parts, &mut workspace.scratch.sweep);
            let guests = hosted
                .order_guests((&kept, self.view.eye), members, sweep, workspace.pace)
                .await?;
            if guests.in_doubt > 0 && workspace.aim == Aim::ExactOrNothing {
                workspace.own.kept = (host.stamp, kept);
                return Ok(Finished::given_up());
            }
            counts += guests.counts;
            table.second = Some(Source::new(&guests.drawable, &hosted.guest_members));
            let mut merged = std::mem::take(&mut workspace.scratch.sequence);
            guests.interleave(kept.sequence(), &mut merged);
            let finished = self.batch(table, &merged, counts, workspace);
            workspace.scratch.sequence = merged;
            Finished {
                in_doubt: guests.in_doubt,
                ..finished
            }
        };
        workspace.own.kept = (host.stamp, kept);
        Ok(finished)
    }

    fn batch(
        &self,
        table: FragmentTable,
        sequence: &[u32],
        counts: Counts,
        workspace: &mut Workspace,
    ) -> Finished {
        let finished = workspace.batch(
            table,
            sequence,
            (&self.view, self.wants_long_runs),
            &self.snapshot,
        );
        Finished {
            counts: Counts {
                triangles: finished.counts.triangles,
                fragments: finished.counts.fragments,
                ..counts
            },
            ..finished
        }
    }
}

impl Workspace<'_> {
    /// Turns a sequence into runs. The view is in the frame of the table's fragments.
    pub(super) fn batch(
        &mut self,
        table: FragmentTable,
        sequence: &[u32],
        (view, wants_long_runs): (&LocalView, bool),
        snapshot: &Snapshot,
    ) -> Finished {
        let (started, mut order) = (Instant::now(), self.own.spare_order());
        let has_short_runs = (self.scratch.batcher).batch(
            table,
            sequence,
            (view, wants_long_runs),
            self.pace,
            &mut order,
        );
        Finished {
            counts: Counts {
                triangles: triangles_in(&snapshot.parts),
                fragments: order.indices.len() / 3,
                ..Counts::default()
            },
            order: Arc::new(order),
            bodies: Arc::clone(&snapshot.bodies),
            has_short_runs,
            batching: started.elapsed(),
            ..Finished::default()
        }
    }
}
