//! The graph whose cycles must be met, and the search for its shortest ones.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::places::{Crossing, Place, number_places};
use crate::order::Graph;

/// The gap between the place of this number and the next.
pub(super) type Gap = usize;

pub(super) struct Network {
    places: Vec<Place>,
    /// Each from a place to the one over it.
    pub climbs: Vec<[u32; 2]>,
    above: Graph,
}

/// Scratch space for searches.
#[derive(Default)]
pub(super) struct Search {
    /// For each place: how far it is, and the place before it.
    reached: Vec<(f64, u32)>,
    touched: Vec<u32>,
    queue: BinaryHeap<Reverse<(u64, u32)>>,
}

impl Network {
    /// Also returns the crossings that it leaves out because they form a cycle with no gap in it.
    pub(super) fn new(crossings: &[Crossing], resolution: f64) -> (Self, Vec<Crossing>) {
        let (places, mut climbs) = number_places(crossings, resolution);
        let labels = Graph::new(places.len(), climbs.iter())
            .components()
            .labels();
        let is_knot = |&[under, over]: &[u32; 2]| labels[under as usize] == labels[over as usize];
        let knots = crossings
            .iter()
            .zip(&climbs)
            .filter(|(_, climb)| is_knot(climb))
            .map(|(crossing, _)| *crossing)
            .collect();
        climbs.retain(|climb| !is_knot(climb));
        (
            Self {
                above: Graph::new(places.len(), climbs.iter()),
                places,
                climbs,
            },
            knots,
        )
    }

    /// The length of an array that gaps index.
    pub(super) fn len(&self) -> usize {
        self.places.len()
    }

    pub(super) fn is_gap(&self, gap: Gap) -> bool {
        self.places
            .get(gap + 1)
            .is_some_and(|next| next.strand == self.places[gap].strand)
    }

    pub(super) fn middle_of(&self, gap: Gap) -> Place {
        self.places[gap].toward(self.places[gap + 1])
    }

    /// The length and the gaps of the shortest cycle through a climb, if it is shorter than `limit`.
    /// A gap of infinite length is cut.
    pub(super) fn shortest_cycle(
        &self,
        [under, over]: [u32; 2],
        lengths: &[f64],
        limit: f64,
        search: &mut Search,
    ) -> Option<(f64, Vec<Gap>)> {
        search.restart(self.len());
        search.offer(over, 0.0, over);
        while let Some(Reverse((bits, place))) = search.queue.pop() {
            let distance = f64::from_bits(bits);
            if place == under {
                return Some((distance, self.gaps_back_from(under, search)));
            }
            if distance > search.reached[place as usize].0 {
                continue;
            }
            self.above
                .behind(place)
                .iter()
                .for_each(|&next| search.offer(next, distance, place));
            for (gap, next) in [
                (place.wrapping_sub(1), place.wrapping_sub(1)),
                (place, place + 1),
            ] {
                if gap != u32::MAX
                    && self.is_gap(gap as usize)
                    && distance + lengths[gap as usize] < limit
                {
                    search.offer(next, distance + lengths[gap as usize], place);
                }
            }
        }
        None
    }

    fn gaps_back_from(&self, mut place: u32, search: &Search) -> Vec<Gap> {
        let mut gaps = Vec::new();
        loop {
            let before = search.reached[place as usize].1;
            if before == place {
                return gaps;
            }
            if self.places[before as usize].strand == self.places[place as usize].strand {
                gaps.push(before.min(place) as Gap);
            }
            place = before;
        }
    }

    /// Whether some cycle meets no cut.
    pub(super) fn has_cycle(&self, is_cut: &[bool]) -> bool {
        let mut pieces = 0;
        let piece_of: Vec<u32> = (0..self.len())
            .map(|place| {
                let ends_piece = is_cut[place] || !self.is_gap(place);
                pieces += u32::from(ends_piece);
                pieces - u32::from(ends_piece)
            })
            .collect();
        let links: Vec<[u32; 2]> = self
            .climbs
            .iter()
            .map(|climb| climb.map(|place| piece_of[place as usize]))
            .collect();
        Graph::new(pieces as usize, links.iter())
            .components()
            .iter()
            .any(|members| members.len() > 1)
    }
}

impl Search {
    fn restart(&mut self, places: usize) {
        self.reached.resize(places, (f64::INFINITY, 0));
        self.touched
            .drain(..)
            .for_each(|place| self.reached[place as usize].0 = f64::INFINITY);
        self.queue.clear();
    }

    fn offer(&mut self, place: u32, distance: f64, before: u32) {
        if distance < self.reached[place as usize].0 {
            self.reached[place as usize] = (distance, before);
            self.touched.push(place);
            // The bits of a positive number sort as it does.
            self.queue.push(Reverse((distance.to_bits(), place)));
        }
    }
}
