//! Complete cut sets for strands that pass over and under each other, by feedback vertex set.
//!
//! This is the reduction of Aronov, de Berg, Gray and Mumford. A cycle climbs from strand to strand
//! at crossings and runs along strands between them. The vertices that can be removed are the gaps
//! between the crossings of a strand, and a complete cut set is one that meets every cycle.

mod exact;
mod fractional;
mod network;
mod places;

use crate::{order::Graph, work::Budget};
use network::Network;
pub(super) use places::{Crossing, Place, number_places};

/// Cyclic components of at most this many crossings are searched for their true minimum.
const SMALL: usize = 48;

#[derive(Debug, Default)]
pub(super) struct CutSet {
    /// Each lies between two crossings.
    pub cuts: Vec<Place>,
    /// Crossings that form a cycle at one point, where strands touch. No cut between crossings
    /// breaks it, so these were left out.
    pub knots: Vec<Crossing>,
    /// No complete cut set is smaller.
    pub lower_bound: usize,
}

/// Places closer than `resolution` are one. So where three strands are concurrent, a cycle may pass
/// from any to any, which covers every way of perturbing them apart.
pub(super) fn complete_cut_set(crossings: &[Crossing], resolution: f64, budget: &Budget) -> CutSet {
    let mut set = CutSet::default();
    for component in cyclic_components(crossings) {
        if budget.is_spent() {
            break;
        }
        let (network, knots) = Network::new(&component, resolution);
        let (mut cuts, mut lower_bound) = fractional::round(&network, budget);
        if component.len() <= SMALL {
            exact::improve(&network, &mut cuts, &mut lower_bound, budget);
        }
        set.cuts
            .extend(cuts.into_iter().map(|gap| network.middle_of(gap)));
        set.knots.extend(knots);
        set.lower_bound += lower_bound;
    }
    set
}

/// The crossings within each strongly connected set of strands. No other is in any cycle.
pub(super) fn cyclic_components(crossings: &[Crossing]) -> Vec<Vec<Crossing>> {
    if crossings.len() < 2 {
        return Vec::new();
    }
    let mut strands: Vec<u32> = crossings
        .iter()
        .flat_map(|crossing| [crossing.over.strand, crossing.under.strand])
        .collect();
    strands.sort_unstable();
    strands.dedup();
    let index = |place: Place| strands.partition_point(|&strand| strand < place.strand) as u32;
    let links: Vec<[u32; 2]> = crossings
        .iter()
        .map(|crossing| [index(crossing.over), index(crossing.under)])
        .collect();
    let labels = Graph::new(strands.len(), links.iter())
        .components()
        .labels();
    let mut cyclic_components = vec![Vec::new(); strands.len()];
    for (crossing, [over, under]) in crossings.iter().zip(links) {
        if labels[over as usize] == labels[under as usize] {
            cyclic_components[labels[over as usize] as usize].push(*crossing);
        }
    }
    cyclic_components.retain(|component| !component.is_empty());
    cyclic_components
}
