//! Finds a minimum cut set by branch and bound.

use super::network::{Gap, Network, Search};
use crate::work::Budget;

/// The search is exponential, so it gives up after this many branches.
const MOST_BRANCHES: usize = 20_000;

#[derive(Clone, Copy, PartialEq)]
enum Choice {
    Open,
    Cut,
    Kept,
}

/// Replaces `best` by a minimum cut set and raises `lower_bound` to its size, unless it gives up.
pub(super) fn improve(
    network: &Network,
    best: &mut Vec<Gap>,
    lower_bound: &mut usize,
    budget: &Budget,
) {
    let mut search = Search::default();
    let mut open = vec![vec![Choice::Open; network.len()]];
    for _ in (0..MOST_BRANCHES).take_while(|_| !budget.is_spent()) {
        let Some(mut choices) = open.pop().filter(|_| best.len() > *lower_bound) else {
            *lower_bound = best.len();
            return;
        };
        let cuts: Vec<Gap> = (0..network.len())
            .filter(|&gap| choices[gap] == Choice::Cut)
            .collect();
        let cycles = disjoint_cycles(
            network,
            &choices,
            best.len().saturating_sub(cuts.len()),
            &mut search,
        );
        if cuts.len() + cycles.len() >= best.len() {
            continue;
        }
        let Some(shortest) = cycles.iter().min_by_key(|cycle| cycle.len()) else {
            *best = cuts;
            continue;
        };
        // One of its gaps must be cut. Each branch keeps those that earlier branches cut.
        for &gap in shortest {
            choices[gap] = Choice::Cut;
            open.push(choices.clone());
            choices[gap] = Choice::Kept;
        }
    }
}

/// Up to `most` uncut cycles that share no open gap, each as its open gaps.
fn disjoint_cycles(
    network: &Network,
    choices: &[Choice],
    most: usize,
    search: &mut Search,
) -> Vec<Vec<Gap>> {
    let length = |choice: &Choice| match choice {
        Choice::Open => 1.0,
        Choice::Cut => f64::INFINITY,
        Choice::Kept => 0.0,
    };
    let mut lengths: Vec<f64> = choices.iter().map(length).collect();
    let mut cycles = Vec::new();
    for limit in [3.5, f64::MAX] {
        for &climb in &network.climbs {
            if cycles.len() < most
                && let Some((_, mut cycle)) = network.shortest_cycle(climb, &lengths, limit, search)
            {
                cycle.retain(|&gap| choices[gap] == Choice::Open);
                cycle.iter().for_each(|&gap| lengths[gap] = f64::INFINITY);
                cycles.push(cycle);
            }
        }
    }
    cycles
}
