//! The members of an island that keep still among themselves. They share one partition, the host,
//! and the other members are its guests.

use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::{
    assembly::{Assemblies, Assembly, Outcome, Partitioned},
    body::{Bodies, Body, SETTLING_FRAMES, Slot, invert},
    painting::BodyId,
};
use crate::{
    geometry::{Part, Stamp},
    work::Deadline,
};

/// Guests are cut along every plane that they cross, so a host must have most of the triangles.
fn is_most(hosted: usize, of: usize) -> bool {
    3 * hosted >= 2 * of
}

/// The members of one island.
#[derive(Clone, Copy)]
pub(super) struct Members<'a> {
    pub bodies: &'a Bodies,
    /// By ascending id.
    pub slots: &'a [u32],
    pub triangles: usize,
    pub content: Stamp,
}

impl<'a> Members<'a> {
    fn iter(self) -> impl Iterator<Item = &'a Slot> + Clone {
        self.slots.iter().map(|&slot| self.bodies.get(slot))
    }

    /// The member with each of some ascending ids, if there is one.
    fn matching(self, ids: &[BodyId]) -> impl Iterator<Item = Option<&'a Slot>> {
        let mut members = self.iter().peekable();
        ids.iter().map(move |&id| {
            while members.next_if(|member| member.id < id).is_some() {}
            members.next_if(|member| member.id == id)
        })
    }
}

/// An assembly, and which of its parts still stand for their bodies.
pub(super) struct Binding {
    pub assembly: Arc<Assembly>,
    /// The body that each part was made from, ascending.
    pub bodies: Vec<BodyId>,
    /// For each part that its body still matches, the version of the body that was seen to.
    pub matches: Vec<Option<u64>>,
    pub frame_from_world: DAffine3,
    matching_triangles: usize,
}

impl Binding {
    /// Freezes bodies as they are. One that is alone is frozen in its own space, so that it keeps
    /// the partition that it shares with its instances.
    fn new(chosen: &[&Slot], assemblies: &mut Assemblies) -> Self {
        let (assembly, frame_from_world) = match chosen {
            [alone] if let Some(frame) = invert(&alone.body.placement()) => {
                (assemblies.of(&alone.body.shape), frame)
            }
            _ => (
                assemblies.of_parts(chosen.iter().map(|slot| slot.body.in_world()).collect()),
                DAffine3::IDENTITY,
            ),
        };
        Self {
            matching_triangles: assembly.triangles,
            assembly,
            bodies: chosen.iter().map(|slot| slot.id).collect(),
            matches: chosen.iter().map(|slot| Some(slot.version)).collect(),
            frame_from_world,
        }
    }

    /// Finds the parts that members still match: in the same frame, or in one that has moved with
    /// the largest of them. A rigid move of everything is then only a move of the eye.
    fn refit(&mut self, members: Members) {
        let parts = &self.assembly.parts;
        let is_alike = |part: &Part, slot: &Slot| {
            Arc::ptr_eq(&slot.body.shape, &part.shape)
                && (parts.len() == 1 || slot.body.depth_bias == part.depth_bias)
        };
        let pairs = || {
            let pairs = parts.iter().zip(members.matching(&self.bodies));
            pairs.map(|(part, slot)| Some((part, slot.filter(|slot| is_alike(part, slot))?)))
        };
        let fit = |frame: DAffine3, known: &[Option<u64>]| {
            let (mut triangles, mut matches) = (0, Vec::with_capacity(parts.len()));
            for (index, pair) in pairs().enumerate() {
                let pair = pair.filter(|(part, slot)| {
                    known.get(index) == Some(&Some(slot.version))
                        || is_in_place(part, &slot.body, &frame)
                });
                triangles += pair.map_or(0, |(part, _)| part.triangle_count());
                matches.push(pair.map(|(_, slot)| slot.version));
            }
            (triangles, matches, frame)
        };
        let mut best = fit(self.frame_from_world, &self.matches);
        let strays = pairs()
            .zip(&best.1)
            .filter_map(|(pair, is_match)| pair.filter(|_| is_match.is_none()));
        let (strayed, largest) = strays.fold(
            (0, None),
            |(sum, largest): (usize, Option<(&Part, &Slot)>), pair| {
                let larger =
                    largest.filter(|(part, _)| part.triangle_count() >= pair.0.triangle_count());
                (sum + pair.0.triangle_count(), larger.or(Some(pair)))
            },
        );
        if let Some((part, slot)) = largest.filter(|_| strayed > best.0)
            && let Some(frame) =
                invert(&slot.body.placement()).map(|inverse| part.transform * inverse)
            && invert(&frame).is_some()
        {
            let moved = fit(frame, &[]);
            best = if moved.0 > best.0 { moved } else { best };
        }
        (self.matching_triangles, self.matches, self.frame_from_world) = best;
    }

    /// The body of each part that still stands for it.
    pub(super) fn in_place(&self) -> Arc<[Option<BodyId>]> {
        let parts = self.bodies.iter().zip(&self.matches);
        parts
            .map(|(&id, is_match)| is_match.and(Some(id)))
            .collect()
    }

    /// It asks less than a new host must meet, so that one serves until the next is ready.
    fn can_host(&self, members: Members) -> bool {
        2 * self.matching_triangles >= members.triangles.max(self.assembly.triangles)
    }
}

