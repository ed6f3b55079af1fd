//! Curved scenes, and an oracle that evaluates their true surfaces.

use std::f64::consts::TAU;

use bevy_depth_cut::{Error, Patch, PatchOrder, order_patches};
use fastrand::Rng;
use glam::DVec2;

/// A shape about the origin, with a formula for its inside that owes nothing to its outline.
#[derive(Debug, Clone, Copy)]
pub enum Shape {
    Disc {
        radius: f64,
    },
    /// Between the parabolas y = sag × (x² / half_length² - 1/2) ± half_width.
    Band {
        half_length: f64,
        half_width: f64,
        sag: f64,
    },
    /// The upper half of a ring.
    Arch {
        inner: f64,
        outer: f64,
    },
}

#[derive(Debug, Clone, Copy)]
pub struct Sheet {
    pub shape: Shape,
    pub centre: DVec2,
    pub angle: f64,
    /// The coefficients of 1, x, y, x², xy and y² in world space.
    pub height: [f64; 6],
}

impl Sheet {
    /// `z` is its height at its centre, `slope` and `bend` how that changes along its own x-axis.
    pub fn new(shape: Shape, centre: DVec2, angle: f64, [z, slope, bend]: [f64; 3]) -> Self {
        let axis = DVec2::from_angle(angle);
        let (shift, DVec2 { x, y }) = (-axis.dot(centre), axis);
        let rise = slope + 2.0 * bend * shift;
        let height = [
            z + slope * shift + bend * shift * shift,
            rise * x,
            rise * y,
            bend * x * x,
            2.0 * bend * x * y,
            bend * y * y,
        ];
        Self {
            shape,
            centre,
            angle,
            height,
        }
    }

    pub fn z(&self, DVec2 { x, y }: DVec2) -> f64 {
        [1.0, x, y, x * x, x * y, y * y]
            .iter()
            .zip(self.height)
            .map(|(term, coefficient)| term * coefficient)
            .sum()
    }

    /// Positive inside, and near the outline about the distance from it.
    pub fn depth_inside(&self, point: DVec2) -> f64 {
        let own = DVec2::from_angle(-self.angle).rotate(point - self.centre);
        match self.shape {
            Shape::Disc { radius } => radius - own.length(),
            Shape::Band {
                half_length,
                half_width,
                sag,
            } => {
                let off = own.y - sag * ((own.x / half_length).powi(2) - 0.5);
                (half_length - own.x.abs()).min(
                    (half_width - off.abs()) / (2.0 * sag * own.x / half_length.powi(2)).hypot(1.0),
                )
            }
            Shape::Arch { inner, outer } => {
                (outer - own.length()).min(own.length() - inner).min(own.y)
            }
        }
    }

    pub fn reach(&self) -> f64 {
        match self.shape {
            Shape::Disc { radius: outer } | Shape::Arch { outer, .. } => outer,
            Shape::Band {
                half_length,
                half_width,
                sag,
            } => half_length.hypot(half_width + sag.abs() / 2.0),
        }
    }

    pub fn patch(&self) -> Patch {
        let at =
            |x: f64, y: f64| self.centre + DVec2::from_angle(self.angle).rotate(DVec2::new(x, y));
        let from = |start: DVec2| Patch::new(self.height, start);
        match self.shape {
            Shape::Disc { radius: r } => from(at(r, 0.0))
                .arc_to(at(0.0, r), at(-r, 0.0))
                .arc_to(at(0.0, -r), at(r, 0.0)),
            Shape::Band {
                half_length: l,
                half_width: w,
                sag,
            } => from(at(-l, sag / 2.0 - w))
                .parabola_to(at(0.0, -1.5 * sag - w), at(l, sag / 2.0 - w))
                .line_to(at(l, sag / 2.0 + w))
                .parabola_to(at(0.0, -1.5 * sag + w), at(-l, sag / 2.0 + w))
                .line_to(at(-l, sag / 2.0 - w)),
            Shape::Arch { inner, outer } => from(at(-outer, 0.0))
                .arc_to(at(0.0, outer), at(outer, 0.0))
                .line_to(at(inner, 0.0))
                .arc_to(at(0.0, inner), at(-inner, 0.0))
                .line_to(at(-outer, 0.0)),
        }
    }
}

pub fn patches(sheets: &[Sheet]) -> Vec<Patch> {
    sheets.iter().map(Sheet::patch).collect()
}

/// Two bands that cross twice, each on top once.
pub fn two_cycle() -> Vec<Sheet> {
    let band = |sag: f64| {
        Sheet::new(
            Shape::Band {
                half_length: 1.0,
                half_width: 0.08,
                sag,
            },
            DVec2::ZERO,
            0.0,
            [0.0, sag, 0.2],
        )
    };
    vec![band(0.8), band(-0.8)]
}

/// Three bands, each over the next.
pub fn three_cycle() -> Vec<Sheet> {
    let band = |turn: u8| {
        let angle = TAU * f64::from(turn) / 3.0;
        Sheet::new(
            Shape::Band {
                half_length: 0.9,
                half_width: 0.07,
                sag: -0.15,
            },
            -0.4 * DVec2::from_angle(angle).perp(),
            angle,
            [0.0, 1.0, 0.1],
        )
    };
    (0..3).map(band).collect()
}

