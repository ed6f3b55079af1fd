//! What each method has cost one island, and which have refused it.

use std::time::Duration;

use super::{
    coarseness::Coarseness,
    request::{CacheKey, Prebuilt, SortRequest},
};
use crate::{
    Error, Limit, Strategy,
    geometry::triangles_in,
    method::{Costs, MOST_OVERRUN, Method, PLANNED_OVERRUN},
    order::{CROWDED_FOR_SCREEN_SWEEP, suits_splitting},
};

/// The least that a triangle takes on a desktop. Larger inputs are never begun.
const LEAST_SCREEN_SWEEP_COST: Duration = Duration::from_nanos(60);
const LEAST_SWEEP_COST: Duration = Duration::from_nanos(150);
const LEAST_SPLIT_COST: Duration = Duration::from_nanos(250);
const LEAST_INSERTION_COST: Duration = Duration::from_nanos(500);
const LEAST_PAPER_COST: Duration = Duration::from_micros(5);
/// So few dynamic triangles are fitted into a BSP however late the frame is, unless that has proved slow.
/// Uncut, they take less time than a sort of the island would.
const FEW_DYNAMIC: usize = 1024;
/// For how many frames a cost is remembered. Each failure doubles that, so a method that keeps
/// failing is tried ever more seldom.
const SHORTEST_MEMORY: u64 = 4;
const LONGEST_MEMORY: u64 = 128;

/// How an attempt went.
#[derive(Clone, Copy)]
pub(super) enum Attempt {
    InTime(Duration),
    /// It gave an order, but took longer than it had.
    Overran(Duration),
    CutShort(Duration),
}

/// For which inputs a refusal still counts.
#[derive(Clone, Copy)]
pub(super) enum RefusalScope {
    /// Some limits depend on the view, so a view that stays gets its own try.
    SameView,
    SameMeshes,
    /// About as many triangles in about as much space. A frame has no time to find out again.
    SimilarMeshes,
}

struct Refusal {
    error: Error,
    key: CacheKey,
    triangles: usize,
    size: f64,
}

#[derive(Default)]
struct Record {
    /// Seconds for each triangle in the last attempts, the latest first. The least counts, since one that
    /// was held up says little about the next.
    costs: [f64; 3],
    measured_at: u64,
    remembered_for: u64,
    refusal: Option<Refusal>,
}

impl Record {
    /// Zero if it is not known.
    fn cost(&self) -> f64 {
        self.costs.into_iter().fold(f64::MAX, f64::min)
    }

    fn is_remembered(&self, frame: u64) -> bool {
        frame < self.measured_at + self.remembered_for
    }
}

/// Whether splitting is likely to be quicker than a sweep.
#[derive(Clone, Copy)]
struct Crowding {
    sampled_at: u64,
    by_sample: bool,
    /// That, until both have been timed.
    in_practice: bool,
}

/// The methods that can run out of time or refuse an input.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Bsp,
    Sweep,
    Split,
    /// This stays the last.
    Paper,
}

impl Kind {
    const COUNT: usize = Self::Paper as usize + 1;

    fn of(method: Method) -> Option<Self> {
        match method {
            Method::Bsp => Some(Self::Bsp),
            Method::Sweep | Method::ScreenSweep => Some(Self::Sweep),
            Method::Split => Some(Self::Split),
            Method::Paper(_) => Some(Self::Paper),

            Method::Cached | Method::Convex | Method::Rough => None,
        }
    }

    /// The triangles that its time depends on. Walking a BSP counts as a few.
    fn triangles(self, request: &SortRequest) -> usize {
        match (self, &request.prebuilt) {
            (Self::Bsp, Prebuilt::Bsp(input)) => {
                triangles_in(&input.dynamic_parts).max(FEW_DYNAMIC)
            }
            _ => request.members.triangles,
        }
    }
}

#[derive(Default)]
pub(super) struct History {
    records: [Record; Kind::COUNT],
    /// The exact method that made the last order.
    in_use: Option<Kind>,
    pub coarseness: Coarseness,
    /// The last sweep was not exact, so an exact one costs more.
    sweep_fell_short: bool,
    /// What samples have found of the island as it is, and with proxies.
    crowding: [Option<Crowding>; 2],
}

impl History {
    pub(super) fn costs(&self, request: &SortRequest, scope: RefusalScope, frame: u64) -> Costs {
        let cost = |kind: Kind, least: Duration| {
            let (record, triangles) = (&self.records[kind as usize], kind.triangles(request));
            let mut each = least.as_secs_f64();
            if record.is_remembered(frame) {
                each = record.cost();
            }
            if self.in_use == Some(kind) {
                each *= PLANNED_OVERRUN / MOST_OVERRUN;
            }
            let mut cost = Duration::from_secs_f64(each * triangles as f64);
            if kind == Kind::Bsp
                && triangles <= FEW_DYNAMIC
                && cost
                    <= LEAST_INSERTION_COST * request.members.triangles.max(4 * FEW_DYNAMIC) as u32
            {
                cost = Duration::ZERO;
            }
            self.refusal(kind, request, scope).is_none().then_some(cost)
        };
        let sweep = match request.strategy {
            Strategy::FewestCuts => cost(Kind::Sweep, LEAST_SWEEP_COST),
            _ if self.coarseness.is_at_limit() => cost(Kind::Sweep, LEAST_SCREEN_SWEEP_COST),
            // Coarser thresholds may yet make it fit.
            _ => cost(Kind::Sweep, LEAST_SCREEN_SWEEP_COST)
                .map(|time| time.min(LEAST_SCREEN_SWEEP_COST * request.members.triangles as u32)),
        };
        Costs {
            bsp: cost(Kind::Bsp, LEAST_INSERTION_COST),
            sweep,
            split: cost(Kind::Split, LEAST_SPLIT_COST),
            paper: cost(Kind::Paper, LEAST_PAPER_COST),
        }
    }

