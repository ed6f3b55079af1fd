//! Works out the task for one island and one camera, and starts the preparations that would help.

use std::{sync::Arc, time::Duration};

use glam::{DAffine3, DVec3};

use super::{
    assembly::{Assemblies, Outcome, Prepared},
    batcher::stamp_of_groups,
    body::{Bodies, SETTLING_FRAMES, Slot, invert},
    finished::Finished,
    guests::Hosted,
    host::Members,
    islands::Island,
    plan::Cost,
    stopgap::depth_for,
    task::{Task, Work},
    track::Track,
    view::{Snapshot, moved_window},
    wish::{Key, Purpose, Wish},
};
use crate::{
    Error, Strategy,
    geometry::{Eye, Facing, Part, Stamp, box_corners, triangles_in},
    method::{Method, Preparation, wants_partition},
    order::Frustum,
    work::{Deadline, jobs_have_threads},
};

/// A shape that has outlived this many frames is taken for a rigid one.
const RIGID_AFTER: u64 = 2;
/// Smaller meshes are quicker to sweep by their triangles than as wholes.
const FEWEST_IN_A_WHOLE: usize = 8;
/// Leaving out what is off screen ties an order to the camera's direction. It pays above this size.
const WINDOWED_FROM: usize = 2048;
/// Rough times on one core of a desktop: to set a triangle up for a sweep and write it out,
const SWEEP_PER_TRIANGLE: Duration = Duration::from_nanos(150);
/// and to walk and write a prepared fragment.
const WALK_PER_FRAGMENT: Duration = Duration::from_nanos(6);

/// Whether a camera draws a body, and which of its sides is culled.
pub(super) type Visibility = Option<Option<Facing>>;

/// What all islands of one camera's frame share.
pub(super) struct Briefing<'a> {
    pub bodies: &'a mut Bodies,
    pub assemblies: &'a mut Assemblies,
    /// For each slot.
    pub visibility: &'a [Visibility],
    pub batches: &'a [u32],
    pub strategy: Strategy,
    pub deadline: Deadline,
    /// The game's, in seconds.
    pub time: f64,
    pub frustum: Option<Frustum>,
    pub forward: DVec3,
    pub wants_long_runs: bool,
}

/// An island, as a camera sees it.
pub(super) struct Subject<'a> {
    pub island: &'a mut Island,
    pub members: &'a [u32],
    /// In world space.
    pub eye: Eye,
}

