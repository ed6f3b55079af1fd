//! What one camera keeps about one island: the order on show, and the job that improves it.

use std::{sync::Arc, time::Duration};

use super::{
    blame::Outcome,
    context::Trend,
    floor::Floor,
    history::{Attempt, History, RefusalScope},
    methods::{Workspace, run},
    request::{CacheKey, SortRequest},
    result::SortResult,
    scratch::{MOST_IDLE_FRAMES, Scratch},
};
use crate::{
    Error,
    geometry::{Eye, Stamp, Viewport},
    method::{Facts, Failure, Freedom, MOST_OVERRUN, Method, Structure},
    order::{BspOrder, Thresholds},
    scene::{
        bsp::SETTLING_FRAMES,
        indices::{IslandOrder, SpareBuffers},
        input::{DefaultOrder, SortKey},
    },
    work::{Budget, Deadline, Job, Queue, Stopwatch, block_on},
};

/// A job is started once an island and its view have kept still for this many frames. A single one
/// often falls between two steps of a game's physics.
const FRAMES_TO_REST: u32 = 2;

/// An island is overloaded once it has had too little time for this many orders in a row.
const ORDERS_TO_OVERLOAD: u32 = 3;

/// Roughly what making and uploading the vertices of a cut takes on a desktop.
const UPLOAD_COST: Duration = Duration::from_nanos(150);

/// What all islands of one camera share while they are sorted.
#[derive(Clone, Copy)]
pub(super) struct CameraFrame<'a> {
    pub frame: u64,
    pub default_order: DefaultOrder<'a>,
    /// The hosts of details get this much, however little is left.
    pub hosts_time: Option<Duration>,
}

struct SortJob {
    job: Job<Result<Option<SortResult>, Error>>,
    method: Method,
    request: Arc<SortRequest>,
}

#[derive(Default)]
pub(super) struct IslandState {
    /// The last order, and what it was made for.
    shown: Option<(CacheKey, SortResult)>,
    /// The stamp of the structure that was at hand then.
    structure: Stamp,
    /// For how many frames the key has stayed the same.
    frames_at_rest: u32,
    /// How many of the last orders had no time to compare all triangles.
    poor_orders: u32,
    history: History,
    floor: Floor,
    job: Option<SortJob>,
    /// With the stamp of its BSP.
    bsp_order: Option<(Stamp, BspOrder)>,
    /// The order before the one on show. Its memory is reused a frame later, when nothing draws it.
    retired: Option<Arc<IslandOrder>>,
    spare: SpareBuffers,
    /// Why `Auto` stands in for the paper's strategy, and why no exact method can.
    paper_refusal: Option<Error>,
    limit_passed: Option<Error>,
    /// The eye in world space that the order on show was made for, if it is yet to be cached.
    uncached_for: Option<Eye>,
    pub may_improve: bool,
}

impl IslandState {
    /// Call once a frame, first. Takes the result of a job that has ended, or cancels it if the
    /// island or its view has changed.
    pub(super) fn begin_frame(&mut self, key: &CacheKey, viewport: &Viewport) {
        let is_at_rest = self.shown_for(key, viewport).is_some();
        self.frames_at_rest = if is_at_rest {
            self.frames_at_rest.saturating_add(1)
        } else {
            0
        };
        self.job.take_if(|_| !is_at_rest);
        self.may_improve = false;
        if let Some(order) = self.retired.take().and_then(Arc::into_inner) {
            self.spare.recycle(order);
        }
        if self.frames_at_rest > MOST_IDLE_FRAMES {
            self.spare = SpareBuffers::default();
        }
        if let Some(outcome) = self.job.as_ref().and_then(|own| own.job.take())
            && let Some(SortJob {
                method, request, ..
            }) = self.job.take()
        {
            match outcome.unwrap_or_else(|message| Err(Error::Panicked { message })) {
                Ok(Some(result)) => self.show(method, result, &request),
                Ok(None) => {}
                Err(error) => self.history.note_refusal(method, Some(error), &request),
            }
        }
    }

    /// The order on show, if it was made for this key and holds on this screen.
    pub(super) fn shown_for(&self, key: &CacheKey, viewport: &Viewport) -> Option<&SortResult> {
        let (last, result) = self.shown.as_ref()?;
        (last == key && result.holds_on(viewport)).then_some(result)
    }

    pub(super) fn shown(&self) -> Option<&SortResult> {
        self.shown.as_ref().map(|(_, result)| result)
    }

    /// Whether its last order came from a BSP. A cached sweep has other cuts, which would have to be
    /// uploaded, so then the cache is not asked.
    pub(super) fn walks_bsp(&self) -> bool {
        self.history.is_using_bsp()
    }

    pub(super) fn show_cached(&mut self, key: CacheKey, result: SortResult) {
        (self.shown, self.job, self.uncached_for) = (Some((key, result)), None, None);
    }

