//! Breaks a cycle: its weakest link gives way if that is narrow, and otherwise a piece is cut.
//!
//! Cutting ends, since every cut lies on the outline of a piece and leaves more than a negligible width on both
//! sides. If no outline in a cycle divides any of its pieces, they all cover the same rays. Along one ray
//! there is no cycle except among ties and layers, and then a link may give way whatever its size.

use super::{
    faults::{Fault, FaultKind},
    links::{Link, LinkKind},
    nodes::Nodes,
    pieces::{PieceId, Pieces},
    polygon::{NEGLIGIBLE_WIDTH, Polygon, Ramp},
};

/// A piece of a cycle, and its link to the next.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub piece: PieceId,
    pub link: Link,
}

pub(super) enum Remedy {
    /// The link of this step gives way.
    Drop { step: usize, fault: Option<Fault> },
    /// The piece of this step is cut.
    Cut { step: usize, line: Ramp },
}

/// A link narrower than `min_width` gives way.
pub(super) fn remedy(cycle: &[Step], min_width: f32, pieces: &Pieces, nodes: &Nodes) -> Remedy {
    let step = |at: usize| &cycle[at % cycle.len()];
    let polygon = |id: PieceId| pieces.polygon(id, nodes);
    let overlap = |at: usize| polygon(step(at).piece).intersection(&polygon(step(at).link.node));
    let may_be_cut = |at: &usize| nodes.may_be_cut(pieces.node_of(step(*at).piece));
    let weakest_by = |is_strong: fn(LinkKind) -> bool| {
        let strength = |link: Link| (is_strong(link.kind), link.area.max(0.0).to_bits());
        (0..cycle.len())
            .min_by_key(|&at| strength(cycle[at].link))
            .unwrap_or_default()
    };
    let give_way = |step: usize, shared: &Polygon, kind: FaultKind| {
        let Step { piece, link } = cycle[step];
        let fault = (shared.width() > NEGLIGIBLE_WIDTH).then(|| Fault {
            nodes: [piece, link.node].map(|id| pieces.node_of(id)),
            pixels: shared.area().min(link.area),
            kind,
        });
        Remedy::Drop { step, fault }
    };

    let weakest = weakest_by(|kind| kind == LinkKind::Layered);
    let Step { piece, link } = cycle[weakest];
    if min_width > NEGLIGIBLE_WIDTH && link.area <= min_width * min_width {
        let fault = Fault {
            nodes: [piece, link.node].map(|id| pieces.node_of(id)),
            pixels: link.area.max(0.0),
            kind: FaultKind::Late,
        };
        return Remedy::Drop {
            step: weakest,
            fault: Some(fault),
        };
    }
    let shared = overlap(weakest);
    if shared.width() <= min_width {
        return give_way(weakest, &shared, FaultKind::Late);
    }
    // The best cut parts a piece's overlap with the one before it from its overlap with the next. The
    // pieces beside the weakest link come first, since that overlap is the easiest to cut off.
    let candidates = (weakest..weakest + cycle.len()).filter(may_be_cut);
    let cut = |at: usize, line| Remedy::Cut {
        step: at % cycle.len(),
        line,
    };
    for at in candidates.clone() {
        let (before, after) = (overlap(at + cycle.len() - 1), overlap(at));
        let whole = polygon(step(at).piece);
        if let Some(line) =
            separator(&before, &after, &whole).or_else(|| separator(&after, &before, &whole))
        {
            return cut(at, line);
        }
    }
    for at in candidates {
        let whole = polygon(step(at).piece);
        for other in (1..cycle.len()).map(|ahead| polygon(step(at + ahead).piece)) {
            let divides = |&line: &Ramp| whole.straddles(line, NEGLIGIBLE_WIDTH);
            if whole.penetration(&other) > NEGLIGIBLE_WIDTH
                && let Some(line) = other.outline().find(divides)
            {
                return cut(at, line);
            }
        }
    }
    if !(0..cycle.len()).all(|at| may_be_cut(&at)) {
        return give_way(weakest, &shared, FaultKind::Whole);
    }
    // A sliver that was just too narrow to cut off is still the lesser harm.
    let is_sliver = shared.width() <= 1.25 * NEGLIGIBLE_WIDTH;
    let step = match !is_sliver && cycle.iter().any(|step| step.link.kind == LinkKind::Tie) {
        true => weakest_by(|kind| kind != LinkKind::Tie),
        false => weakest,
    };
    Remedy::Drop { step, fault: None }
}

/// An edge of `first` that has `second` outside it, and divides `whole`.
fn separator(first: &Polygon, second: &Polygon, whole: &Polygon) -> Option<Ramp> {
    first.outline().find(|&line| {
        second.range(line)[1] <= NEGLIGIBLE_WIDTH && whole.straddles(line, NEGLIGIBLE_WIDTH)
    })
}
