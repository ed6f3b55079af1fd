//! Chooses the plane that divides a set of pieces with the fewest cuts for the progress it makes.
//!
//! Eight planes are improved side by side. Each starts as the best of some planes of pieces, and of
//! planes through an edge of one piece and a corner of another. Then it is tilted again and again
//! onto a corner of a piece that it cuts, which often makes it run along a chain of edges.

use fastrand::Rng;
use fearless_simd::{Level, dispatch, prelude::*};
use glam::Vec4;

use super::{
    problem::{DividingPlane, Problem},
    rating::{CornerId, Planes, Samples},
};
use crate::geometry::{Arena, LANES, LaneSet, Plane, Polygon};

/// Among this few pieces, the first plane that cuts nothing is taken.
const FEW_PIECES: usize = 16;

/// Planes are rated on this many pieces, or on a sixteenth if that is more.
const SAMPLES: usize = 2048;
/// The most rounds of each kind. Twice as many save about 2% of the fragments.
const OWN_ROUNDS: usize = 8;
const FRESH_ROUNDS: usize = 4;
const TILTING_ROUNDS: usize = 24;

#[derive(Clone, Copy, Default)]
struct Candidate {
    corners: [CornerId; 3],
    /// It is the plane of the piece that has these corners.
    is_own: bool,
}

impl Candidate {
    fn own(sample: usize) -> Self {
        let corner = |place| CornerId::new(sample, place);
        Self {
            corners: [corner(1), corner(2), corner(3)],
            is_own: true,
        }
    }
}

/// The best plane that a lane has had.
#[derive(Clone, Copy)]
struct LaneBest {
    candidate: Candidate,
    plane: Vec4,
    cost: f32,
    cuts_nothing: bool,
}

#[derive(Default)]
pub(super) struct PlaneSearch {
    samples: Samples,
    /// For each sample, a bit for each lane whose best plane cuts it, and whose candidate does.
    cut_by: [Vec<u8>; 2],
}

impl PlaneSearch {
    pub(super) fn choose(
        &mut self,
        problem: &Problem,
        arena: &Arena,
        polygons: &[Polygon],
    ) -> DividingPlane {
        if polygons.len() == 1 {
            return problem.own_plane(polygons, 0);
        }
        let stride = polygons.len().div_ceil(SAMPLES.max(polygons.len() / 16));
        let corners_of = |sample: usize| arena.spread_corners(polygons[sample * stride]);
        let (count, origin) = (polygons.len().div_ceil(stride), corners_of(0)[0]);
        self.samples
            .fill((0..count).map(corners_of), origin, polygons[0].tolerance);
        self.cut_by
            .iter_mut()
            .for_each(|bits| bits.resize(count, 0));
        let mut search = Search {
            samples: &self.samples,
            cut_by: &mut self.cut_by,
            lane_bests: [LaneBest {
                candidate: Candidate::default(),
                plane: Vec4::ZERO,
                cost: f32::INFINITY,
                cuts_nothing: false,
            }; LANES],
            best: 0,
            random: Rng::with_seed(polygons.len() as u64 ^ origin.x.to_bits()),
        };
        dispatch!(Level::new(), simd => search.run(simd, |sample| *problem.plane_of(polygons[sample * stride])));
        let Candidate { corners, is_own } = search.lane_bests[search.best].candidate;
        let points = corners.map(|corner| corners_of(corner.sample())[corner.place()]);
        match (!is_own).then(|| Plane::through(points)).flatten() {
            Some(plane) => DividingPlane { plane, owner: None },
            None => problem.own_plane(polygons, corners[0].sample() * stride),
        }
    }
}

struct Search<'a> {
    samples: &'a Samples,
    cut_by: &'a mut [Vec<u8>; 2],
    lane_bests: [LaneBest; LANES],
    /// The lane with the least cost.
    best: usize,
    random: Rng,
}

