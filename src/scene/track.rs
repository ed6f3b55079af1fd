//! One camera's orders of one island: the one on show, earlier ones, and one that is under way.

use std::{cell::LazyCell, sync::Arc};

use super::{
    background::{Background, Delivery},
    clock::Clock,
    experience::{Experience, is_rough},
    finished::Finished,
    plan::{Fit, Plan, Situation},
    recent::{Recent, Recents},
    stopgap::by_centroid,
    task::{Task, Work},
    view::Snapshot,
    wish::{Key, Purpose, Wish},
    workspace::{Aim, Carryover, Scratch, Workspace},
};
use crate::{
    Error,
    geometry::{Stamp, triangles_in},
    order::{Depth, Frustum, ViewCache},
    work::{Budget, Deadline, block_on, jobs_have_threads},
};

/// Smaller islands are not worth a job that only serves later frames.
const FORECAST_FROM: usize = 200;

/// A limit that was passed.
pub(super) struct Refusal {
    pub error: Error,
    /// `None` if it was only foreseen.
    key: Option<Key>,
    was_swept: bool,
}

#[derive(Default)]
pub(super) struct Track {
    pub finished: Finished,
    /// What `finished` was made for, and how.
    shown: Option<(Purpose, Plan)>,
    /// The last that was served, and the content that it shows.
    last_snapshot: Option<(Stamp, Arc<Snapshot>)>,
    /// Exact orders of the present content.
    cache: ViewCache<Key, Finished>,
    recents: Recents,
    background: Background,
    carryover: Carryover,
    pub refusal: Option<Refusal>,
    /// Why one of the paper's strategies gave up, and on which content.
    pub declined: Option<(Error, Stamp)>,
    experience: Experience,
    /// An order has come from the background, and no frame has judged it yet.
    has_news: bool,
}

impl Track {
    pub(super) fn last_key(&self) -> Option<&Key> {
        self.shown.as_ref().map(|(purpose, _)| &purpose.key)
    }

    pub(super) fn snapshot_of(&self, content: Stamp) -> Option<&Snapshot> {
        let (own, snapshot) = self.last_snapshot.as_ref()?;
        (*own == content).then_some(snapshot)
    }

    /// Some limits depend on the view or the method. So another method gets its try at once, and
    /// another view once it stays.
    fn is_refused(&self, wish: &Wish, is_repeated: bool) -> bool {
        let Some(Refusal {
            key: Some(key),
            was_swept,
            ..
        }) = &self.refusal
        else {
            return false;
        };
        let wanted = &wish.purpose.key;
        key.content == wanted.content
            && *was_swept == wish.task.is_sweep()
            && (key == wanted || !is_repeated)
    }

    /// Whether waiting would not improve the order on show. `groups` are those that want long runs.
    pub(super) fn is_final(&self, groups: Option<Stamp>) -> bool {
        let suits = |groups| groups == self.finished.groups && !self.finished.has_short_runs;
        let is_best = self.finished.in_doubt == 0 && groups.is_none_or(suits);
        is_best
            || self.last_key().is_some()
                && self.refusal.as_ref().and_then(|own| own.key.as_ref()) == self.last_key()
    }

    /// Shows the final order for `key` if that is at hand, and returns whether it is.
    pub(super) fn recall(
        &mut self,
        key: &Key,
        frustum: Option<&Frustum>,
        groups: Option<Stamp>,
        time: f64,
    ) -> bool {
        self.collect(key, frustum, time);
        if !self.shows(key, frustum)
            && self.cache.touch(key)
            && let Some(cached) = self.cache.newest().cloned()
        {
            self.show(
                cached,
                Purpose {
                    key: key.clone(),
                    frustum: None,
                },
                Plan::Attempt,
            );
        }
        let is_final = self.shows(key, frustum) && self.is_final(groups);
        if is_final {
            self.background.stop();
        }
        is_final
    }

    fn shows(&self, key: &Key, frustum: Option<&Frustum>) -> bool {
        (self.shown.as_ref()).is_some_and(|(purpose, _)| purpose.covers(key, frustum))
    }

