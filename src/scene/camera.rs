//! Paints the scene for one camera: finds the orders that are at hand, and shares the time among
//! the others.

use std::{sync::Arc, time::Duration};

use glam::{DVec3, Mat4, Vec4};
use rustc_hash::FxHashMap;
use web_time::Instant;

use super::{
    briefing::{Subject, Visibility},
    finished::Finished,
    instances::shared_order,
    layers::{Layers, Sight, ViewOrder},
    lineup::Lineup,
    painting::{BodyId, Painting, Report, Stroke},
    request::{Drawn, Item, Request},
    specks::Specks,
    track::Track,
    turns::{Turn, take_turns},
    world::World,
};
use crate::{
    Counts,
    geometry::{Eye, Stamp},
    work::Budget,
};

/// A copy of a request.
#[derive(Default)]
struct Asked {
    drawn: Vec<Drawn>,
    /// The layout of the bodies that `visibility` was made for.
    layout: Option<u64>,
    /// Specks count as unseen, so that no island draws them.
    visibility: Vec<Visibility>,
    batches: Vec<u32>,
    specks: Specks,
    clip_from_world: Option<Mat4>,
    depth_plane: Vec4,
    items: Vec<Item>,
    wants_long_runs: bool,
}

impl Asked {
    fn by_slot(&self) -> (&[Visibility], &[u32]) {
        (&self.visibility, &self.batches)
    }

    /// Returns whether nothing has changed that an order can depend on.
    fn renew(&mut self, request: &Request, world: &World) -> bool {
        let same_bodies = self.layout == Some(world.bodies.layout) && self.drawn == request.drawn;
        if !same_bodies {
            request.drawn.clone_into(&mut self.drawn);
            self.layout = Some(world.bodies.layout);
            self.visibility.clear();
            self.visibility.resize(world.bodies.slots.len(), None);
            self.batches.resize(world.bodies.slots.len(), 0);
            self.specks.slots.clear();
            for drawn in request.drawn {
                match world.bodies.slot_of(drawn.body) {
                    Some(slot) if world.bodies.get(slot).body.shape.is_collapsed() => {
                        self.specks.slots.push(slot)
                    }
                    Some(slot) => {
                        self.visibility[slot as usize] = Some(drawn.culled);
                        self.batches[slot as usize] = drawn.batch;
                    }
                    None => {}
                }
            }
            (self.specks.slots).sort_unstable_by_key(|&slot| world.bodies.get(slot).id);
        }
        let rest = (
            request.clip_from_world,
            request.depth_plane,
            request.wants_long_runs,
        );
        let same_rest = self.items == request.items
            && (self.clip_from_world, self.depth_plane, self.wants_long_runs) == rest;
        request.items.clone_into(&mut self.items);
        (self.clip_from_world, self.depth_plane, self.wants_long_runs) = rest;
        same_bodies && same_rest
    }
}

#[derive(Default)]
pub(super) struct Camera {
    painting: Arc<Painting>,
    /// The revision and the eye that the painting is final for.
    painted_for: Option<(u64, Eye)>,
    asked: Asked,
    lineup: Lineup,
    /// By the anchors of their islands.
    tracks: FxHashMap<BodyId, Box<Track>>,
    /// The whole order of each island of the lineup, and its bounds.
    laid: Vec<Stroke>,
    bounds: Vec<(DVec3, DVec3)>,
    layers: Layers,
    spare_strokes: Vec<Stroke>,
}

impl Camera {
    pub(super) fn paint(
        &mut self,
        world: &mut World,
        request: &Request,
        eye: Eye,
        budget: &Budget,
    ) -> Arc<Painting> {
        let started = Instant::now();
        if self.asked.renew(request, world)
            && self.painted_for == Some((world.bodies.revision, eye))
        {
            let report = &mut Arc::make_mut(&mut self.painting).report;
            (report.cache_hits, report.cache_misses) = (report.islands, 0);
            (report.grouping, report.ordering, report.batching) = Default::default();
            return Arc::clone(&self.painting);
        }
        (self.lineup).update(
            (&mut world.islands, &world.bodies),
            &self.asked.visibility,
            &eye,
        );
        if request.wants_long_runs {
            self.lineup.regroup(&world.islands, self.asked.by_slot());
        }
        self.tracks.retain(|&anchor, _| world.is_anchor(anchor));
        let grouping = started.elapsed();

        let mut tally = Tally::default();
        let mut turns = self.survey(world, request, eye, budget, &mut tally);
        take_turns(&mut turns, world.clock, &mut world.scratch, budget);
        for turn in turns {
            self.conclude(turn, world, request, eye, budget, &mut tally);
        }
        let ordering = started.elapsed() - grouping;

        for &slot in &self.asked.specks.slots {
            tally.add_uncut(world.bodies.get(slot).body.triangle_count());
        }
        self.lay_strokes(world, request, eye, budget);
        let batching = tally.batching.min(ordering);
        Arc::make_mut(&mut self.painting).report = Report {
            islands: self.lineup.iter().len(),
            grouping,
            ordering: ordering - batching,
            batching: started.elapsed() - grouping - ordering + batching,
            ..tally.report
        };
        self.painted_for = (!tally.may_improve).then_some((world.bodies.revision, eye));
        Arc::clone(&self.painting)
    }

