//! Finds or makes the orders of one camera's islands.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{
    blame::{Outcome, add_to_report},
    cache::OrderCache,
    context::SortContext,
    schedule::{SortTask, run_tasks},
    scratch::ScratchPool,
    state::{CameraFrame, IslandState},
};
use crate::{
    method::Method,
    scene::{
        input::MeshId,
        islands::IslandIndex,
        output::{DrawRange, Report},
    },
    work::{Budget, Deadline},
};

#[derive(Default)]
pub(in crate::scene) struct IslandSorter {
    /// Of the islands in view, by their largest meshes.
    states: FxHashMap<MeshId, Box<IslandState>>,
    cache: OrderCache,
}

impl IslandSorter {
    /// Gives the whole order of each island, and adds to the report.
    pub(in crate::scene) fn sort(
        &mut self,
        islands: &[IslandIndex],
        context: &mut SortContext,
        scratch: &ScratchPool,
        budget: &Budget,
        report: &mut Report,
    ) -> Vec<DrawRange> {
        self.cache.drop_removed(context.meshes);
        let mut last_states = std::mem::take(&mut self.states);
        let (mut ranges, mut tasks) = (vec![None; islands.len()], Vec::new());
        let mut outcomes = vec![Outcome::default(); islands.len()];
        let largest =
            |context: &SortContext, island| context.meshes[context.islands[island].largest].id;

        for (position, &island) in islands.iter().enumerate() {
            // `Method::Convex`, for instances that share an order and so need no state.
            if let Some((order, was_cached)) = context.shared_order(island) {
                let own = &context.islands[island];
                ranges[position] = Some(DrawRange::whole(
                    order,
                    Arc::clone(&context.meshes[own.largest].id_list),
                ));
                report.add_uncut(own.triangles);
                report.cache_hits += usize::from(was_cached);
                continue;
            }
            let (id, key, viewport) = (
                largest(context, island),
                context.key(island),
                context.viewport(island),
            );
            let mut state = last_states.remove(&id).unwrap_or_default();
            let trend = state.trend(&key, &viewport);
            state.begin_frame(&key, &viewport);
            if state.shown_for(&key, &viewport).is_none()
                && !state.walks_bsp()
                && let Some(cached) =
                    self.cache
                        .find(&context.eye, context.member_stamps(island), context.meshes)
                && cached.holds_on(&viewport)
            {
                state.show_cached(key, cached);
            }
            let shown = state.shown_for(&key, &viewport);
            if shown.is_some_and(|result| result.is_final(context.regrouping(island))) {
                report.cache_hits += 1;
                outcomes[position] = state.outcome();
                ranges[position] = self.keep(id, state, true, report);
            } else {
                let (is_shown, request) = (
                    shown.is_some(),
                    Arc::new(context.request(island, key, trend)),
                );
                tasks.push(SortTask {
                    position,
                    request,
                    state,
                    is_shown,
                    is_changing: trend.is_changing,
                    role: context.islands[island].bounds.role,
                    done: None,
                });
            }
        }
        // What has left the view keeps nothing but its place in the cache.
        drop(last_states);

        let camera = CameraFrame {
            frame: context.meshes.frame,
            default_order: context.default_order,
            hosts_time: context.hosts_time,
        };
        run_tasks(&mut tasks, scratch, budget, camera);
        for SortTask {
            position,
            request,
            state,
            is_changing,
            done,
            ..
        } in tasks
        {
            let (method, time) = done.unzip();
            outcomes[position] = Outcome {
                time: time.unwrap_or_default(),
                is_bsp_coming: request.is_bsp_coming,
                ..state.outcome()
            };
            drop(request);
            match state.shown() {
                Some(result) if method != Some(Method::Cached) => report.batching += result.writing,
                _ => report.cache_hits += 1,
            }

            ranges[position] = self.keep(
                largest(context, islands[position]),
                state,
                !is_changing,
                report,
            );
        }
        report.cache_misses = islands.len() - report.cache_hits;
        add_to_report(report, islands, &outcomes, context);
        ranges
            .into_iter()
            .map(|range| range.expect("a rough order never fails"))
            .collect()
    }

    /// Keeps a state for the next frame, and gives its order. An order of meshes that keep changing
    /// would never be asked for again, and is not cached.
    fn keep(
        &mut self,
        id: MeshId,
        mut state: Box<IslandState>,
        caches: bool,
        report: &mut Report,
    ) -> Option<DrawRange> {
        if caches && let Some((eye, result)) = state.take_for_cache() {
            self.cache.insert(eye, result);
        }
        let result = state.shown()?;
        report.counts += result.counts;
        report.is_by_pixels |= result
            .coverage
            .is_some_and(|coverage| coverage.is_pixel_exact);
        report.may_improve |= state.may_improve;
        report.refusal = report.refusal.take().or_else(|| state.refusal().cloned());
        let range = DrawRange::whole(Arc::clone(&result.order), Arc::clone(&result.ids));
        self.states.insert(id, state);
        Some(range)
    }

    /// The largest mesh of each island that keeps having too little time.
    pub(in crate::scene) fn overloaded(&self) -> impl Iterator<Item = MeshId> {
        let overloaded = self
            .states
            .iter()
            .filter(|(_, state)| state.is_overloaded());
        overloaded.map(|(&largest, _)| largest)
    }

    /// Gives the jobs that have no thread the time until `slice`, and one of them a step at least.
    pub(in crate::scene) fn advance_jobs(&self, slice: Deadline) {
        let _ = self
            .states
            .values()
            .any(|state| state.advance_job(slice) && slice.has_passed());
    }

    /// Returns the size of what stays.
    pub(in crate::scene) fn trim_cache(&mut self, most_bytes: usize) -> usize {
        self.cache.trim(most_bytes)
    }

    pub(in crate::scene) fn memory_bytes(&self) -> usize {
        self.cache.memory_bytes()
            + self
                .states
                .values()
                .map(|state| state.memory_bytes())
                .sum::<usize>()
    }
}
