//! Chooses the plane that divides a set of pieces with the fewest cuts for the progress it makes.

use glam::{DVec3, Vec4};

use super::build::Builder;
use crate::geometry::{Piece, Plane};

pub(crate) fn knob(index: usize) -> f32 {
    static K: std::sync::LazyLock<Vec<f32>> = std::sync::LazyLock::new(|| {
        std::env::var("K")
            .unwrap_or("256 12 12 12 0.3 0.004 4 4".into())
            .split(' ')
            .map(|x| x.parse().unwrap())
            .collect()
    });
    K[index]
}

pub(super) struct Splitter {
    pub plane: Plane,
    /// The piece whose own plane this is.
    pub owner: Option<u32>,
}

/// Up to four corners of a piece, one to a lane. Planes are only rated on these, so `f32` will do.
struct Sample {
    x: Vec4,
    y: Vec4,
    z: Vec4,
}

#[derive(Default)]
pub(super) struct Chooser {
    samples: Vec<Sample>,
    /// Samples are relative to this point.
    origin: DVec3,
    tolerance: f32,
    /// How many pieces the samples stand for.
    pieces: usize,
}

impl Chooser {
    pub(super) fn choose(
        &mut self,
        builder: &Builder,
        store: &[Piece],
        members: &[u32],
    ) -> Splitter {
        let own_plane = |member: u32| Splitter {
            plane: builder.plane_of(&store[member as usize]),
            owner: Some(member),
        };
        let mut best = (f32::INFINITY, own_plane(members[0]));
        if members.len() == 1 {
            return best.1;
        }
        self.sample(builder, store, members);
        let mut random = fastrand::Rng::with_seed(members.len() as u64 ^ self.origin.x.to_bits());
        let mut consider = |splitter: Splitter| {
            let (cost, cuts) = self.rate(&splitter.plane);
            if cost < best.0 {
                best = (cost, splitter);
                return cuts == 0 && members.len() <= knob(6) as usize * 4;
            }
            false
        };
        let mut done = false;
        for &member in members
            .iter()
            .step_by(members.len().div_ceil(knob(1) as usize))
        {
            done = consider(own_plane(member));
            if done {
                break;
            }
        }
        if !done {
            for attempt in 0..(knob(2) + knob(3)) as usize {
                let mut pick =
                    || &store[members[random.u32(..members.len() as u32) as usize] as usize];
                let (piece, other) = (pick(), pick());
                let corner = random.u32(..piece.corner_count() as u32) as usize;
                let (from, to) = (
                    piece.point(corner),
                    piece.point((corner + 1) % piece.corner_count()),
                );
                let across = if attempt < knob(2) as usize {
                    other.point(random.u32(..other.corner_count() as u32) as usize) - from
                } else {
                    builder.plane_of(piece).normal
                };
                if let Some(plane) = Plane::new((to - from).cross(across), from)
                    && consider(Splitter { plane, owner: None })
                {
                    break;
                }
            }
        }
        best.1
    }

    fn sample(&mut self, builder: &Builder, store: &[Piece], members: &[u32]) {
        let first = &store[members[0] as usize];
        self.origin = first.point(0);
        self.tolerance = builder.faces[first.face as usize].tolerance as f32;
        self.pieces = members.len();
        self.samples.clear();
        let stride = members
            .len()
            .div_ceil((knob(0) as usize).max(members.len() / 16));
        for &member in members.iter().step_by(stride) {
            let piece = &store[member as usize];
            let count = piece.corner_count();
            let corners =
                [0, 1, 2, 3].map(|lane| (piece.point(lane * count / 4) - self.origin).as_vec3());
            let lanes = |axis: usize| Vec4::from_array(corners.map(|corner| corner[axis]));
            self.samples.push(Sample {
                x: lanes(0),
                y: lanes(1),
                z: lanes(2),
            });
        }
    }

    /// Cuts per unit of progress, and the cuts among the samples.
    fn rate(&self, plane: &Plane) -> (f32, u32) {
        let [x, y, z] = plane.normal.as_vec3().to_array().map(Vec4::splat);
        let offset = -plane.distance(self.origin) as f32;
        let (above, below) = (
            Vec4::splat(offset + self.tolerance),
            Vec4::splat(offset - self.tolerance),
        );
        let (mut front, mut back, mut cuts) = (0, 0, 0);
        for sample in &self.samples {
            let heights = sample.x * x + sample.y * y + sample.z * z;
            let (in_front, behind) = (heights.cmpgt(above).any(), heights.cmplt(below).any());
            front += u32::from(in_front);
            back += u32::from(behind);
            cuts += u32::from(in_front & behind);
        }
        let count = self.samples.len() as u32;
        if front.max(back) == count {
            return (f32::INFINITY, cuts);
        }
        // Progress is the drop in n log n, the work that is left, if the cut pieces are shared out.
        let work =
            |pieces: f32| pieces * (pieces.max(1.0).to_bits() as f32 / (1 << 23) as f32 - 127.0);
        let shared = |side: u32| side as f32 - 0.5 * cuts as f32;
        let progress = work(count as f32) - work(shared(front)) - work(shared(back));
        let price = cuts as f32 + knob(4) + knob(5) * count as f32;
        (price / progress.max(1e-3), cuts)
    }
}
