//! Polynomials of low degree in one variable, and quadratics over the plane.

use glam::{DMat3, DVec2, DVec3};
use smallvec::SmallVec;

/// Coefficients, from the constant up.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Polynomial([f64; 6]);

impl Polynomial {
    /// From the three control values of a Bézier curve.
    pub(super) fn bezier([a, b, c]: [f64; 3]) -> Self {
        Self([a, 2.0 * (b - a), a - 2.0 * b + c, 0.0, 0.0, 0.0])
    }

    fn at(&self, t: f64) -> f64 {
        self.0
            .iter()
            .rfold(0.0, |sum, coefficient| sum * t + coefficient)
    }

    pub(super) fn derivative(&self) -> Self {
        Self(std::array::from_fn(|power| {
            self.0
                .get(power + 1)
                .map_or(0.0, |next| next * (power + 1) as f64)
        }))
    }

    /// Adds `scale × a × b`, whose degree must fit.
    pub(super) fn plus_product(mut self, scale: f64, a: &Self, b: &Self) -> Self {
        for (power, sum) in self.0.iter_mut().enumerate() {
            *sum += scale
                * (0..=power)
                    .map(|own| a.0[own] * b.0[power - own])
                    .sum::<f64>();
        }
        self
    }

    /// Where it changes sign between 0 and 1, ascending. The roots of each derivative separate
    /// those of the one before.
    pub(super) fn roots(&self) -> SmallVec<[f64; 6]> {
        let derivatives: SmallVec<[Self; 5]> =
            std::iter::successors(Some(*self), |last| Some(last.derivative()))
                .take(5)
                .collect();
        derivatives
            .iter()
            .rfold(SmallVec::new(), |turns, polynomial| {
                let stops = std::iter::once(0.0).chain(turns).chain([1.0]);
                sign_changes(stops, 0.0, |t| polynomial.at(t))
            })
    }
}

/// The places where a function changes sign, if it does so at most once between any two of the
/// ascending `stops`. Values within `noise` of zero have no sign.
pub(super) fn sign_changes(
    stops: impl Iterator<Item = f64>,
    noise: f64,
    function: impl Fn(f64) -> f64,
) -> SmallVec<[f64; 6]> {
    let signed = stops
        .map(|stop| (stop, function(stop)))
        .filter(|(_, value)| value.abs() > noise);
    let signed: SmallVec<[(f64, f64); 8]> = signed.collect();
    let bisect = |pair: &[(f64, f64)]| {
        let (mut from, mut to) = (pair[0].0, pair[1].0);
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = from.midpoint(to);
            *(if (function(middle) < 0.0) == (pair[0].1 < 0.0) {
                &mut from
            } else {
                &mut to
            }) = middle;
        }
        from.midpoint(to)
    };
    signed
        .windows(2)
        .filter(|pair| (pair[0].1 < 0.0) != (pair[1].1 < 0.0))
        .map(bisect)
        .collect()
}

/// The function `v · M v` of `v = (x, y, 1)`, for a symmetric M.
#[derive(Debug, Clone, Copy)]
pub(super) struct Quadratic(pub DMat3);

impl Quadratic {
    /// From the coefficients of 1, x, y, x², xy and y².
    pub(super) fn new([one, x, y, xx, xy, yy]: [f64; 6]) -> Self {
        Self(DMat3::from_cols_array(&[2.0 * xx, xy, x, xy, 2.0 * yy, y, x, y, 2.0 * one]) * 0.5)
    }

    /// The product of two linear functions.
    pub(super) fn product(a: DVec3, b: DVec3) -> Self {
        let outer = DMat3::from_cols(a * b.x, a * b.y, a * b.z);
        Self((outer + outer.transpose()) * 0.5)
    }

    /// The same function in a plane that has been turned by `angle`.
    pub(super) fn turned(self, angle: f64) -> Self {
        Self(DMat3::from_angle(angle) * self.0 * DMat3::from_angle(-angle))
    }

    pub(super) fn at(&self, point: DVec2) -> f64 {
        point.extend(1.0).dot(self.0 * point.extend(1.0))
    }

    /// The sum of the sizes of its terms at a point, which its rounding error follows.
    pub(super) fn magnitude_at(&self, point: DVec2) -> f64 {
        Self(self.0.abs()).at(point.abs())
    }

    /// Its values along a curve, times the square of the curve's weight.
    pub(super) fn along(&self, curve: &[Polynomial; 3]) -> Polynomial {
        let terms = (0..3).flat_map(|row| (0..3).map(move |column| (row, column)));
        terms.fold(Polynomial::default(), |sum, (row, column)| {
            sum.plus_product(self.0.col(column)[row], &curve[row], &curve[column])
        })
    }

    /// Where it is level. Not finite if there is no single such point.
    pub(super) fn critical_point(&self) -> DVec2 {
        let point = self.0.x_axis.cross(self.0.y_axis);
        point.truncate() / point.z
    }

    /// Where it is level along the vertical line at `x`. Not finite if there is no single such y.
    pub(super) fn critical_y(&self, x: f64) -> f64 {
        -(self.0.y_axis.x * x + self.0.y_axis.z) / self.0.y_axis.y
    }

    /// It strays from a chord of length d by at most this times d² / 4.
    pub(super) fn bend(&self) -> f64 {
        self.0.x_axis.x.abs().max(self.0.y_axis.y.abs()) + self.0.x_axis.y.abs()
    }
}