impl Briefing<'_> {
    /// The frame of a mesh that touches no other. There its instances are all alike, and a move of
    /// the mesh is only a move of the eye.
    fn own_frame(&self, members: &[u32]) -> Option<DAffine3> {
        let &[alone] = members else { return None };
        invert(&self.bodies.get(alone).body.placement())
    }

    pub(super) fn key(&self, subject: &Subject) -> Key {
        let visibility = |slot: &u32| self.visibility[*slot as usize];
        match self.own_frame(subject.members) {
            Some(frame) => {
                let (slot, is_mirrored) = (&subject.members[0], frame.matrix3.determinant() < 0.0);
                let shape = self.bodies.get(*slot).body.shape.stamp();
                Key {
                    content: Stamp::of((shape, visibility(slot), is_mirrored)),
                    eye: subject.eye.seen_in(&frame),
                }
            }
            None => Key {
                content: (subject.members.iter().map(visibility))
                    .fold(subject.island.content, |stamp, seen| {
                        Stamp::of((stamp, seen))
                    }),
                eye: subject.eye,
            },
        }
    }

    /// Those of the members that are seen.
    fn batches_of(&self, members: &[u32]) -> impl Iterator<Item = u32> {
        let seen = (members.iter()).filter(|&&slot| self.visibility[slot as usize].is_some());
        seen.map(|&slot| self.batches[slot as usize])
    }

    /// Which members share their batches, if long runs are wanted.
    pub(super) fn groups(&self, members: &[u32]) -> Option<Stamp> {
        (self.wants_long_runs).then(|| stamp_of_groups(self.batches_of(members)))
    }

    /// The camera's window in the frame of the key, if the island is large enough to use one.
    pub(super) fn window_of(&self, subject: &Subject) -> Option<Frustum> {
        let frustum = self
            .frustum
            .filter(|_| subject.island.triangles >= WINDOWED_FROM)?;
        Some(
            self.own_frame(subject.members)
                .map_or(frustum, |frame| moved_window(&frustum, &frame)),
        )
    }

    /// The strategy to use, and why if that is not the chosen one.
    pub(super) fn strategy_for(
        &self,
        island: &Island,
        track: &Track,
        content: Stamp,
    ) -> (Strategy, Option<Error>) {
        let declined = (track.declined.as_ref()).filter(|(_, by)| *by == content);
        let is_paper = matches!(
            Method::choose(self.strategy, Preparation::Nothing),
            Method::Paper(_)
        );
        let too_large = self
            .strategy
            .check_size(island.triangles)
            .err()
            .filter(|_| is_paper);
        match too_large.or(declined.map(|(error, _)| error.clone())) {
            Some(error) => (Strategy::Auto, Some(error)),
            None => (self.strategy, None),
        }
    }

    /// Brings the preparation of a rigid mesh along. It starts a partition only if `partitions`.
    pub(super) fn prepare(&mut self, slot: u32, strategy: Strategy, partitions: bool) {
        let (frame, slot) = (self.bodies.frame, &mut self.bodies.slots[slot as usize]);
        let has_lasted = |frames: u64| slot.reshaped_at.is_none_or(|since| since + frames <= frame);
        let is_of_use = Method::choose(strategy, Preparation::Convex) == Method::Convex;
        if slot.prepared.is_some() || !has_lasted(RIGID_AFTER) || !is_of_use {
            return;
        }
        let partitions = partitions && (!slot.is_restless || has_lasted(SETTLING_FRAMES));
        let assembly = (slot.assembly).get_or_insert_with(|| self.assemblies.of(&slot.body.shape));
        slot.prepared = match assembly.convex(self.deadline) {
            Outcome::Pending => None,
            Outcome::Ready(mesh) => Some(Prepared::Convex(mesh)),
            Outcome::None => {
                // Each instance would be swept on its own.
                let triangles = assembly.triangles * Arc::strong_count(assembly);
                if partitions && wants_partition(strategy, triangles, Preparation::Nothing) {
                    assembly.start_partition();
                }
                match assembly.bsp(self.deadline) {
                    Outcome::Ready(partitioned) => Some(Prepared::Bsp(partitioned)),
                    Outcome::Pending | Outcome::None => None,
                }
            }
        };
    }

    fn prepare_island(&mut self, subject: &mut Subject, strategy: Strategy, track: &Track) {
        // It has been ordered before, for another view or too slowly, so more views are likely.
        let is_recurring = track.last_key().is_some();
        let Subject {
            island, members, ..
        } = subject;
        if let &[alone] = *members {
            return self.prepare(alone, strategy, is_recurring);
        }
        let Finished {
            opened,
            counts,
            in_doubt,
            ..
        } = &track.finished;
        let is_mostly_open =
            *in_doubt > 0 || 2 * opened >= counts.triangles || island.hosts.is_some();
        let all = Members {
            bodies: self.bodies,
            slots: members,
            triangles: island.triangles,
            content: island.content,
        };
        if is_recurring
            && is_mostly_open
            && wants_partition(strategy, island.triangles, Preparation::Nothing)
        {
            let hosts = island.hosts.get_or_insert_default();
            hosts.refit(all);
            hosts.seek(all, self.assemblies);
        }
        if let Some(hosts) = &mut island.hosts {
            hosts.refit(all);
            hosts.adopt(self.deadline);
        }
        if island
            .hosts
            .as_ref()
            .is_some_and(|hosts| hosts.has_or_awaits_one())
        {
            return;
        }
        for &slot in members
            .iter()
            .filter(|&&slot| self.visibility[slot as usize].is_some())
        {
            let own = self.bodies.get(slot);
            if own.prepared.is_none() && own.body.triangle_count() >= FEWEST_IN_A_WHOLE {
                let is_small = 4.0 * own.extent.size() <= island.extent.size();
                self.prepare(slot, strategy, is_recurring && is_small);
            }
        }
    }

    fn awaits_host(&self, subject: &Subject) -> bool {
        let assembly = match (subject.members, &subject.island.hosts) {
            (&[alone], _) => self.bodies.get(alone).assembly.as_deref(),
            (_, hosts) => hosts.as_ref().and_then(|hosts| hosts.awaited()),
        };
        assembly.is_some_and(|own| matches!(own.bsp(Deadline::now()), Outcome::Pending))
    }

    pub(super) fn wish(&mut self, subject: &mut Subject, key: Key, track: &Track) -> Wish {
        let (strategy, _) = self.strategy_for(subject.island, track, key.content);
        self.prepare_island(subject, strategy, track);
        let seen = subject
            .members
            .iter()
            .filter_map(|&slot| Some((self.bodies.get(slot), self.visibility[slot as usize]?)));
        let seen: Vec<(&Slot, Option<Facing>)> = seen.collect();
        // The content of a mesh that is alone says nothing of its place.
        let known = track.snapshot_of(key.content).filter(|known| {
            subject.members.len() > 1
                && self
                    .batches_of(subject.members)
                    .eq(known.parts.iter().map(|part| part.batch))
        });
        let (bodies, parts) = match known {
            Some(known) => (Arc::clone(&known.bodies), Arc::clone(&known.parts)),
            None => (
                seen.iter().map(|(slot, _)| slot.id).collect(),
                (seen.iter().zip(self.batches_of(subject.members)))
                    .map(|((slot, culled), batch)| {
                        slot.body.in_world().culling(*culled).in_batch(batch)
                    })
                    .collect(),
            ),
        };
        let snapshot = Arc::new(Snapshot {
            time: self.time,
            bodies,
            parts,
            eye: subject.eye,
        });
        let is_changing = track
            .last_key()
            .is_some_and(|last| last.content != key.content);
        let is_partly_outside = || {
            self.frustum
                .is_some_and(|frustum| is_partly_outside(subject.island, &frustum))
        };
        let frustum = self
            .window_of(subject)
            .filter(|_| is_changing && is_partly_outside());
        let host = (subject.island.hosts.as_ref()).and_then(|hosts| hosts.current.as_ref());
        let (work, frame) = match (self.own_frame(subject.members), host) {
            (Some(frame), _) => (
                work_alone(seen[0].0, &snapshot.parts[0], strategy, frustum),
                frame,
            ),
            (None, Some((binding, host)))
                if Method::choose(strategy, Preparation::Bsp) == Method::Bsp =>
            {
                (
                    Work::Hosted(Hosted::new(
                        host,
                        binding.in_place(),
                        &binding.frame_from_world,
                        &snapshot,
                    )),
                    binding.frame_from_world,
                )
            }
            (None, _) => (
                work_together(&seen, &snapshot, strategy, frustum),
                DAffine3::IDENTITY,
            ),
        };
        Wish {
            purpose: Purpose {
                key,
                frustum: frustum.filter(|_| matches!(work, Work::Sweep { .. })),
            },
            cost: cost_of(&work),
            awaits_host: !jobs_have_threads() && self.awaits_host(subject),
            stopgap_depth: depth_for(&snapshot, self.forward),
            task: Arc::new(Task {
                eye: snapshot.eye.seen_in(&frame),
                snapshot,
                work,
                frustum: self.frustum,
                wants_long_runs: self.wants_long_runs,
            }),
        }
    }
}