/// Any other refusal is a fault, and so is this one unless the sheets are seen to meet.
fn intersect(a: &Sheet, b: &Sheet) -> bool {
    match order_patches(&patches(&[*a, *b])) {
        Ok(_) => false,
        Err(Error::PatchesIntersect { .. }) if come_close(a, b) => true,
        Err(error) => panic!("{error}: {a:?}, {b:?}"),
    }
}

/// Whether some point is within a millionth of both sheets. It halves a square around the first
/// for as long as such a point can be in it.
fn come_close(a: &Sheet, b: &Sheet) -> bool {
    let mut open = vec![(a.centre, a.reach())];
    while let Some((centre, half)) = open.pop() {
        let outside = -a.depth_inside(centre).min(b.depth_inside(centre));
        let gap_at = |x: f64, y: f64| {
            let point = centre + half * DVec2::new(x, y);
            a.z(point) - b.z(point)
        };
        let gap = gap_at(0.0, 0.0).abs();
        // The gap is quadratic, so these bound how much it changes in the square.
        let probes = [(1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0), (1.0, 1.0)];
        let change: f64 = probes
            .map(|(x, y)| (gap_at(x, y) - gap_at(0.0, 0.0)).abs())
            .iter()
            .sum();
        if outside.max(gap) < 1e-6 {
            return true;
        } else if outside < 3.0 * half && gap <= 2.0 * change {
            let corners = [
                DVec2::ONE,
                DVec2::NEG_ONE,
                DVec2::ONE.perp(),
                DVec2::NEG_ONE.perp(),
            ];
            open.extend(corners.map(|corner| (centre + corner * half / 2.0, half / 2.0)));
        }
    }
    false
}

/// Adds sheets from `make` until there are `count`, leaving out those that intersect an earlier one.
pub fn disjoint(count: usize, mut make: impl FnMut(usize) -> Sheet) -> Vec<Sheet> {
    let mut sheets: Vec<Sheet> = Vec::new();
    while sheets.len() < count {
        let new = make(sheets.len());
        let meets = |old: &Sheet| {
            old.centre.distance(new.centre) < old.reach() + new.reach() && intersect(old, &new)
        };
        if !sheets.iter().any(meets) {
            sheets.push(new);
        }
    }
    sheets
}

/// Two families of `count` narrow bands that bend and tilt at random.
pub fn weave(random: &mut Rng, count: usize) -> Vec<Sheet> {
    disjoint(2 * count, |index| {
        let mut signed = || random.f64() * 2.0 - 1.0;
        let angle = TAU / 4.0 * (index % 2) as f64;
        let across = ((index / 2) as f64 + 0.5) / count as f64 * 1.6 - 0.8;
        let shape = Shape::Band {
            half_length: 1.0,
            half_width: 0.1 / count as f64,
            sag: 0.3 * signed(),
        };
        Sheet::new(
            shape,
            across * DVec2::from_angle(angle).perp(),
            angle,
            [signed(), signed(), signed()],
        )
    })
}

/// All shapes, of about `size`, strewn over the square from -1 to 1.
pub fn strewn(random: &mut Rng, count: usize, size: f64) -> Vec<Sheet> {
    disjoint(count, |index| {
        let mut signed = || random.f64() * 2.0 - 1.0;
        let shapes = [
            Shape::Disc {
                radius: size * (0.5 + 0.3 * signed()),
            },
            Shape::Band {
                half_length: size,
                half_width: 0.1 * size,
                sag: size * signed(),
            },
            Shape::Arch {
                inner: 0.7 * size,
                outer: size,
            },
        ];
        Sheet::new(
            shapes[index % 3],
            DVec2::new(signed(), signed()),
            4.0 * signed(),
            [signed(), signed() / size, signed() / (size * size)],
        )
    })
}

/// Casts rays that hit a random sheet, and returns how many met several and how many were wrong:
/// misordered, lost or doubled. `painted` lists the sheets that are drawn over a point, in order.
pub fn judge(
    sheets: &[Sheet],
    rays: usize,
    painted: impl Fn(DVec2) -> Vec<usize>,
) -> (usize, usize) {
    let random = &mut Rng::with_seed(3);
    let (mut layered, mut wrong, mut cast) = (0, 0, 0);
    while cast < rays {
        let target = &sheets[random.usize(..sheets.len())];
        let point =
            target.centre + (DVec2::new(random.f64(), random.f64()) * 2.0 - 1.0) * target.reach();
        if target.depth_inside(point) < -0.02 * target.reach()
            || sheets
                .iter()
                .any(|sheet| sheet.depth_inside(point).abs() < 1e-9)
        {
            continue;
        }
        let mut hits: Vec<usize> = (0..sheets.len())
            .filter(|&index| sheets[index].depth_inside(point) > 0.0)
            .collect();
        hits.sort_by(|&a, &b| sheets[a].z(point).total_cmp(&sheets[b].z(point)));
        layered += usize::from(hits.len() > 1);
        wrong += usize::from(painted(point) != hits);
        cast += 1;
    }
    (layered, wrong)
}

pub fn judge_order(sheets: &[Sheet], order: &PatchOrder, rays: usize) -> (usize, usize) {
    judge(sheets, rays, |point| {
        order
            .fragments()
            .filter(|fragment| fragment.contains(point))
            .map(|fragment| fragment.source())
            .collect()
    })
}