    fn show(&mut self, method: Method, result: SortResult, request: &SortRequest) {
        let is_exact = result.inexact == 0;
        if is_exact {
            self.history.note_refusal(method, None, request);
        }
        let is_worth_caching = is_exact && !method.walks_structure() && method != Method::Rough;
        self.uncached_for = is_worth_caching.then_some(request.eye);
        self.retired = self
            .shown
            .replace((request.key, result))
            .map(|(_, last)| last.order);
        self.structure = request.prebuilt.stamp();
    }

    /// The order on show and its eye, once, if it belongs in the cache.
    pub(super) fn take_for_cache(&mut self) -> Option<(Eye, &SortResult)> {
        self.uncached_for.take().zip(self.shown())
    }

    pub(super) fn trend(&self, key: &CacheKey, viewport: &Viewport) -> Trend {
        let is_mostly_presorted =
            |own: &SortResult| own.inexact == 0 && 2 * own.presorted > own.counts.triangles;
        Trend {
            is_recurring: (self.shown.as_ref()).is_some_and(|(last, result)| {
                last != key || !result.holds_on(viewport) || result.inexact > 0
            }),
            is_changing: self
                .shown
                .as_ref()
                .is_some_and(|(last, _)| last.content != key.content),
            is_mostly_presorted: self.shown().is_some_and(is_mostly_presorted),
            falls_back_to_auto: self.paper_refusal.is_some(),
        }
    }

    pub(super) fn is_overloaded(&self) -> bool {
        self.poor_orders >= ORDERS_TO_OVERLOAD
    }

    pub(super) fn refusal(&self) -> Option<&Error> {
        let is_inexact = self.shown().is_some_and(|result| result.inexact > 0);
        self.limit_passed
            .as_ref()
            .filter(|_| is_inexact)
            .or(self.paper_refusal.as_ref())
    }

    /// Of the order on show, as if that had taken no time.
    pub(super) fn outcome(&self) -> Outcome {
        let of_result = |result: &SortResult| Outcome {
            inexact: result.inexact,
            too_small: result.too_small,
            left_whole: result.left_whole,
            wrong_pixels: result.wrong_pixels,
            is_refused: self.limit_passed.is_some(),
            is_crowded: self.history.is_crowded(),
            ..Outcome::default()
        };
        self.shown().map(of_result).unwrap_or_default()
    }

    /// Puts the best order on show that there is time for, and sees that a better one follows.
    /// `is_shown` tells whether the order on show holds for the request. Returns the method used.
    pub(super) fn sort(
        &mut self,
        request: &Arc<SortRequest>,
        is_shown: bool,
        scratch: &mut Scratch,
        budget: &Budget,
        camera @ CameraFrame { frame, .. }: CameraFrame,
    ) -> Method {
        let has_budget = budget.deadline().is_set();
        let scope = match (has_budget, self.frames_at_rest) {
            (true, _) => RefusalScope::SimilarMeshes,
            (false, 0) => RefusalScope::SameMeshes,
            (false, _) => RefusalScope::SameView,
        };
        // Improving an order is left to a job, unless a new structure has made that quick.
        let is_best_in_reach =
            |shown: &SortResult| shown.inexact == 0 || self.structure == request.prebuilt.stamp();
        let is_cached = is_shown && has_budget && self.shown().is_some_and(is_best_in_reach);
        let uses_proxies = !is_cached
            && !request.too_small.is_empty()
            && request.prebuilt.structure() == Structure::None
            && self.history.suits_splitting(request, frame);
        let with_proxies = uses_proxies.then(|| request.with_proxies());
        let for_now = with_proxies.as_ref().unwrap_or(request);
        let mut facts = Facts {
            strategy: request.strategy,
            has_screen: true,
            is_cached,
            structure: request.prebuilt.structure(),
            freedom: request.members.freedom,
            has_thick_layers: request.members.has_thick_layers,
            suits_splitting: false,
            time_left: budget.deadline().time_left(),
            costs: self.history.costs(for_now, scope, frame),
        };
        facts.suits_splitting =
            facts.has_choice_of_splitting() && self.history.suits_splitting(for_now, frame);
        // Each failure rules a method out, and a rough order never fails.
        let mut budget = budget.clone();
        let method = loop {
            let method = Method::choose(&facts);
            if method == Method::Cached {
                break method;
            }
            match self.attempt(method, for_now, scratch, &budget, camera) {
                Ok(()) => break method,
                Err(failure) => facts.costs.rule_out(method, failure),
            }
            // A sweep that is in use keeps its time when another method was tried in vain, or the picture
            // would flip.
            match self.history.is_sweeping() && !method.is_sweep() {
                true => budget = budget.restarted(facts.time_left),
                false => facts.time_left = budget.deadline().time_left(),
            }
        };

        let is_poor = match method {
            Method::Rough => facts.freedom != Freedom::SortOnly,
            Method::ScreenSweep => self.history.coarseness.thresholds().min_compared_size > 0.0,
            _ => false,
        };
        if method != Method::Cached {
            self.poor_orders =
                (self.poor_orders + 1) * u32::from(is_poor && !request.is_bsp_coming);
        }
        self.paper_refusal = self.history.paper_refusal(request);
        self.limit_passed = self.history.limit_passed(request);
        if self
            .shown()
            .is_some_and(|shown| !shown.is_final(request.regrouping))
        {
            if self.frames_at_rest >= FRAMES_TO_REST && self.job.is_none() && has_budget {
                self.start_job(request, frame);
            }
            // Even where every method has refused, meshes that have settled may still get a BSP.
            let is_settling = u64::from(self.frames_at_rest) <= SETTLING_FRAMES;
            self.may_improve = is_settling || self.job.is_some() || request.is_bsp_coming;
        }
        method
    }