    fn show(&mut self, finished: Finished, purpose: Purpose, plan: Plan) {
        if self
            .last_key()
            .is_some_and(|last| last.content != purpose.key.content)
        {
            self.cache = ViewCache::default();
        }
        let before = std::mem::replace(&mut self.finished, finished);
        if !Arc::ptr_eq(&before.order, &self.finished.order) {
            match plan {
                Plan::Recent => self.background.recycle(before),
                _ => self.carryover.spare = before,
            }
        }
        self.shown = Some((purpose, plan));
    }

    /// Takes in the results of the jobs that have ended.
    fn collect(&mut self, wanted: &Key, frustum: Option<&Frustum>, time: f64) {
        while let Some(delivery) = self.background.collect() {
            self.take_in(delivery, wanted, frustum, time);
        }
    }

    fn take_in(&mut self, delivery: Delivery, wanted: &Key, frustum: Option<&Frustum>, time: f64) {
        let Delivery {
            purpose,
            is_forecast,
            task,
            result,
        } = delivery;
        self.has_news = true;
        match result {
            Ok(finished) if !is_forecast && purpose.covers(wanted, frustum) => {
                self.show(finished, purpose.clone(), Plan::Attempt);
                self.remember_shown(purpose, &task, time);
            }
            Ok(finished) => {
                self.refusal = None;
                self.recents
                    .add(Recent::new(&task.snapshot, finished), time);
            }
            Err(error) if is_forecast => {
                self.refusal.get_or_insert(Refusal {
                    error,
                    key: None,
                    was_swept: true,
                });
            }
            Err(error) => self.note_error(error, purpose.key, &task),
        }
    }

    fn remember_shown(&mut self, Purpose { key, frustum }: Purpose, task: &Task, time: f64) {
        self.refusal = None;
        self.recents
            .add(Recent::new(&task.snapshot, self.finished.clone()), time);
        let is_dear = matches!(task.work, Work::Sweep { .. } | Work::Paper(..));
        if !is_dear {
            self.cache = ViewCache::default();
        } else if frustum.is_none() && !self.cache.touch(&key) {
            (self.cache).insert(key, self.finished.clone(), self.finished.memory_bytes());
        }
    }

    fn note_error(&mut self, error: Error, key: Key, task: &Task) {
        match task.work {
            Work::Paper(..) => self.declined = Some((error, key.content)),
            _ => {
                self.refusal = Some(Refusal {
                    error,
                    key: Some(key),
                    was_swept: task.is_sweep(),
                })
            }
        }
        self.shown = None;
    }

    /// Puts the best order on show that there is time for, and sees that a better one follows.
    /// Returns false if one of the paper's strategies has declined, so that nothing is on show.
    pub(super) fn serve(
        &mut self,
        wish: &Wish,
        clock: Clock,
        scratch: &mut Scratch,
        budget: &Budget,
    ) -> bool {
        let (Purpose { key, frustum }, now) = (&wish.purpose, &wish.task.snapshot);
        self.last_snapshot = Some((key.content, Arc::clone(now)));
        let is_repeated = self.shows(key, frustum.as_ref());
        let was_attempted = matches!(self.shown, Some((_, Plan::Attempt | Plan::Sketch)));
        let has_deadline = budget.deadline().is_set();
        if is_repeated && has_deadline && (was_attempted || self.background.is_running()) {
            self.background.order(wish);
            return true;
        }
        self.experience.keep_if_of(wish.task.is_sweep());
        let is_refused = self.is_refused(wish, is_repeated);
        // Without threads, forecasts would only take the time that ends the need for them.
        let is_worthwhile = jobs_have_threads() || wish.task.is_sweep() && !wish.awaits_host;
        let may_forecast =
            has_deadline && is_worthwhile && triangles_in(&now.parts) >= FORECAST_FROM;
        if may_forecast {
            self.background.observe(now, &clock);
        }
        if may_forecast && self.situation(wish, clock, budget).is_too_slow {
            // Waking may come late, and what follows needs time too.
            (self.background).wait_if_due(clock.frame, budget.for_one_part_in(2).deadline());
            self.collect(key, frustum.as_ref(), clock.time);
        }
        let Some((finished, plan)) = self.order(wish, is_refused, clock, scratch, budget) else {
            return false;
        };
        self.show(finished, wish.purpose.clone(), plan);
        let is_exact = self.finished.in_doubt == 0;
        if is_exact {
            self.remember_shown(wish.purpose.clone(), &wish.task, clock.time);
        }
        if self.is_refused(wish, is_repeated)
            || is_exact && !self.experience.is_pausing_attempts(clock.frame)
        {
            self.background.stop();
        } else if is_repeated {
            self.background.order(wish);
        } else if may_forecast && self.experience.wants_forecasts(clock.frame) {
            self.background.order_ahead(wish, &clock);
        }
        true
    }

