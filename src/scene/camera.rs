//! Orders the islands that one camera sees, and lays their runs end to end.

use std::{ops::Range, sync::Arc};

use glam::{DVec3, DVec4, Vec4};
use web_time::Instant;

use super::{
    BodyId, Painting, Report, Request, Stamp, Stroke, batcher::Layering, grouping::Islands,
    island::Island, job::Budget, outlook::Call, overview::Overview, task::LocalView,
};
use crate::{Strategy, geometry::Eye, order::Graph};

#[derive(Default)]
pub(super) struct Camera {
    painting: Arc<Painting>,
    /// The revision and the eye that the painting is final for.
    painted_for: Option<(u64, Eye)>,
    visible: Vec<BodyId>,
    depth_plane: Vec4,
    breaks: Vec<f32>,
    wants_long_runs: bool,
    /// For each slot, as of `layout`.
    is_visible: Vec<bool>,
    layout: Option<u64>,
    spare_strokes: Vec<Stroke>,
}

/// An island that the camera sees.
struct Sighted {
    island: u32,
    /// In world space.
    view: LocalView,
    /// The breaks that fall within its depth.
    breaks: Range<usize>,
    outlook: usize,
    was_current: bool,
}

impl Camera {
    pub(super) fn paint(
        &mut self,
        islands: &mut Islands,
        request: &Request,
        eye: Eye,
        strategy: Strategy,
        budget: &mut Budget,
    ) -> Arc<Painting> {
        let started = Instant::now();
        if self.note_request(islands, request) && self.painted_for == Some((islands.revision, eye))
        {
            if self.painting.report.cache_misses > 0 || !self.painting.report.grouping.is_zero() {
                let report = &mut Arc::make_mut(&mut self.painting).report;
                (report.cache_hits, report.cache_misses) = (report.islands, 0);
                (report.grouping, report.ordering, report.batching) = Default::default();
            }
            return Arc::clone(&self.painting);
        }
        let (graph, mut sighted) = self.order_islands(islands, &eye);
        let grouped = Instant::now();

        let mut call = Call {
            strategy,
            frame: islands.frame,
            deadline: budget.start(),
            shared: &mut islands.shared,
        };
        for sight in &mut sighted {
            let island = &mut *islands.list[sight.island as usize];
            sight.outlook = island
                .outlooks
                .iter()
                .position(|(id, _)| *id == request.camera)
                .unwrap_or_else(|| {
                    island.outlooks.push((request.camera, Box::default()));
                    island.outlooks.len() - 1
                });
            sight.was_current = island.aim(sight.outlook, &sight.view);
            if !sight.was_current {
                island.with_outlook(sight.outlook, |island, outlook| {
                    outlook.start(island, &sight.view, &mut call)
                });
            }
        }
        for sight in sighted.iter().filter(|sight| !sight.was_current) {
            islands.list[sight.island as usize].with_outlook(sight.outlook, |island, outlook| {
                outlook.finish(island, &sight.view, &mut call)
            });
        }
        *budget = call.deadline.remaining();
        let ordered = Instant::now();

        let (mut report, is_final) = report(islands, &sighted);
        self.lay_strokes(islands, &graph, &sighted);
        report.grouping = grouped - started;
        report.ordering = (ordered - grouped).saturating_sub(report.batching);
        report.batching = ordered - grouped - report.ordering + ordered.elapsed();
        Arc::make_mut(&mut self.painting).report = report;
        self.painted_for = is_final.then_some((islands.revision, eye));
        Arc::clone(&self.painting)
    }

    /// Remembers what is asked for, and returns whether it is the same as last time.
    fn note_request(&mut self, islands: &Islands, request: &Request) -> bool {
        let same_bodies = self.layout == Some(islands.layout) && self.visible == request.visible;
        if !same_bodies {
            request.visible.clone_into(&mut self.visible);
            self.layout = Some(islands.layout);
            self.is_visible.clear();
            self.is_visible.resize(islands.slots.len(), false);
            self.visible
                .iter()
                .filter_map(|&id| islands.slot_of(id))
                .for_each(|slot| self.is_visible[slot] = true);
        }
        let same_layers = self.breaks == request.breaks
            && (self.breaks.is_empty() || self.depth_plane == request.depth_plane);
        request.breaks.clone_into(&mut self.breaks);
        self.depth_plane = request.depth_plane;
        let same_runs = std::mem::replace(&mut self.wants_long_runs, request.wants_long_runs)
            == request.wants_long_runs;
        same_bodies && same_layers && same_runs
    }

    /// The visible islands, back to front. Those that overlap in a cycle are merged first.
    fn order_islands(&self, islands: &mut Islands, eye: &Eye) -> (Graph, Vec<Sighted>) {
        islands.release_old_bonds();
        // Every round leaves fewer islands.
        loop {
            islands.regroup();
            let overview = Overview::new(islands, &self.is_visible);
            let Ok((graph, components)) = overview.order(eye, !self.breaks.is_empty()) else {
                islands.merge(&(0..islands.list.len() as u32).collect::<Vec<_>>());
                continue;
            };
            let revision = islands.revision;
            components
                .iter()
                .filter(|members| members.len() > 1)
                .for_each(|cycle| islands.merge(cycle));
            if islands.revision != revision {
                continue;
            }
            let depths = |island: u32| {
                let bodies = overview.members.behind(island).iter();
                let ranges = bodies.map(|&body| {
                    depth_range(self.depth_plane.as_dvec4(), overview.bounds[body as usize])
                });
                ranges.reduce(|a, b| (a.0.max(b.0), a.1.min(b.1)))
            };
            let sighted = components
                .iter()
                .filter_map(|island| Some(self.sight(island[0], *eye, depths(island[0])?)));
            return (graph, sighted.collect());
        }
    }

