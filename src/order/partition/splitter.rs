//! Chooses the plane that divides a set of pieces with the fewest cuts for the progress it makes.
//!
//! Candidates are the planes of pieces, and planes through an edge of one piece and a corner of
//! another. The second kind often runs along a chain of edges and cuts little.

use fastrand::Rng;
use glam::{DVec3, Vec3A, Vec4};

use crate::geometry::{Face, Piece, Plane};

/// Planes are rated on this many pieces, or on a sixteenth if that is more.
const SAMPLES: usize = 128;
/// Candidates of the first kind, and of the second. Four times as many save a tenth of the cuts.
const OWN_PLANES: usize = 12;
const CORNER_PLANES: usize = 24;
/// Among this few pieces, the first plane that cuts nothing is taken.
const FEW_PIECES: usize = 16;
/// What a plane costs beside its cuts, and per piece rated. These keep the tree shallow.
const PLANE_COST: f32 = 0.3;
const PIECE_COST: f32 = 0.004;

pub(super) struct Splitter {
    pub plane: Plane,
    /// The piece whose own plane this is.
    pub owner: Option<u32>,
}

/// Four corners of a piece, relative to the first piece. Planes are only rated on these, so `f32`
/// will do.
type Sample = [Vec3A; 4];

#[derive(Clone, Copy)]
enum Candidate {
    PlaneOf(u32),
    /// Three corners, each as a member and an index.
    Through([(u32, usize); 3]),
}

/// The best candidate so far.
struct Best {
    cost: f32,
    cuts_nothing: bool,
    candidate: Candidate,
}

#[derive(Default)]
pub(super) struct Chooser {
    samples: Vec<Sample>,
    /// Every `stride`th member is a sample.
    stride: usize,
    origin: DVec3,
    tolerance: f32,
}

/// The corner of a piece that a sample holds in `place`.
fn sampled_corner(piece: &Piece, place: usize) -> DVec3 {
    piece.point(place * piece.corner_count() / 4)
}

impl Chooser {
    pub(super) fn choose(
        &mut self,
        (faces, plane_of): (&[Face], impl Fn(&Piece) -> Plane),
        store: &[Piece],
        members: &[u32],
    ) -> Splitter {
        let own_plane = |member: u32| Splitter {
            plane: plane_of(&store[member as usize]),
            owner: Some(member),
        };
        if members.len() == 1 {
            return own_plane(members[0]);
        }
        self.sample(faces, store, members);
        let mut best = Best {
            cost: f32::INFINITY,
            cuts_nothing: false,
            candidate: Candidate::PlaneOf(members[0]),
        };
        let is_good_enough = |best: &Best| best.cuts_nothing && members.len() <= FEW_PIECES;
        let stride = members.len().div_ceil(OWN_PLANES);
        let owners = members.len().div_ceil(stride);
        for first in (0..owners).step_by(4) {
            let lanes = four(|lane| {
                let member = members[(first + lane).min(owners - 1) * stride];
                let plane = own_plane(member).plane;
                (
                    plane
                        .normal
                        .as_vec3()
                        .extend(-plane.distance(self.origin) as f32),
                    Candidate::PlaneOf(member),
                )
            });
            self.rate(&lanes, &mut best);
            if is_good_enough(&best) {
                break;
            }
        }
        let mut random = Rng::with_seed(members.len() as u64 ^ self.origin.x.to_bits());
        for _ in 0..(CORNER_PLANES / 4).min(members.len()) {
            if is_good_enough(&best) {
                break;
            }
            self.rate(
                &four(|_| self.through_corners(members, &mut random)),
                &mut best,
            );
        }
        match best.candidate {
            Candidate::PlaneOf(member) => own_plane(member),
            Candidate::Through(corners) => {
                let points =
                    corners.map(|(member, place)| sampled_corner(&store[member as usize], place));
                Plane::through(points).map_or_else(
                    || own_plane(members[0]),
                    |plane| Splitter { plane, owner: None },
                )
            }
        }
    }

