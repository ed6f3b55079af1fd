//! A curved surface, as the user describes it.

use glam::DVec2;

use super::{arc::Arc, polynomial::Quadratic};
use crate::PatchFault;

/// An outline that ends within this share of its size from its start is closed.
const CLOSED: f64 = 1e-12;

/// A surface z = f(x, y) of degree two, over a region with straight, parabolic and circular edges.
///
/// The outline may run either way, must end where it starts, and must not cross itself.
///
/// ```
/// use bevy_depth_cut::Patch;
/// use glam::DVec2;
///
/// // The dome z = 1 - x² - y², over half of the unit disc.
/// let half_dome = Patch::new([1.0, 0.0, 0.0, -1.0, 0.0, -1.0], DVec2::NEG_X)
///     .line_to(DVec2::X)
///     .arc_to(DVec2::Y, DVec2::NEG_X);
/// assert_eq!(half_dome.height(DVec2::new(0.0, 0.5)), 0.75);
/// ```
#[derive(Debug, Clone)]
pub struct Patch {
    pub(super) height: Quadratic,
    start: DVec2,
    edges: Vec<(Bend, DVec2)>,
}

#[derive(Debug, Clone, Copy)]
enum Bend {
    Straight,
    Toward(DVec2),
    Through(DVec2),
}

impl Patch {
    /// Starts an outline at `start`. `height` holds the coefficients of 1, x, y, x², xy and y².
    pub fn new(height: [f64; 6], start: DVec2) -> Self {
        Self {
            height: Quadratic::new(height),
            start,
            edges: Vec::new(),
        }
    }

    /// Adds a straight edge.
    #[must_use]
    pub fn line_to(self, end: DVec2) -> Self {
        self.with(Bend::Straight, end)
    }

    /// Adds a parabolic edge: a quadratic Bézier curve with this control point.
    #[must_use]
    pub fn parabola_to(self, control: DVec2, end: DVec2) -> Self {
        self.with(Bend::Toward(control), end)
    }

    /// Adds a circular edge that passes through a point. A whole circle takes two.
    #[must_use]
    pub fn arc_to(self, through: DVec2, end: DVec2) -> Self {
        self.with(Bend::Through(through), end)
    }

    /// The surface's z over a point.
    pub fn height(&self, point: DVec2) -> f64 {
        self.height.at(point)
    }

    fn with(mut self, bend: Bend, end: DVec2) -> Self {
        self.edges.push((bend, end));
        self
    }

    pub(super) fn edge_count(&self) -> usize {
        self.edges.len()
    }

    fn starts(&self) -> impl Iterator<Item = DVec2> + Clone {
        std::iter::once(self.start).chain(self.edges.iter().map(|edge| edge.1))
    }

    pub(super) fn chords(&self) -> impl Iterator<Item = DVec2> + Clone {
        self.starts()
            .zip(&self.edges)
            .map(|(from, edge)| edge.1 - from)
    }

    /// The outline as monotone arcs, in a plane that has been turned by `angle`.
    pub(super) fn arcs(&self, angle: f64) -> Result<Vec<Arc>, PatchFault> {
        let bends = self.edges.iter().filter_map(|edge| match edge.0 {
            Bend::Straight => None,
            Bend::Toward(point) | Bend::Through(point) => Some(point),
        });
        // Fourth powers of these must stay finite.
        let mut numbers = self
            .starts()
            .chain(bends)
            .flat_map(|point| point.to_array())
            .chain(self.height.0.to_cols_array());
        if !numbers.all(|number| (number as f32).is_finite()) {
            return Err(PatchFault::NonFinite);
        }
        let size = self.starts().map(DVec2::length).fold(0.0, f64::max);
        let end = self.edges.last().ok_or(PatchFault::NoArea)?.1;
        if end.distance(self.start) > CLOSED * size {
            return Err(PatchFault::OpenOutline);
        }
        let turn = |point: DVec2| {
            DVec2::from_angle(angle).rotate(if point == end { self.start } else { point })
        };
        let mut arcs = Vec::new();
        for (from, &(bend, to)) in self.starts().zip(&self.edges) {
            match bend {
                Bend::Straight => {
                    arcs.extend((from != to).then(|| Arc::line(turn(from), turn(to))))
                }
                Bend::Toward(control) => {
                    arcs.extend(Arc::parabola(turn(from), turn(control), turn(to)))
                }
                Bend::Through(point) => {
                    arcs.extend(Arc::circular(turn(from), turn(point), turn(to)))
                }
            }
        }
        if arcs.iter().all(Arc::is_finite) {
            Ok(arcs)
        } else {
            Err(PatchFault::NoCircle)
        }
    }
}
