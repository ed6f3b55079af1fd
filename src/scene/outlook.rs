//! One camera's order of one island: the one on show, and the one under way.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{
    Cuts, IslandOrder, Run, Stamp,
    assembly::{Prepared, SharedAssemblies},
    island::Island,
    job::{Deadline, Job, Lane, Progress},
    task::{Finished, LocalView, Task, Workspace},
};
use crate::{Counts, Strategy};

/// Below these many triangles, a task is quicker than handing it to another thread.
const INLINE_CUTTING: usize = 48;
const INLINE_WALKING: usize = 4096;
/// Above these many, cutting for one view takes several frames.
const LONG_CUTTING: usize = 30_000;

/// All that an order depends on.
#[derive(Debug, Clone, PartialEq)]
struct Key {
    assembly: Stamp,
    view: LocalView,
    one_sided: bool,
}

impl Key {
    fn is_same_view(&self, other: &Self) -> bool {
        (
            self.assembly,
            self.one_sided,
            self.view.eye,
            &self.view.layering,
        ) == (
            other.assembly,
            other.one_sided,
            other.view.eye,
            &other.view.layering,
        )
    }
}

struct Pending {
    key: Key,
    topology: Stamp,
    is_hosted: bool,
    job: Job<(Finished, Box<Workspace>)>,
}

#[derive(Default)]
pub(super) struct Outlook {
    wanted: Option<Key>,
    /// What `shown` is exact for; `None` if it is a stopgap.
    shown_for: Option<Key>,
    shown_topology: Stamp,
    /// The assembly for which `shown` is right from every eye, if one of its sides is culled.
    pub fixed_for: Option<Stamp>,
    pub shown: Finished,
    pending: Option<Box<Pending>>,
    workspace: Option<Box<Workspace>>,
    /// The last order that was cut per view came after its frame.
    was_late: bool,
    /// The last order that was regrouped into long runs came after its frame.
    long_runs_came_late: bool,
    /// The wanted order is not regrouped, although the camera would like that.
    pub puts_off_long_runs: bool,
}

/// What the islands of one call share.
pub(super) struct Call<'a> {
    pub strategy: Strategy,
    pub frame: u64,
    pub deadline: Deadline,
    pub shared: &'a mut SharedAssemblies,
}

impl Outlook {
    pub(super) fn is_current(&self) -> bool {
        self.wanted.is_some() && self.shown_for == self.wanted
    }

    /// Whether the order on show is right for the wanted view, if perhaps in more runs than wanted.
    pub(super) fn is_exact(&self) -> bool {
        self.shown_for
            .as_ref()
            .zip(self.wanted.as_ref())
            .is_some_and(|(shown, wanted)| shown.is_same_view(wanted))
    }

    /// Notes what is wanted, and returns whether the order on show is that.
    pub(super) fn aim(&mut self, assembly: Stamp, view: LocalView, one_sided: bool) -> bool {
        let mut key = Key {
            assembly,
            view,
            one_sided,
        };
        // An exact frame matters more than few draws, so these wait until the view rests.
        self.puts_off_long_runs = key.view.wants_long_runs
            && self.long_runs_came_late
            && !self
                .wanted
                .as_ref()
                .is_some_and(|last| last.is_same_view(&key));
        key.view.wants_long_runs &= !self.puts_off_long_runs;
        self.wanted = Some(key);
        self.is_current()
    }

    /// Starts on the wanted order, unless an earlier one is still under way.
    pub(super) fn start(&mut self, island: &mut Island, view: &LocalView, call: &mut Call) {
        if self.pending.is_some() {
            self.collect(Deadline::now());
        }
        let Some(key) = self.wanted.clone().filter(|_| !self.is_current()) else {
            return;
        };
        let prepared = island.whole.assembly.prepared();
        if let Some(Prepared::Convex(mesh)) = prepared.as_deref()
            && key.view.layering.is_none()
            && let Some(finished) = mesh.shared_order(key.view.eye, key.one_sided)
        {
            let fixed_for = key.one_sided.then_some(key.assembly);
            self.show(finished, Some(key), island.topology());
            self.fixed_for = fixed_for;
            return;
        }
        let strategy = island.whole.assembly.strategy(call.strategy);
        let is_moving = self
            .shown_for
            .as_ref()
            .or(self.pending.as_ref().map(|pending| &pending.key));
        if strategy == Strategy::Auto
            && is_moving
                .is_some_and(|last| (last.assembly, last.view.eye) != (key.assembly, key.view.eye))
        {
            island.seek_host(call.frame, call.shared);
        }
        let waits = !call.deadline.is_set() && !island.has_host();
        let host_is_coming = island.adopt_host(if waits {
            call.deadline
        } else {
            Deadline::now()
        });
        self.pending
            .take_if(|pending| island.has_host() && !pending.is_hosted);
        // While a partition is built, orders that would come too late only slow it down.
        let is_futile =
            host_is_coming && self.was_late && !island.has_host() && self.shown_for.is_some();
        if self.pending.is_some() || is_futile {
            return;
        }
        let triangles = island.whole.assembly.triangles;
        let (task, lane) = match island.hosted(view).filter(|_| strategy == Strategy::Auto) {
            Some(mut hosted) => {
                hosted.view.wants_long_runs = key.view.wants_long_runs;
                let is_quick = triangles <= INLINE_WALKING && hosted.guests.is_empty();
                (
                    Task::Hosted(hosted),
                    if is_quick { Lane::Inline } else { Lane::Frame },
                )
            }
            None => {
                let lane = match (triangles, prepared.as_deref()) {
                    (..=INLINE_WALKING, Some(Prepared::Convex(_))) => Lane::Inline,
                    (_, Some(Prepared::Convex(_))) => Lane::Frame,
                    _ if strategy.variant().is_some() => Lane::Background,
                    (..=INLINE_CUTTING, _) => Lane::Inline,
                    _ if triangles > LONG_CUTTING || self.was_late => Lane::Background,
                    _ => Lane::Frame,
                };
                let assembly = Arc::clone(&island.whole.assembly);
                (
                    Task::PerView {
                        assembly,
                        strategy,
                        view: key.view.clone(),
                    },
                    lane,
                )
            }
        };
        let lane = if lane == Lane::Inline && call.deadline.has_passed() {
            Lane::Frame
        } else {
            lane
        };
        let mut workspace = self.workspace.take().unwrap_or_default();
        self.pending = Some(Box::new(Pending {
            key,
            topology: island.topology(),
            is_hosted: matches!(task, Task::Hosted(_)),
            job: Job::start(lane, move |_| (workspace.run(&task), workspace)),
        }));
        self.collect(Deadline::now());
    }