    /// Lays the orders that are at hand, and returns a turn for each other island.
    fn survey(
        &mut self,
        world: &mut World,
        request: &Request,
        eye: Eye,
        budget: &Budget,
        tally: &mut Tally,
    ) -> Vec<Turn> {
        let (mut briefing, islands) = world.briefing(request, self.asked.by_slot(), budget);
        let mut turns = Vec::new();
        let blank = Finished::default();
        self.bounds.clear();
        for index in self.lineup.iter() {
            let (island, members) = islands.island_mut(index);
            self.bounds.push(island.extent.bounds());
            let mut lay = |order, bodies| self.laid.push(Stroke::whole(order, bodies, 0));
            if let &[alone] = members {
                briefing.prepare(alone, briefing.strategy, false);
                let (slot, culled) = (
                    briefing.bodies.get(alone),
                    self.asked.visibility[alone as usize].flatten(),
                );
                if let Some((order, was_at_hand)) = shared_order(slot, &eye, culled.is_some()) {
                    tally.add_instance(island.triangles, was_at_hand);
                    lay(order, Arc::clone(&slot.alone));
                    continue;
                }
            }
            let mut subject = Subject {
                island,
                members,
                eye,
            };
            let (key, anchor) = (briefing.key(&subject), subject.island.anchor);
            let mut track = self.tracks.remove(&anchor).unwrap_or_default();
            if track.recall(
                &key,
                briefing.window_of(&subject).as_ref(),
                briefing.groups(members),
                briefing.time,
            ) {
                tally.report.cache_hits += 1;
                tally.add(
                    &track,
                    briefing.strategy_for(subject.island, &track, key.content).1,
                );
                lay(
                    Arc::clone(&track.finished.order),
                    Arc::clone(&track.finished.bodies),
                );
                self.tracks.insert(anchor, track);
                continue;
            }
            let wish = briefing.wish(&mut subject, key, &track);
            lay(Arc::clone(&blank.order), Arc::clone(&blank.bodies));
            turns.push(Turn::new(
                (index, self.laid.len() - 1),
                wish,
                track,
                subject.island.extent.bounds(),
            ));
        }
        turns
    }

    fn conclude(
        &mut self,
        mut turn: Turn,
        world: &mut World,
        request: &Request,
        eye: Eye,
        budget: &Budget,
        tally: &mut Tally,
    ) {
        let clock = world.clock;
        let (mut briefing, islands) = world.briefing(request, self.asked.by_slot(), budget);
        let (island, members) = islands.island_mut(turn.island);
        let (anchor, (_, declined)) = (
            island.anchor,
            briefing.strategy_for(island, &turn.track, turn.wish.purpose.key.content),
        );
        let groups = briefing.groups(members);
        if !turn.is_served {
            let wish = briefing.wish(
                &mut Subject {
                    island,
                    members,
                    eye,
                },
                turn.wish.purpose.key,
                &turn.track,
            );
            world
                .scratch
                .lend(|scratch| turn.track.serve(&wish, clock, scratch, budget));
        }
        turn.track.lend(budget.deadline());
        let finished = &turn.track.finished;
        self.laid[turn.place] =
            Stroke::whole(Arc::clone(&finished.order), Arc::clone(&finished.bodies), 0);
        tally.report.cache_misses += 1;
        tally.batching += finished.batching;
        tally.may_improve |= !turn.track.is_final(groups);
        tally.add(&turn.track, declined);
        self.tracks.insert(anchor, turn.track);
    }

    fn lay_strokes(&mut self, world: &World, request: &Request, eye: Eye, budget: &Budget) {
        let (mut strokes, specks) = (
            std::mem::take(&mut self.spare_strokes),
            &mut self.asked.specks,
        );
        let painting = Arc::make_mut(&mut self.painting);
        painting.items.clear();
        let mut items: &[u32] = &[];
        if request.items.is_empty() && specks.slots.is_empty() {
            self.layers = Layers::default();
            strokes.append(&mut self.laid);
        } else {
            let ordered = ViewOrder {
                strokes: &self.laid,
                bounds: &self.bounds,
                bodies: &world.bodies,
                visibility: &self.asked.visibility,
                sight: &Sight::new(request, eye),
            };
            let all = request
                .items
                .iter()
                .copied()
                .chain(specks.items(&world.bodies));
            items = (self.layers).lay(ordered, all, budget.deadline().is_set(), &mut strokes);
            self.laid.clear();
        }
        let others = request.items.len();
        specks.weave((items, others), &world.bodies, &mut strokes);
        (painting.items).extend(items.iter().filter(|&&item| (item as usize) < others));
        if strokes != painting.strokes {
            painting.stamp = Stamp::fresh();
            std::mem::swap(&mut painting.strokes, &mut strokes);
        }
        strokes.clear();
        self.spare_strokes = strokes;
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let tracks = self.tracks.values().map(|track| track.memory_bytes());
        tracks.sum::<usize>() + self.layers.memory_bytes()
    }
}

/// The report, while it is added up.
#[derive(Default)]
struct Tally {
    report: Report,
    batching: Duration,
    may_improve: bool,
}

impl Tally {
    fn add_uncut(&mut self, triangles: usize) {
        self.report.counts += Counts {
            triangles,
            fragments: triangles,
            ..Counts::default()
        };
    }

    fn add_instance(&mut self, triangles: usize, was_at_hand: bool) {
        self.add_uncut(triangles);
        self.report.cache_hits += usize::from(was_at_hand);
        self.report.cache_misses += usize::from(!was_at_hand);
    }

    fn add(&mut self, track: &Track, declined: Option<crate::Error>) {
        self.report.counts += track.finished.counts;
        self.report.in_doubt += track.finished.in_doubt;
        let refusal = track.refusal.as_ref().map(|refusal| refusal.error.clone());
        self.report.refusal = self.report.refusal.take().or(refusal).or(declined);
    }
}
