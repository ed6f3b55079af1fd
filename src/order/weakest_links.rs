//! Orders nodes that lie on cycles that are not to be cut.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::Graph;

/// Paints each node after those behind it. Where that leaves none to paint, it takes the one whose
/// links to unpainted nodes weigh least. Each link is a node and one that is behind it.
pub(crate) fn order_dropping_weakest_links(
    nodes: usize,
    links: &[[u32; 2]],
    weight: impl Fn([u32; 2]) -> u32,
) -> Vec<u32> {
    let weights: Vec<u64> = links
        .iter()
        .map(|&link| u64::from(weight(link)) + 1)
        .collect();
    let by_back: Vec<[u32; 2]> = (0..)
        .zip(links)
        .map(|(link, &[_, back])| [back, link])
        .collect();
    let links_to = Graph::new(nodes, by_back.iter());
    // `None` once it is painted.
    let mut waiting_for = vec![Some(0); nodes];
    for (&[front, _], weight) in links.iter().zip(&weights) {
        waiting_for[front as usize] = waiting_for[front as usize].map(|sum| sum + weight);
    }
    let mut queue: BinaryHeap<_> = waiting_for
        .iter()
        .copied()
        .flatten()
        .zip(0..nodes as u32)
        .map(Reverse)
        .collect();
    let mut order = Vec::with_capacity(nodes);
    while order.len() < nodes
        && let Some(Reverse((_, node))) = queue.pop()
    {
        if waiting_for[node as usize].take().is_none() {
            continue;
        }
        order.push(node);
        for &link in links_to.behind(node) {
            let [front, _] = links[link as usize];
            if let Some(left) = &mut waiting_for[front as usize] {
                *left -= weights[link as usize];
                queue.push(Reverse((*left, front)));
            }
        }
    }
    order
}

#[test]
fn only_the_weakest_link_of_a_cycle_gives_way() {
    let links = [[0, 1], [1, 2], [2, 3], [3, 0], [4, 2]];
    let weight = |[front, _]: [u32; 2]| if front == 1 { 1 } else { 10 };
    assert_eq!(
        order_dropping_weakest_links(5, &links, weight),
        [1, 0, 3, 2, 4]
    );
}