    fn situation(&self, wish: &Wish, clock: Clock, budget: &Budget) -> Situation {
        let (time_left, job) = (
            budget.deadline().time_left(),
            self.background.typical_ordering_time(),
        );
        (self.experience).situation(wish.cost, time_left, job, clock.frame)
    }

    /// Also tells where the order came from.
    fn order(
        &mut self,
        wish: &Wish,
        is_refused: bool,
        clock: Clock,
        scratch: &mut Scratch,
        budget: &Budget,
    ) -> Option<(Finished, Plan)> {
        let (now, situation) = (&*wish.task.snapshot, self.situation(wish, clock, budget));
        let recent = LazyCell::new(|| {
            situation
                .time_left
                .and(self.recents.nearest(clock.time))?
                .matched_to(now)
        });
        let fit = || recent.as_ref().map_or(Fit::None, |own| own.fit(now));
        let plan = match is_refused {
            true => Plan::Centroid,

            false => situation.plan(fit),
        };
        let was_attempted = matches!(self.shown, Some((_, Plan::Attempt)));
        let aim = match plan {
            Plan::Attempt
                if (self.experience.was_last_attempt_slow() || !was_attempted)
                    && fit() == Fit::Close =>
            {
                Aim::ExactOrNothing
            }
            Plan::Sketch => Aim::Sketch,
            _ => Aim::AsFarAsItGets,
        };
        let workspace = &mut Workspace {
            scratch,
            own: &mut self.carryover,
            budget,
            aim,
            is_for_later: false,
        };
        let attempt = matches!(plan, Plan::Attempt | Plan::Sketch)
            .then(|| block_on(wish.task.run(workspace)));
        let error = attempt
            .as_ref()
            .and_then(|result| result.as_ref().err().cloned());
        let attempt = attempt.and_then(Result::ok);
        match &attempt {
            Some(sketch) if plan == Plan::Sketch && sketch.in_doubt > 0 => {
                self.experience.note_sketch(sketch, clock.frame)
            }
            // The first walk after a pause has much to catch up on, so it says little.
            Some(own)
                if own.in_doubt == 0
                    && !wish.task.is_sweep()
                    && !was_attempted
                    && budget.with_grace().is_spent() => {}
            Some(own) => (self.experience).note_attempt(
                own.in_doubt > 0 || budget.with_grace().is_spent(),
                clock.frame,
            ),
            None => {}
        }
        let (finished, plan) = match attempt {
            Some(own) if own.in_doubt == 0 || !is_rough(&own) && fit() != Fit::Close => (own, plan),
            _ if let Some(recent) = &*recent => (
                recent.reuse(now, wish.stopgap_depth, workspace),
                Plan::Recent,
            ),
            // For sprites a sort is right.
            Some(rough) if matches!(wish.stopgap_depth, Depth::FromEye(_)) => (rough, plan),
            _ => (
                by_centroid(
                    now,
                    wish.stopgap_depth,
                    wish.task.wants_long_runs,
                    workspace,
                ),
                plan,
            ),
        };
        let has_news = std::mem::take(&mut self.has_news);
        if finished.in_doubt > 0 {
            let drawn = if plan == Plan::Recent {
                fit()
            } else {
                Fit::None
            };
            (self.experience).note_late_frame(drawn, has_news, clock.frame);
        }
        if let Some(error) = error {
            self.note_error(error, wish.purpose.key.clone(), &wish.task);
            if matches!(wish.task.work, Work::Paper(..)) {
                return None;
            }
        }
        Some((finished, plan))
    }

    pub(super) fn lend(&self, slice: Deadline) {
        self.background.lend(slice);
    }

    pub(super) fn memory_bytes(&self) -> usize {
        size_of::<Self>()
            + self.cache.memory_bytes().max(self.finished.memory_bytes())
            + self.recents.memory_bytes_beside(&self.finished)
            + self.carryover.memory_bytes()
            + self.background.memory_bytes()
    }
}