    fn sight(&self, island: u32, eye: Eye, (near, far): (f32, f32)) -> Sighted {
        let first = self.breaks.partition_point(|&depth| depth <= far);
        let breaks = first
            ..self
                .breaks
                .partition_point(|&depth| depth < near)
                .max(first);
        let layering = (!breaks.is_empty()).then(|| Layering {
            depth_plane: self.depth_plane.as_dvec4(),
            breaks: self.breaks[breaks.clone()].to_vec(),
        });
        Sighted {
            island,
            view: LocalView {
                eye,
                layering,
                wants_long_runs: self.wants_long_runs,
            },
            breaks,
            outlook: 0,
            was_current: false,
        }
    }

    fn lay_strokes(&mut self, islands: &Islands, graph: &Graph, sighted: &[Sighted]) {
        let mut strokes = std::mem::take(&mut self.spare_strokes);
        let mut last_layers = vec![
            0;
            if self.breaks.is_empty() {
                0
            } else {
                islands.list.len()
            }
        ];
        for sight in sighted {
            let island = &islands.list[sight.island as usize];
            let behind = graph
                .behind(sight.island)
                .iter()
                .map_while(|&back| last_layers.get(back as usize));
            let floor = behind.copied().max().unwrap_or(0);
            self.add_strokes(islands, island, sight, floor, &mut strokes);
            if let Some(last) = last_layers.get_mut(sight.island as usize) {
                let own = strokes
                    .last()
                    .filter(|stroke| Arc::ptr_eq(&stroke.bodies, island.bodies()));
                *last = own.map_or(floor, |stroke| stroke.layer);
            }
        }
        if !self.breaks.is_empty() {
            strokes.sort_by_key(|stroke| stroke.layer);
        }
        if strokes != self.painting.strokes {
            let painting = Arc::make_mut(&mut self.painting);
            painting.stamp = Stamp::fresh();
            std::mem::swap(&mut painting.strokes, &mut strokes);
        }
        strokes.clear();
        self.spare_strokes = strokes;
    }

    /// Adds the runs of an island's visible members, in no layer before `floor`.
    fn add_strokes(
        &self,
        islands: &Islands,
        island: &Island,
        sight: &Sighted,
        floor: usize,
        strokes: &mut Vec<Stroke>,
    ) {
        let shown = &island.outlooks[sight.outlook].1.shown;
        let is_visible = |id: &BodyId| {
            island.members.len() == 1
                || islands
                    .slot_of(*id)
                    .is_some_and(|slot| self.is_visible[slot])
        };
        let visible: smallvec::SmallVec<[bool; 32]> =
            island.bodies().iter().map(is_visible).collect();
        let mut start = 0;
        for (index, &end) in shown
            .layer_ends
            .iter()
            .chain([&shown.order.runs.len()])
            .enumerate()
        {
            let layer = (sight.breaks.start + index)
                .min(sight.breaks.end)
                .max(floor);
            for alike in shown.order.runs[start..end]
                .chunk_by(|a, b| visible[a.member as usize] == visible[b.member as usize])
            {
                if visible[alike[0].member as usize] {
                    let (order, bodies) = (Arc::clone(&shown.order), Arc::clone(island.bodies()));
                    strokes.push(Stroke {
                        order,
                        bodies,
                        runs: start..start + alike.len(),
                        layer,
                    });
                }
                start += alike.len();
            }
        }
    }
}

/// The greatest and the least depth in a box.
fn depth_range(plane: DVec4, (least, most): (DVec3, DVec3)) -> (f32, f32) {
    let centre = plane.dot(least.midpoint(most).extend(1.0));
    let reach = plane.truncate().abs().dot(most - least) / 2.0;
    ((centre + reach) as f32, (centre - reach) as f32)
}

/// The figures, and whether waiting would change nothing.
fn report(islands: &Islands, sighted: &[Sighted]) -> (Report, bool) {
    let mut report = Report {
        islands: sighted.len(),
        exact: true,
        ..Report::default()
    };
    let mut is_final = true;
    for sight in sighted {
        let island = &islands.list[sight.island as usize];
        let outlook = &island.outlooks[sight.outlook].1;
        let is_current = sight.was_current || outlook.is_current();
        is_final &= is_current && !outlook.puts_off_long_runs;
        report.exact &= (is_current || outlook.is_exact()) && outlook.shown.refusal.is_none();
        let refusal = || {
            outlook
                .shown
                .refusal
                .as_ref()
                .or(island.whole.assembly.declined.get())
                .cloned()
        };
        report.refusal = report.refusal.take().or_else(refusal);
        report.counts += outlook.shown.counts;
        if sight.was_current || is_current && outlook.shown.was_cached {
            report.cache_hits += 1;
        } else {
            report.cache_misses += 1;
            report.batching += outlook.shown.batching * u32::from(is_current);
        }
    }
    (report, is_final)
}