    /// Takes a sample, unless that was done lately.
    pub(super) fn suits_splitting(&mut self, request: &SortRequest, frame: u64) -> bool {
        let known = &mut self.crowding[usize::from(request.proxied.is_some())];
        if let Some(recent) = known.filter(|own| frame < own.sampled_at + LONGEST_MEMORY) {
            return recent.in_practice;
        }
        let by_sample = suits_splitting(
            &request.members.parts,
            &request.eye,
            CROWDED_FOR_SCREEN_SWEEP,
        );
        let in_practice = known
            .filter(|own| own.by_sample == by_sample)
            .map_or(by_sample, |own| own.in_practice);
        *known = Some(Crowding {
            sampled_at: frame,
            by_sample,
            in_practice,
        });
        in_practice
    }

    pub(super) fn note_attempt(
        &mut self,
        method: Method,
        attempt: Attempt,
        time_given: Option<Duration>,
        request: &SortRequest,
        frame: u64,
    ) {
        let Some(kind) = Kind::of(method) else {
            return self.in_use = None;
        };
        if !matches!(attempt, Attempt::CutShort(_)) {
            self.in_use = Some(kind);
        }
        if kind == Kind::Sweep {
            self.sweep_fell_short =
                !self.coarseness.is_exact() || matches!(attempt, Attempt::CutShort(_));
        }
        let record = &mut self.records[kind as usize];
        let is_retry = !record.is_remembered(frame);
        let time = match attempt {
            Attempt::InTime(time) | Attempt::Overran(time) => time,
            // How much more it needed is not known.
            Attempt::CutShort(time) => 2 * time,
        };
        if let Some(given) = time_given.filter(|_| method == Method::ScreenSweep) {
            self.coarseness
                .follow(time.div_duration_f32(given.max(Duration::from_nanos(1))));
        }
        let cost = time.as_secs_f64() / kind.triangles(request).max(1) as f64;
        // After a pause its memory is cold, so that attempt does not count, and one more is made.
        record.costs = match record.costs {
            _ if is_retry => [0.0; 3],
            [0.0, ..] => [cost; 3],
            [last, earlier, _] => [cost, last, earlier],
        };
        let memory = match attempt {
            Attempt::InTime(_) => record.remembered_for * 7 / 8,
            _ if is_retry => 2 * record.remembered_for,
            _ => record.remembered_for,
        };
        (record.measured_at, record.remembered_for) =
            (frame, memory.clamp(SHORTEST_MEMORY, LONGEST_MEMORY));

        let [sweep, split] =
            [Kind::Sweep, Kind::Split].map(|own| self.records[own as usize].cost());
        if sweep.min(split) > 0.0
            && let Some(own) = &mut self.crowding[usize::from(request.proxied.is_some())]
        {
            own.in_practice = split < sweep || own.by_sample && self.sweep_fell_short;
        }
    }

    /// Whether the last sample found that much crosses.
    pub(super) fn is_crowded(&self) -> bool {
        self.crowding.iter().flatten().any(|own| own.by_sample)
    }

    pub(super) fn is_sweeping(&self) -> bool {
        self.in_use == Some(Kind::Sweep)
    }

    pub(super) fn is_using_bsp(&self) -> bool {
        self.in_use == Some(Kind::Bsp)
    }

    pub(super) fn note_refusal(
        &mut self,
        method: Method,
        error: Option<Error>,
        request: &SortRequest,
    ) {
        if let Some(kind) = Kind::of(method) {
            self.records[kind as usize].refusal = error.map(|error| Refusal {
                error,
                key: request.key,
                triangles: kind.triangles(request),
                size: request.size,
            });
        }
    }

    /// Why `Auto` stands in for one of the paper's strategies, if it does.
    pub(super) fn paper_refusal(&self, request: &SortRequest) -> Option<Error> {
        request.strategy.variant()?;
        self.refusal(Kind::Paper, request, RefusalScope::SimilarMeshes)
    }

    /// The limit that stands in the way of an exact order, if one does.
    pub(super) fn limit_passed(&self, request: &SortRequest) -> Option<Error> {
        let refusal = |kind| self.refusal(kind, request, RefusalScope::SimilarMeshes);
        refusal(Kind::Sweep).or_else(|| refusal(Kind::Bsp))
    }

    fn refusal(&self, kind: Kind, request: &SortRequest, scope: RefusalScope) -> Option<Error> {
        let triangles = kind.triangles(request);
        let limit = if kind == Kind::Paper {
            Limit::PaperTriangles
        } else {
            Limit::Triangles
        };
        let is_within = |ratio: f64, a: f64, b: f64| a.max(b) <= ratio * a.min(b);
        let applies = |refusal: &&Refusal| {
            is_within(1.25, refusal.triangles as f64, triangles as f64)
                && match scope {
                    RefusalScope::SameView => refusal.key == request.key,
                    RefusalScope::SameMeshes => refusal.key.content == request.key.content,
                    // Turning can make a box √3 times as long.
                    RefusalScope::SimilarMeshes => is_within(2.0, refusal.size, request.size),
                }
        };
        let remembered = || self.records[kind as usize].refusal.as_ref().filter(applies);
        limit
            .fixed()
            .check(triangles)
            .err()
            .or_else(|| Some(remembered()?.error.clone()))
    }
}
