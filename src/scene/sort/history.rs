//! What each method has cost one island, and which have refused it.

use std::time::Duration;

use super::request::{CacheKey, Prebuilt, SortRequest};
use crate::{
    Error, Limit,
    geometry::triangles_in,
    method::{Costs, Method},
};

/// The least that a triangle takes on a desktop. Larger inputs are never begun.
const LEAST_SWEEP_COST: Duration = Duration::from_nanos(150);
const LEAST_INSERTION_COST: Duration = Duration::from_nanos(500);
const LEAST_PAPER_COST: Duration = Duration::from_micros(5);
/// So few dynamic triangles are fitted into a BSP however late the frame is. Uncut, they take less
/// time than a sort of the island would.
const FEW_DYNAMIC: usize = 1024;
/// For how many frames a cost is remembered. Each failure doubles that, so a method that keeps
/// failing is tried ever more seldom.
const SHORTEST_MEMORY: u64 = 4;
const LONGEST_MEMORY: u64 = 128;

/// A method may take this many times the time that it was given.
pub(super) const MOST_OVERRUN: f64 = 1.5;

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
    /// Seconds for each triangle in the last two attempts. The lesser counts, since one that was held
    /// up says little about the next.
    costs: [f64; 2],
    measured_at: u64,
    remembered_for: u64,
    refusal: Option<Refusal>,
}

/// The methods that can run out of time or refuse an input.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Bsp,
    Sweep,
    Paper,
    /// This stays the last.
    PartialSweep,
}

impl Kind {
    const COUNT: usize = Self::PartialSweep as usize + 1;

    fn of(method: Method) -> Option<Self> {
        match method {
            Method::Bsp => Some(Self::Bsp),
            Method::Sweep => Some(Self::Sweep),
            Method::Paper(_) => Some(Self::Paper),
            Method::PartialSweep => Some(Self::PartialSweep),
            Method::Cached | Method::Convex | Method::CentroidSort => None,
        }
    }

    /// The triangles that its time depends on.
    fn triangles(self, request: &SortRequest) -> usize {
        match (self, &request.prebuilt) {
            (Self::Bsp, Prebuilt::Bsp(input)) => triangles_in(&input.dynamic_parts),
            _ => request.members.triangles,
        }
    }
}

#[derive(Default)]
pub(super) struct History {
    records: [Record; Kind::COUNT],
    /// The method that made the last order.
    in_use: Option<Kind>,
}

impl History {
    pub(super) fn costs(&self, request: &SortRequest, scope: RefusalScope, frame: u64) -> Costs {
        let cost = |kind: Kind, least: Duration| {
            let (record, triangles) = (&self.records[kind as usize], kind.triangles(request));
            let mut each = least.as_secs_f64();
            if frame < record.measured_at + record.remembered_for {
                each = record.costs[0].min(record.costs[1]);
            }
            // The method in use may overrun, so that an island does not flip.
            if self.in_use == Some(kind) {
                each /= MOST_OVERRUN;
            }
            let is_free = kind == Kind::Bsp && triangles <= FEW_DYNAMIC;
            let cost = Duration::from_secs_f64(if is_free {
                0.0
            } else {
                each * triangles as f64
            });
            self.refusal(kind, request, scope).is_none().then_some(cost)
        };
        let sweep = cost(Kind::Sweep, LEAST_SWEEP_COST);
        Costs {
            bsp: cost(Kind::Bsp, LEAST_INSERTION_COST),
            sweep,
            paper: cost(Kind::Paper, LEAST_PAPER_COST),
            partial_sweep: sweep.and(cost(Kind::PartialSweep, LEAST_SWEEP_COST)),
        }
    }

    pub(super) fn note_attempt(
        &mut self,
        method: Method,
        attempt: Attempt,
        request: &SortRequest,
        frame: u64,
    ) {
        let Some(kind) = Kind::of(method) else {
            return self.in_use = None;
        };
        if !matches!(attempt, Attempt::CutShort(_)) {
            self.in_use = Some(kind);
        }
        let record = &mut self.records[kind as usize];
        let (time, memory) = match attempt {
            Attempt::InTime(time) => (time, record.remembered_for.saturating_sub(1)),
            Attempt::Overran(time) => (time, 2 * record.remembered_for),
            // How much more it needed is not known.
            Attempt::CutShort(time) => (2 * time, 2 * record.remembered_for),
        };
        record.costs = [
            time.as_secs_f64() / kind.triangles(request).max(1) as f64,
            record.costs[0],
        ];
        (record.measured_at, record.remembered_for) =
            (frame, memory.clamp(SHORTEST_MEMORY, LONGEST_MEMORY));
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
