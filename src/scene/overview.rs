//! Orders islands as wholes, by the bounding boxes of their visible bodies.

use glam::DVec3;

use super::grouping::Islands;
use crate::{
    Error, Limit,
    geometry::{Eye, Screen, box_around, predicates::Reach},
    order::{Components, DepthGrid, Graph},
};

type Box3 = (DVec3, DVec3);

/// The visible bodies, and the island of each.
pub(super) struct Overview {
    pub bounds: Vec<Box3>,
    homes: Vec<u32>,
    /// Links each island to its visible bodies.
    pub members: Graph,
    islands: u32,
}

impl Overview {
    pub(super) fn new(islands: &Islands, is_visible: &[bool]) -> Self {
        let visible = islands
            .slots
            .iter()
            .zip(is_visible)
            .filter(|(_, visible)| **visible);
        let (bounds, homes): (Vec<Box3>, Vec<u32>) = visible
            .map(|(slot, _)| (slot.bounds, slot.home.unwrap_or_default().0))
            .unzip();
        let links: Vec<[u32; 2]> = homes
            .iter()
            .zip(0..)
            .map(|(&home, body)| [home, body])
            .collect();
        Self {
            members: Graph::new(islands.list.len(), links.iter()),
            bounds,
            homes,
            islands: islands.list.len() as u32,
        }
    }

    /// What is behind what, and the islands back to front. The graph has only the links that the
    /// order needed, unless `wants_every_link`.
    pub(super) fn order(
        &self,
        eye: &Eye,
        wants_every_link: bool,
    ) -> Result<(Graph, Components), Error> {
        if self.islands < 2 || self.bounds.is_empty() {
            return Graph::explore(0..self.islands, |_, _, _| Ok(()));
        }
        let (least, most) = box_around(self.bounds.iter().flat_map(|&(least, most)| [least, most]));
        let (mut grid, by_depth) = DepthGrid::new(
            self.bounds.len() as u32,
            &Screen::covering(eye, least, most),
            |body| distances(eye, self.bounds[body as usize]),
            |screen, body| screen.box_rectangle(self.bounds[body as usize]),
        );
        let mut is_listed = vec![false; self.islands as usize];
        let all = by_depth
            .into_iter()
            .map(|body| self.homes[body as usize])
            .chain(0..self.islands);
        let roots: Vec<u32> = all
            .filter(|&island| !std::mem::replace(&mut is_listed[island as usize], true))
            .collect();
        let allowed = Limit::Overlaps.fixed();
        Graph::explore(roots.into_iter(), |island, placed, found| {
            for &body in self.members.behind(island) {
                let is_painted =
                    |other: u32| !wants_every_link && placed.contains(self.homes[other as usize]);
                for &other in grid.candidates(body, is_painted)? {
                    let home = self.homes[other as usize];
                    if home != island
                        && hides(
                            eye,
                            &self.bounds[body as usize],
                            &self.bounds[other as usize],
                        )
                    {
                        found.push(home);
                    }
                }
            }
            allowed.check(found.len())
        })
    }
}

fn distances(eye: &Eye, (least, most): Box3) -> Reach {
    if eye.is_perspective() {
        let farthest = (least - eye.point).abs().max((most - eye.point).abs());
        return Reach {
            least: eye.point.max(least).min(most).distance(eye.point),
            most: farthest.length(),
        };
    }
    let (centre, reach) = (
        -eye.point.dot(least.midpoint(most)),
        eye.point.abs().dot(most - least) / 2.0,
    );
    Reach {
        least: centre - reach,
        most: centre + reach,
    }
}

/// Whether a ray passes through the box `near` on its way to the box `far`. That is so if `far`
/// meets it while sliding toward the eye, which bounds the time of meeting along each axis.
fn hides(eye: &Eye, near: &Box3, far: &Box3) -> bool {
    let (mut first, mut last) = (0.0, eye.weight.recip());
    for (speed, gap) in [
        (eye.seen_from(far.0), near.1 - far.0),
        (-eye.seen_from(far.1), far.1 - near.0),
    ] {
        // speed × time ≤ gap
        let time = gap / speed;
        last = DVec3::select(speed.cmpgt(DVec3::ZERO), time, DVec3::MAX)
            .min_element()
            .min(last);
        first = DVec3::select(speed.cmplt(DVec3::ZERO), time, DVec3::ZERO)
            .max_element()
            .max(first);
        if (speed.cmpeq(DVec3::ZERO) & gap.cmplt(DVec3::ZERO)).any() {
            return false;
        }
    }
    first <= last
}