fn is_partly_outside(island: &Island, frustum: &Frustum) -> bool {
    let (least, most) = island.extent.bounds();
    let is_outside = |corner: DVec3| {
        frustum
            .iter()
            .any(|plane| plane.dot(corner.extend(1.0)) < 0.0)
    };
    box_corners(least, most).into_iter().any(is_outside)
}

fn work_alone(slot: &Slot, placed: &Part, strategy: Strategy, frustum: Option<Frustum>) -> Work {
    let parts = || {
        let culled = placed
            .culled
            .map(|side| side.flipped_if(placed.is_mirrored()));
        Arc::from([Part::unplaced(Arc::clone(&placed.shape)).culling(culled)])
    };
    match (
        Method::choose(strategy, Prepared::kind(slot.prepared.as_ref())),
        &slot.prepared,
    ) {
        (Method::Convex, Some(prepared)) => Work::Convex(prepared.clone()),
        (Method::Bsp, Some(Prepared::Bsp(host))) => Work::Hosted(Hosted::alone(host, slot.id)),
        (Method::Paper(variant), _) => Work::Paper(variant, parts()),
        _ => Work::Sweep {
            parts: parts(),
            prepared: Default::default(),
            frustum,
        },
    }
}

fn work_together(
    seen: &[(&Slot, Option<Facing>)],
    snapshot: &Snapshot,
    strategy: Strategy,
    frustum: Option<Frustum>,
) -> Work {
    let parts = Arc::clone(&snapshot.parts);
    if let Method::Paper(variant) = Method::choose(strategy, Preparation::Nothing) {
        return Work::Paper(variant, parts);
    }
    let prepared = (0..).zip(seen).filter_map(|(member, (slot, _))| {
        let prepared = slot
            .prepared
            .as_ref()
            .filter(|_| slot.body.triangle_count() >= FEWEST_IN_A_WHOLE)?;
        let has_own_order =
            Method::choose(strategy, Prepared::kind(Some(prepared))) != Method::Sweep;
        (has_own_order && invert(&slot.body.placement()).is_some())
            .then(|| (member, prepared.clone()))
    });
    Work::Sweep {
        parts,
        prepared: prepared.unzip(),
        frustum,
    }
}

fn cost_of(work: &Work) -> Cost {
    let walk = |fragments: usize| WALK_PER_FRAGMENT * fragments as u32;
    let sweep = |triangles: usize| SWEEP_PER_TRIANGLE * triangles as u32;
    match work {
        Work::Convex(prepared) => Cost::Prepared(walk(prepared.drawable().entries.len())),
        Work::Hosted(own) => {
            Cost::Prepared(walk(own.host.drawable.entries.len()) + sweep(triangles_in(&own.guests)))
        }
        Work::Sweep { parts, .. } => Cost::Sweep(sweep(triangles_in(parts))),
        Work::Paper(..) => Cost::Unbounded,
    }
}