    /// Waits for the wanted order until the deadline, and then makes sure that something is on show.
    pub(super) fn finish(&mut self, island: &mut Island, view: &LocalView, call: &mut Call) {
        let was_stale = self
            .pending
            .as_ref()
            .is_some_and(|pending| Some(&pending.key) != self.wanted.as_ref());
        if self.collect(call.deadline) && was_stale {
            self.start(island, view, call);
            self.collect(call.deadline);
        }
        if island.has_host()
            && !was_stale
            && self
                .wanted
                .as_ref()
                .is_some_and(|key| key.view.wants_long_runs)
        {
            self.long_runs_came_late = !self.is_current();
        }
        if let Some(pending) = self.pending.as_ref().filter(|pending| !pending.is_hosted) {
            self.was_late = true;
            // This island will need a partition as soon as the camera moves, so get it ready.
            if island.whole.assembly.strategy(call.strategy) == Strategy::Auto
                && pending.key.view.eye.is_perspective()
                && island.whole.assembly.prepared().is_some()
            {
                island.seek_host(call.frame, call.shared);
            }
        } else if self.is_current() && !was_stale {
            self.was_late = false;
        }
        if !self.is_current() && self.shown_topology != island.topology() {
            self.show(whole_meshes(island, view), None, island.topology());
        }
    }

    /// Returns whether an order arrived.
    fn collect(&mut self, deadline: Deadline) -> bool {
        let Some(pending) = &self.pending else {
            return false;
        };
        let progress = match &mut *pending.job.wait(deadline) {
            Progress::Running => return false,
            ended => std::mem::replace(ended, Progress::Lost),
        };
        let (Some(pending), Progress::Done((finished, workspace))) =
            (self.pending.take(), progress)
        else {
            return false;
        };
        self.workspace = Some(workspace);
        if !self.is_exact() || Some(&pending.key) == self.wanted.as_ref() {
            self.show(finished, Some(pending.key), pending.topology);
        }
        true
    }

    fn show(&mut self, finished: Finished, key: Option<Key>, topology: Stamp) {
        let before = std::mem::replace(&mut self.shown, finished);
        (self.shown_for, self.shown_topology, self.fixed_for) = (key, topology, None);
        if let Some(workspace) = &mut self.workspace {
            workspace.spare = Some(before.order);
        }
    }

    pub(super) fn memory_bytes(&self, counted: &mut FxHashSet<Stamp>) -> usize {
        let order = &self.shown.order;
        let shown = if counted.insert(order.stamp) {
            size_of_val(&order.indices[..]) + size_of_val(&order.runs[..])
        } else {
            0
        };
        shown
            + self.workspace.as_ref().map_or(0, |workspace| {
                size_of::<Workspace>() + workspace.memory_bytes()
            })
    }
}

/// The stopgap when no order is at hand: each mesh whole, the farthest centre first.
fn whole_meshes(island: &Island, view: &LocalView) -> Finished {
    let mut by_depth: Vec<(f64, u32)> = (0..)
        .zip(&island.members)
        .map(|(index, member)| {
            let (least, most) = member.body.shape.bounds(&member.body.placement());
            (-view.eye.depth_key(least.midpoint(most)), index)
        })
        .collect();
    by_depth.sort_by(|a, b| a.0.total_cmp(&b.0));
    let uncut = Arc::new(Cuts::default());
    let mut order = IslandOrder {
        stamp: Stamp::fresh(),
        cuts: vec![uncut; by_depth.len()],
        ..IslandOrder::default()
    };
    for (_, member) in by_depth {
        let start = order.indices.len() as u32;
        order.indices.extend(
            island.members[member as usize]
                .body
                .shape
                .triangles()
                .as_flattened(),
        );
        order.runs.push(Run {
            member,
            indices: start..order.indices.len() as u32,
        });
    }
    order.runs.retain(|run| !run.indices.is_empty());
    let triangles = island.whole.assembly.triangles;
    Finished {
        order: Arc::new(order),
        counts: Counts {
            triangles,
            fragments: triangles,
            ..Counts::default()
        },
        ..Finished::default()
    }
}
