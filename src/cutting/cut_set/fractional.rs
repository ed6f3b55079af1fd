//! Solves the fractional relaxation by multiplicative weights, and rounds it.

use super::network::{Gap, Network, Search};
use crate::work::Budget;

/// A gap grows by this factor each time that a short cycle uses it.
const GROWTH: f64 = 1.5;
/// How long every cycle must become, in units of a gap's first length.
const LONG_ENOUGH: f64 = 200.0;

/// A complete cut set from which no cut can be spared, and a lower bound on any.
pub(super) fn round(network: &Network, budget: &Budget) -> (Vec<Gap>, usize) {
    let (lengths, cycles) = lengthen_short_cycles(network, budget);
    if budget.is_spent() {
        return (Vec::new(), 0);
    }
    let mut gaps: Vec<Gap> = (0..network.len())
        .filter(|&gap| network.is_gap(gap))
        .collect();
    gaps.sort_by(|&a, &b| lengths[b].total_cmp(&lengths[a]));

    // Scaled to a shortest cycle of one, the lengths are a fractional cut set. Cut the longest gaps,
    // as few as meet every cycle, and then mend those that turn out to be spare.
    let cutting = |count: usize| {
        let mut is_cut = vec![false; network.len()];
        gaps[..count].iter().for_each(|&gap| is_cut[gap] = true);
        is_cut
    };
    let counts: Vec<usize> = (0..gaps.len()).collect();
    let enough =
        counts.partition_point(|&count| !budget.is_spent() && network.has_cycle(&cutting(count)));
    let mut is_cut = cutting(enough);
    for &gap in gaps[..enough]
        .iter()
        .rev()
        .take_while(|_| !budget.is_spent())
    {
        is_cut[gap] = false;
        is_cut[gap] = network.has_cycle(&is_cut);
    }
    gaps.retain(|&gap| is_cut[gap]);
    let lower_bound = packing(network, &cycles).max(gaps.len().min(1));
    (gaps, lower_bound)
}

/// Returns the length of each gap, and the cycles that were found on the way, shortest first.
fn lengthen_short_cycles(network: &Network, budget: &Budget) -> (Vec<f64>, Vec<Vec<Gap>>) {
    let (mut lengths, mut cycles) = (vec![1.0; network.len()], Vec::new());
    let mut search = Search::default();
    // Lengths only grow, so what a search found stays a lower bound.
    let mut at_least = vec![0.0; network.climbs.len()];
    let mut goal = 2.0;
    while goal < LONG_ENOUGH {
        goal *= GROWTH;
        for (&climb, at_least) in network.climbs.iter().zip(&mut at_least) {
            while *at_least < goal {
                if budget.is_spent() {
                    return (lengths, cycles);
                }
                let found =
                    network.shortest_cycle(climb, &lengths, LONG_ENOUGH * GROWTH, &mut search);
                let (length, cycle) = found.unwrap_or((f64::INFINITY, Vec::new()));
                *at_least = length;
                if length < goal {
                    cycle.iter().for_each(|&gap| lengths[gap] *= GROWTH);
                    cycles.push(cycle);
                }
            }
        }
    }
    (lengths, cycles)
}

/// How many of the cycles can be packed, whole or in part, without using a gap more than once.
/// Each needs a cut of its own.
fn packing(network: &Network, cycles: &[Vec<Gap>]) -> usize {
    let mut uses = vec![0_u32; network.len()];
    cycles.iter().flatten().for_each(|&gap| uses[gap] += 1);
    let share =
        |cycle: &Vec<Gap>| f64::from(cycle.iter().map(|&gap| uses[gap]).max().unwrap_or(1)).recip();
    let in_part = (cycles.iter().map(share).sum::<f64>() - 1e-6).ceil() as usize;
    let mut is_used = vec![false; network.len()];
    let whole = cycles.iter().filter(|cycle| {
        let is_free = cycle.iter().all(|&gap| !is_used[gap]);
        cycle.iter().for_each(|&gap| is_used[gap] |= is_free);
        is_free
    });
    whole.count().max(in_part)
}