    /// Runs a method, and puts its order on show.
    fn attempt(
        &mut self,
        method: Method,
        request: &SortRequest,
        scratch: &mut Scratch,
        budget: &Budget,
        camera: CameraFrame,
    ) -> Result<(), Failure> {
        let (started, time_given) = (Stopwatch::start(), budget.deadline().time_left());
        let (bsp_order, spare) = (&mut self.bsp_order, &mut self.spare);
        let thresholds =
            time_given.map_or(Thresholds::EXACT, |_| self.history.coarseness.thresholds());
        let outcome = block_on(run(
            method,
            request,
            Workspace {
                scratch,
                bsp_order,
                spare,
                thresholds,
                floor: &mut self.floor,
                default_order: camera.default_order,
                budget,
            },
        ));
        let attempt = match &outcome {
            Ok(Some(result)) => {
                let new_cuts = if method.walks_structure() {
                    0
                } else {
                    result.counts.cuts
                };
                let time = started.elapsed().saturating_sub(result.writing)
                    + UPLOAD_COST * new_cuts as u32;
                let has_overrun =
                    time_given.is_some_and(|given| time > given.mul_f64(MOST_OVERRUN));
                if has_overrun {
                    Attempt::Overran(time)
                } else {
                    Attempt::InTime(time)
                }
            }
            _ => Attempt::CutShort(started.elapsed()),
        };
        self.history
            .note_attempt(method, attempt, time_given, request, camera.frame);
        match outcome {
            Ok(Some(result)) => {
                self.show(method, result, request);
                self.job = None;
                Ok(())
            }
            Ok(None) => Err(Failure::OutOfTime),
            Err(error) => {
                self.history.note_refusal(method, Some(error), request);
                Err(Failure::Refused)
            }
        }
    }

    /// Starts on the exact order, unless every method has refused.
    fn start_job(&mut self, request: &Arc<SortRequest>, frame: u64) {
        let mut facts = Facts {
            costs: self.history.costs(request, RefusalScope::SameView, frame),
            has_screen: true,
            freedom: request.members.freedom,
            has_thick_layers: request.members.has_thick_layers,
            ..Facts::unlimited(request.strategy, request.prebuilt.structure())
        };
        facts.suits_splitting =
            facts.has_choice_of_splitting() && self.history.suits_splitting(request, frame);
        let method = Method::choose(&facts);
        // Any other method would cut what must stay whole, as the order on show has.
        let is_in_vain = facts.freedom == Freedom::KeepSomeWhole && !method.is_sweep();
        if !method.is_exact() || is_in_vain {
            return;
        }
        let (request, moved) = (Arc::clone(request), Arc::clone(request));
        let job = Job::start(Queue::Orders, async move |budget| {
            let (scratch, bsp_order, spare, floor) = &mut Default::default();
            run(
                method,
                &moved,
                Workspace {
                    scratch,
                    bsp_order,
                    spare,
                    thresholds: Thresholds::EXACT,
                    floor,
                    default_order: &|_| SortKey::default(),
                    budget: &budget,
                },
            )
            .await
        });
        self.job = Some(SortJob {
            job,
            method,
            request,
        });
    }

    /// Gives a job that has no thread the time until `slice`. Returns whether there was one.
    pub(super) fn advance_job(&self, slice: Deadline) -> bool {
        let suspended = self.job.as_ref().filter(|own| own.job.is_suspended());
        suspended.inspect(|own| own.job.advance(slice)).is_some()
    }

    /// Without an order that the cache holds too.
    pub(super) fn memory_bytes(&self) -> usize {
        let unshared = self
            .shown()
            .filter(|own| Arc::strong_count(&own.stamps) == 1 || self.job.is_some());
        size_of::<Self>()
            + self.spare.memory_bytes()
            + self
                .retired
                .as_ref()
                .map_or(0, |order| order.memory_bytes())
            + unshared.map_or(0, |own| own.order.memory_bytes())
            + self.job.as_ref().map_or(0, |own| own.job.memory_bytes())
            + self
                .bsp_order
                .as_ref()
                .map_or(0, |(_, order)| order.memory_bytes())
    }
}
