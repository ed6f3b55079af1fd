//! Moves fragments between stretches until none comes before one that it covers.
//!
//! The covered one goes earlier if it lies behind the barriers between the two, and else the other goes later.

use super::{
    item::ScreenItem,
    item_index::ItemIndex,
    painter::{Footprint, Painter},
    projection::{Projection, meet_on_screen},
};
use crate::scene::input::Placing;

/// A fragment, or an island that stays whole.
pub(super) struct Unit {
    /// `None` if it is culled.
    pub footprint: Option<Footprint>,
    pub stretch: u32,
}

/// The units are back to front. `across` is the number of tiles across the screen.
pub(super) fn resolve(
    units: &mut [Unit],
    barriers: &[&ScreenItem],
    projection: &Projection,
    across: usize,
) {
    follow_guesses(units, barriers, projection);
    move_covered_earlier(units, barriers, projection, Painter::new(across));
    move_covering_later(units, Painter::new(across));
}

/// Puts the fragments near a barrier of unknown size on their true side of its centre. Their votes would
/// otherwise draw it past others that it may well overlap, and which have no vote.
fn follow_guesses(units: &mut [Unit], barriers: &[&ScreenItem], projection: &Projection) {
    let is_guessed = |(_, item): &(u32, &&ScreenItem)| !item.is_size_known && !item.is_pinned();
    let guessed: Vec<_> = (0..).zip(barriers).filter(is_guessed).collect();
    let index = ItemIndex::new(guessed.iter().map(|(_, item)| &item.bounds));
    for Unit { footprint, stretch } in units {
        let Some(Footprint {
            bounds,
            corners: Some(corners),
        }) = *footprint
        else {
            continue;
        };
        index.on_screen_with(&bounds, |found| {
            let (at, item) = guessed[found];
            if !meet_on_screen(&item.bounds, &bounds) {
                return;
            }
            match item.vote_by_shape(corners, &bounds, projection) {
                Some(1..) => *stretch = at.min(*stretch),
                Some(..=-1) => *stretch = (at + 1).max(*stretch),
                _ => {}
            }
        });
    }
}

/// Moves each unit toward the earliest stretch of those that cover it, past the barriers that are in front
/// of it. It passes none whose place was asked for, since that may be a mask.
fn move_covered_earlier(
    units: &mut [Unit],
    barriers: &[&ScreenItem],
    projection: &Projection,
    mut painter: Painter,
) {
    let is_asked = |&at: &usize| barriers[at].placing == Placing::AsAsked;
    let asked: Vec<usize> = (0..barriers.len()).filter(is_asked).collect();
    // The painter finds the greatest number, so stretches are counted from the last. The lowest bit says
    // that a plane parts the unit from the next barrier, and so all that the unit covers too.
    let count = barriers.len() as u32;
    let number = |stretch: u32, is_parted: bool| 2 * (count - stretch) + u32::from(is_parted);
    for Unit { footprint, stretch } in units.iter_mut().rev() {
        let Some(own) = footprint else { continue };
        let is_under = |item: &ScreenItem| {
            (own.bounds.least.z..=own.bounds.most.z).contains(&item.depth())
                && (own.corners).is_some_and(|corners| item.is_above(corners, projection))
        };
        painter.paint(own, number(*stretch, false), |cover| {
            let (earliest, end) = ((count - cover / 2) as usize, *stretch as usize);
            let last_asked = asked[..asked.partition_point(|&at| at < end)].last();
            let start = earliest.max(last_asked.map_or(0, |at| at + 1));
            let (between, is_parted) = (&barriers[start..end], cover % 2 == 1);
            let not_nearer = between.partition_point(|item| item.depth() <= own.bounds.most.z);
            let last_kept =
                (between[..not_nearer].iter()).rposition(|item| !is_parted && !is_under(item));
            *stretch = (start + last_kept.map_or(0, |at| at + 1)) as u32;
            let next = barriers.get(*stretch as usize);
            number(
                *stretch,
                is_parted || next.is_some_and(|item| is_under(item)),
            )
        });
    }
}

/// Moves each unit on to the latest stretch of those that it covers.
fn move_covering_later(units: &mut [Unit], mut painter: Painter) {
    for Unit { footprint, stretch } in units {
        let Some(own) = footprint else { continue };
        painter.paint(own, *stretch, |latest| {
            *stretch = latest;
            latest
        });
    }
}