    fn sample(&mut self, faces: &[Face], store: &[Piece], members: &[u32]) {
        let first = &store[members[0] as usize];
        self.origin = first.point(0);
        self.tolerance = faces[first.face as usize].tolerance as f32;
        self.stride = members.len().div_ceil(SAMPLES.max(members.len() / 16));
        self.samples.clear();
        for &member in members.iter().step_by(self.stride) {
            let piece = &store[member as usize];
            self.samples.push(four(|place| {
                (sampled_corner(piece, place) - self.origin).as_vec3a()
            }));
        }
    }

    /// A plane through an edge of one sample and a corner of another, as a normal and an offset.
    fn through_corners(&self, members: &[u32], random: &mut Rng) -> (Vec4, Candidate) {
        let bits = random.u64(..);
        let pick = |bits: u64| (((bits & 0xff_ffff) * self.samples.len() as u64) >> 24) as usize;
        let (own, other) = (pick(bits), pick(bits >> 24));
        // A triangle's first corner fills two places, so the edge starts at a later one.
        let from = 1 + ((bits >> 48) & 0xff) as usize % 3;
        let (to, apex) = ((from + 1) % 4, (bits >> 62) as usize);
        let (a, b, c) = (
            self.samples[own][from],
            self.samples[own][to],
            self.samples[other][apex],
        );
        let normal = (b - a).cross(c - a).normalize_or_zero();
        let member = |sample: usize| members[sample * self.stride];
        // With no normal, everything must count as being in front.
        let offset = if normal == Vec3A::ZERO {
            f32::MIN
        } else {
            normal.dot(a)
        };
        (
            normal.extend(offset),
            Candidate::Through([
                (member(own), from),
                (member(own), to),
                (member(other), apex),
            ]),
        )
    }

    /// Rates four planes at once, one to a lane, by their cuts per unit of progress.
    fn rate(&self, lanes: &[(Vec4, Candidate); 4], best: &mut Best) {
        let planes =
            glam::Mat4::from_cols(lanes[0].0, lanes[1].0, lanes[2].0, lanes[3].0).transpose();
        let height = |point: Vec3A| {
            planes.x_axis * point.x + planes.y_axis * point.y + planes.z_axis * point.z
        };
        let (above, below) = (
            planes.w_axis + self.tolerance,
            planes.w_axis - self.tolerance,
        );
        let (mut front, mut back, mut cuts) = (Vec4::ZERO, Vec4::ZERO, Vec4::ZERO);
        for sample in &self.samples {
            let (a, b, c, d) = (
                height(sample[0]),
                height(sample[1]),
                height(sample[2]),
                height(sample[3]),
            );
            let (in_front, behind) = (
                a.max(b).max(c.max(d)).cmpgt(above),
                a.min(b).min(c.min(d)).cmplt(below),
            );
            front += Vec4::select(in_front, Vec4::ONE, Vec4::ZERO);
            back += Vec4::select(behind, Vec4::ONE, Vec4::ZERO);
            cuts += Vec4::select(in_front & behind, Vec4::ONE, Vec4::ZERO);
        }
        let count = self.samples.len() as f32;
        for lane in (0..4).filter(|&lane| front[lane].max(back[lane]) < count) {
            let shared = 0.5 * cuts[lane];
            let progress = work(count) - work(front[lane] - shared) - work(back[lane] - shared);
            let cost = (cuts[lane] + PLANE_COST + PIECE_COST * count) / progress.max(1e-3);
            if cost < best.cost {
                *best = Best {
                    cost,
                    cuts_nothing: cuts[lane] == 0.0,
                    candidate: lanes[lane].1,
                };
            }
        }
    }
}

/// Roughly n log n, the work that is left for so many pieces. The bits of a float stand in for its
/// logarithm.
fn work(pieces: f32) -> f32 {
    pieces * (pieces.max(1.0).to_bits() as f32 / (1 << 23) as f32 - 127.0)
}

/// `array::from_fn` is not always inlined, and this is the hottest loop of a partition.
#[inline(always)]
fn four<T>(mut make: impl FnMut(usize) -> T) -> [T; 4] {
    [make(0), make(1), make(2), make(3)]
}
