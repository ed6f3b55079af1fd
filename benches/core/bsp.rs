//! The baseline for fragments: a plain BSP tree on the triangles' own planes.
//!
//! Each node takes the best of eight random planes, by 8 × cuts + imbalance.

use fastrand::Rng;
use glam::{DVec3, DVec4, Vec3};
use smallvec::SmallVec;

const CANDIDATES: usize = 8;
const CUT_COST: usize = 8;

struct Polygon {
    corners: SmallVec<[DVec3; 4]>,
    plane: DVec4,
}

#[derive(Clone, Copy)]
struct Knife {
    plane: DVec4,
    thickness: f64,
}

impl Knife {
    fn height(self, point: DVec3) -> f64 {
        let height = self.plane.dot(point.extend(1.0));
        if height.abs() > self.thickness {
            height
        } else {
            0.0
        }
    }

    /// Whether the polygon reaches below the plane, and above it.
    fn reach(self, polygon: &Polygon) -> [bool; 2] {
        let heights = polygon.corners.iter().map(|&corner| self.height(corner));
        heights.fold([false; 2], |[below, above], h| {
            [below || h < 0.0, above || h > 0.0]
        })
    }

    fn cost(self, polygons: &[Polygon]) -> usize {
        let (mut below, mut above, mut cuts) = (0usize, 0, 0);
        for polygon in polygons {
            match self.reach(polygon) {
                [true, true] => cuts += 1,
                [true, false] => below += 1,
                [false, true] => above += 1,
                [false, false] => {}
            }
        }
        CUT_COST * cuts + below.abs_diff(above)
    }

    /// The part on the side that has `sign`.
    fn clip(self, polygon: &Polygon, sign: f64) -> Polygon {
        let mut corners = SmallVec::new();
        let following = polygon.corners.iter().cycle().skip(1);
        for (&from, &to) in polygon.corners.iter().zip(following) {
            let (start, end) = (sign * self.height(from), sign * self.height(to));
            if start >= 0.0 {
                corners.push(from);
            }
            if start * end < 0.0 {
                corners.push(from.lerp(to, start / (start - end)));
            }
        }
        Polygon {
            corners,
            plane: polygon.plane,
        }
    }
}

/// How many triangles the tree's polygons come to.
pub fn fragment_count(triangles: &[[Vec3; 3]]) -> usize {
    let largest =
        (triangles.as_flattened().iter()).fold(0.0, |most, p| p.abs().max_element().max(most));
    let thickness = f64::from(4.0 * f32::EPSILON * largest);
    let polygons = triangles.iter().filter_map(|corners| {
        let [a, b, c] = corners.map(|corner| corner.as_dvec3());
        let normal = (b - a).cross(c - a).try_normalize()?;
        Some(Polygon {
            corners: [a, b, c].into_iter().collect(),
            plane: normal.extend(-normal.dot(a)),
        })
    });

    let (mut random, mut fragments) = (Rng::with_seed(1), 0);
    let mut open: Vec<Vec<Polygon>> = vec![polygons.collect()];
    while let Some(polygons) = open.pop() {
        let candidates = (0..CANDIDATES.min(polygons.len())).map(|nth| {
            let pick = if polygons.len() > CANDIDATES {
                random.usize(..polygons.len())
            } else {
                nth
            };
            Knife {
                plane: polygons[pick].plane,
                thickness,
            }
        });
        let Some(knife) = candidates.min_by_key(|knife| knife.cost(&polygons)) else {
            continue;
        };
        let (mut below, mut above) = (Vec::new(), Vec::new());
        for polygon in polygons {
            match knife.reach(&polygon) {
                [false, false] => fragments += polygon.corners.len() - 2,
                [true, false] => below.push(polygon),
                [false, true] => above.push(polygon),
                [true, true] => {
                    below.push(knife.clip(&polygon, -1.0));
                    above.push(knife.clip(&polygon, 1.0));
                }
            }
        }
        open.extend([below, above]);
    }
    fragments
}