impl Search<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, plane_of: impl Fn(usize) -> Plane) {
        let count = self.samples.len();
        let owners = count.min(OWN_ROUNDS * LANES);
        let first_fresh = owners.div_ceil(LANES);
        let first_tilt = first_fresh + FRESH_ROUNDS.min(1 + count / 4);
        let tilts = TILTING_ROUNDS.min(1 + count / 2);
        for round in 0..first_tilt + tilts {
            let (mut candidates, mut planes) = ([Candidate::default(); LANES], Planes::default());
            // Lanes search independently until the last rounds, to avoid sharing one local minimum.
            let is_late = round >= first_tilt + tilts * 3 / 4;
            for (lane, candidate) in candidates.iter_mut().enumerate() {
                let plane = if round < first_fresh {
                    let sample = (round * LANES + lane).min(owners - 1) * count / owners;
                    *candidate = Candidate::own(sample);
                    self.samples.relative(&plane_of(sample))
                } else {
                    let (bits, parent) =
                        (self.random.u64(..), if is_late { self.best } else { lane });
                    let tilted = (round >= first_tilt).then(|| self.tilted(parent, bits));
                    candidate.corners = tilted.flatten().unwrap_or_else(|| self.fresh(bits));
                    self.samples.plane_through(candidate.corners)
                };
                planes.set(lane, plane);
            }
            self.keep_better(simd, &candidates, &planes);
            let has_seen_enough = count <= FEW_PIECES || round + 1 >= first_tilt;
            if has_seen_enough && self.lane_bests[self.best].cuts_nothing {
                return;
            }
        }
    }

    /// Takes 24 random bits.
    #[inline(always)]
    fn any_sample(&self, bits: u64) -> usize {
        (((bits & 0xff_ffff) * self.samples.len() as u64) >> 24) as usize
    }

    /// An edge of one sample and a corner of another.
    #[inline(always)]
    fn fresh(&self, bits: u64) -> [CornerId; 3] {
        let (own, other) = (self.any_sample(bits), self.any_sample(bits >> 24));
        // A triangle's first corner fills two places, so the edge starts at a later one.
        let from = 1 + (bits >> 48) as u8 as usize % 3;
        [
            CornerId::new(own, from),
            CornerId::new(own, (from + 1) % 4),
            CornerId::new(other, (bits >> 62) as usize),
        ]
    }

    /// A lane's best plane, with one of its corners replaced by that of a piece that it cuts.
    #[inline(always)]
    fn tilted(&self, lane: usize, bits: u64) -> Option<[CornerId; 3]> {
        let (lane_best, start) = (&self.lane_bests[lane], self.any_sample(bits));
        if lane_best.cuts_nothing || lane_best.cost == f32::INFINITY {
            return None;
        }
        let is_cut = |bits: &u8| bits >> lane & 1 == 1;
        let (before, after) = self.cut_by[0].split_at(start);
        let cut = (after.iter().position(is_cut).map(|at| start + at))
            .or_else(|| before.iter().position(is_cut))?;
        let mut corners = lane_best.candidate.corners;
        corners[(bits >> 48) as u8 as usize % 3] = self.samples.overhang(cut, lane_best.plane);
        Some(corners)
    }

    /// Each candidate that beats the best plane of its lane replaces it.
    #[inline(always)]
    fn keep_better<S: Simd>(&mut self, simd: S, candidates: &[Candidate; LANES], planes: &Planes) {
        let [by_bests, by_candidates] = &mut *self.cut_by;
        let (ratings, mut improved) = (self.samples.rate(simd, planes, by_candidates), 0_u8);
        for lane in 0..LANES {
            improved |= u8::from(ratings.costs[lane] < self.lane_bests[lane].cost) << lane;
        }
        if improved == 0 {
            return;
        }
        for lane in LaneSet(improved.into()) {
            self.lane_bests[lane] = LaneBest {
                candidate: candidates[lane],
                plane: planes.get(lane),
                cost: ratings.costs[lane],
                cuts_nothing: ratings.cuts[lane] == 0.0,
            };
            if ratings.costs[lane] < self.lane_bests[self.best].cost {
                self.best = lane;
            }
        }
        for (held, new) in by_bests.iter_mut().zip(by_candidates) {
            *held = *held & !improved | *new & improved;
        }
    }
}