/// Whether a body is where its part is, to within half the tolerance for ties.
fn is_in_place(part: &Part, body: &Body, frame_from_world: &DAffine3) -> bool {
    let now = *frame_from_world * body.placement();
    let stretch = (frame_from_world.matrix3.abs() * DVec3::ONE).min_element();
    part.farthest_move_to(&now).max_element()
        <= 0.5 * stretch * body.shape.tolerance(&body.placement())
}

/// An island's host, and those that may follow it.
#[derive(Default)]
pub(super) struct Hosts {
    pub current: Option<(Binding, Arc<Partitioned>)>,
    /// Its partition is under way, or has failed.
    next: Option<Binding>,
    /// All members as they were in some frame. Those that have moved alike since count as still.
    trial: Option<(Binding, u64)>,
    fitted_to: Stamp,
}

impl Hosts {
    fn best(&self) -> Option<&Binding> {
        let current = self.current.as_ref().map(|(binding, _)| binding);
        current
            .or(self.next.as_ref())
            .or(self.trial.as_ref().map(|(binding, _)| binding))
    }

    pub(super) fn bodies(&self) -> &[BodyId] {
        self.best().map_or(&[], |binding| &binding.bodies)
    }

    pub(super) fn triangles(&self) -> usize {
        self.best().map_or(0, |binding| binding.matching_triangles)
    }

    pub(super) fn awaited(&self) -> Option<&Assembly> {
        self.next.as_ref().map(|next| &*next.assembly)
    }

    pub(super) fn has_or_awaits_one(&self) -> bool {
        self.current.is_some() || self.next.is_some()
    }

    /// Lets go of hosts that no longer suit the members.
    pub(super) fn refit(&mut self, members: Members) {
        if std::mem::replace(&mut self.fitted_to, members.content) != members.content {
            let is_spent = |binding: &mut Binding| {
                binding.refit(members);
                !binding.can_host(members)
            };
            self.current.take_if(|(binding, _)| is_spent(binding));
            self.next.take_if(is_spent);
        }
    }

    /// Starts to partition the still members, if they are most of the island and that is news.
    pub(super) fn seek(&mut self, members: Members, assemblies: &mut Assemblies) {
        let hosted = self
            .current
            .as_ref()
            .map_or(0, |(binding, _)| binding.matching_triangles);
        if self.next.is_some() || hosted == members.triangles {
            return;
        }
        let frame = members.bodies.frame;
        let has_rested =
            |since: Option<u64>| since.is_none_or(|since| since + SETTLING_FRAMES <= frame);
        // While members keep coming, a new host would soon be outdated too.
        let is_calm = members.iter().all(|slot| has_rested(Some(slot.added_at)));
        let to_beat = if is_calm { hosted } else { hosted + hosted / 4 };
        let is_worthwhile =
            |triangles: usize| triangles > to_beat && is_most(triangles, members.triangles);
        let mut start = |chosen: &mut dyn Iterator<Item = &Slot>| {
            let binding = Binding::new(&chosen.collect::<Vec<_>>(), assemblies);
            binding.assembly.start_partition();
            Some(binding)
        };
        let resting = members
            .iter()
            .filter(|slot| slot.added_at < frame && has_rested(slot.changed_at));
        let rigid = members.iter().filter(|slot| has_rested(slot.reshaped_at));
        let count = |slot: &Slot| slot.body.triangle_count();
        if is_worthwhile(resting.clone().map(count).sum()) {
            self.next = start(&mut resting.clone());
        } else if let Some(alone) = rigid
            .clone()
            .find(|slot| slot.prepared.is_some() && is_worthwhile(count(slot)))
        {
            self.next = start(&mut [alone].into_iter());
        } else if let Some((mut trial, _)) =
            self.trial.take_if(|(_, since)| has_rested(Some(*since)))
        {
            trial.refit(members);
            if is_worthwhile(trial.matching_triangles) {
                let matching = members.matching(&trial.bodies).zip(&trial.matches);
                self.next = start(&mut matching.filter_map(|(slot, is_match)| is_match.and(slot)));
            }
        } else if self.trial.is_none() && is_worthwhile(rigid.clone().map(count).sum()) {
            self.trial = Some((Binding::new(&rigid.collect::<Vec<_>>(), assemblies), frame));
        }
        self.trial.take_if(|_| self.next.is_some());
    }

    /// Takes on a partition that has been finished.
    pub(super) fn adopt(&mut self, deadline: Deadline) {
        // Even without a budget, there is no need to wait for a second host.
        let deadline = if self.current.is_some() {
            Deadline::now()
        } else {
            deadline
        };
        if let Some(Outcome::Ready(partitioned)) =
            (self.next.as_ref()).map(|next| next.assembly.bsp(deadline))
        {
            self.current = self.next.take().map(|binding| (binding, partitioned));
        }
    }

    /// Without the assemblies of single meshes, which are shared.
    pub(super) fn memory_bytes(&self) -> usize {
        let bindings = self
            .current
            .iter()
            .map(|(binding, _)| binding)
            .chain(&self.next);
        let own = bindings.filter(|binding| binding.bodies.len() > 1);
        own.map(|binding| binding.assembly.memory_bytes()).sum()
    }
}
