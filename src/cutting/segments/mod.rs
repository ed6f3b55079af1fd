//! Depth orders for segments and lines.

mod columns;
mod in_line;
mod rod;

use std::ops::Range;

use glam::{DVec2, DVec3, Vec3};

use super::cut_set::{Crossing, Place, cyclic_components};
use crate::{
    Error, Limit, View,
    geometry::{Bounds, Eye, Screen, box_around, box_pairs},
    order::Graph,
};
use rod::{Meeting, Rod};

/// Segments or lines, cut into pieces that have a depth order.
#[derive(Debug, Clone)]
pub struct SegmentOrder {
    pieces: Vec<SegmentPiece>,
    lower_bound: usize,
}

/// A part of an input segment or line.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SegmentPiece {
    /// The index of the input.
    pub source: usize,
    /// Which part of it this is: 0 is at its first point and 1 at its second. The outer pieces of a
    /// line reach infinity.
    pub range: Range<f64>,
    ends: [DVec3; 2],
}

impl SegmentPiece {
    /// The point of the input that a number in [`range`](Self::range) stands for.
    pub fn point(&self, along: f64) -> DVec3 {
        self.ends[0].lerp(self.ends[1], along)
    }
}

impl SegmentOrder {
    /// Back to front.
    pub fn pieces(&self) -> &[SegmentPiece] {
        &self.pieces
    }

    /// Where the inputs were cut: the index of each, and the point.
    pub fn cut_points(&self) -> impl Iterator<Item = (usize, DVec3)> {
        let mut starts: Vec<&SegmentPiece> = self.pieces.iter().collect();
        starts.sort_by(|a, b| {
            a.source
                .cmp(&b.source)
                .then(a.range.start.total_cmp(&b.range.start))
        });
        let cut = |pair: &[&SegmentPiece]| {
            (pair[0].source == pair[1].source)
                .then(|| (pair[1].source, pair[1].point(pair[1].range.start)))
        };
        starts
            .windows(2)
            .filter_map(cut)
            .collect::<Vec<_>>()
            .into_iter()
    }

    /// No order has fewer cuts between crossings than this. Where it equals the number of
    /// [`cut_points`](Self::cut_points), they are a minimum.
    pub fn lower_bound(&self) -> usize {
        self.lower_bound
    }
}

/// Cuts segments, each given by its ends, until they have a depth order for `view`.
///
/// Only segments that lie in a cycle, or along another on screen, are cut, and never at a crossing.
/// The end of one may touch another, as in a wireframe. Those of no length are dropped.
///
/// ```
/// use bevy_depth_cut::{View, order_segments};
/// use glam::Vec3;
///
/// let over = [Vec3::new(-1.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 1.0)];
/// let under = [Vec3::NEG_Y, Vec3::Y];
/// let order = order_segments(&[over, under], View::Orthographic { direction: Vec3::NEG_Z })?;
/// assert_eq!(order.pieces()[0].source, 1);
/// assert_eq!(order.cut_points().count(), 0);
/// # Ok::<(), bevy_depth_cut::Error>(())
/// ```
///
/// # Errors
///
/// If two segments intersect, a coordinate or the view is bad, or the input passes a [`Limit`].
pub fn order_segments(segments: &[[Vec3; 2]], view: View) -> Result<SegmentOrder, Error> {
    order(segments, view, false)
}

/// Like [`order_segments`], for endless lines that are each given by two of their points.
///
/// # Errors
///
/// As for [`order_segments`].
pub fn order_lines(lines: &[[Vec3; 2]], view: View) -> Result<SegmentOrder, Error> {
    order(lines, view, true)
}

fn order(input: &[[Vec3; 2]], view: View, are_lines: bool) -> Result<SegmentOrder, Error> {
    let eye = Eye::try_from(view)?;
    if let Some(segment) = input
        .iter()
        .position(|[a, b]| !a.is_finite() || !b.is_finite())
    {
        return Err(Error::NonFiniteSegment { segment });
    }
    let rods: Vec<Rod> = (0..)
        .zip(input)
        .map(|(index, ends)| Rod::new(index, ends.map(|end| end.as_dvec3()), are_lines))
        .collect();
    let (mut crossings, in_line) = meetings(&rods, &eye)?;

    let (mut cuts, mut lower_bound) = (vec![Vec::new(); rods.len()], 0);
    for component in cyclic_components(&crossings) {
        let set = columns::cut_component(&rods, &component, &eye);
        set.cuts
            .iter()
            .for_each(|cut| cuts[cut.strand as usize].push(cut.along));
        lower_bound += set.lower_bound;
    }
    let allowed = Limit::Crossings.fixed();
    for group in in_line.components().iter().filter(|group| group.len() > 1) {
        allowed.check(
            crossings.len()
                + group
                    .iter()
                    .map(|&rod| in_line.behind(rod).len())
                    .sum::<usize>(),
        )?;
        let members: Vec<&Rod> = group.iter().map(|&rod| &rods[rod as usize]).collect();
        crossings.extend(in_line::nest(&members, &eye, &mut cuts));
    }
    cuts.iter_mut()
        .for_each(|cuts| cuts.sort_unstable_by(f64::total_cmp));
    Ok(SegmentOrder {
        pieces: sort_pieces(&rods, &cuts, &crossings)?,
        lower_bound,
    })
}

/// The crossings, and links both ways between rods that overlap along a line on screen.
fn meetings(rods: &[Rod], eye: &Eye) -> Result<(Vec<Crossing>, Graph), Error> {
    let ends = |rod: &Rod| [rod.at(rod.range.0), rod.at(rod.range.1)];
    let (least, most) = box_around(rods.iter().flat_map(ends));
    let are_lines = rods.iter().any(Rod::is_line);
    let screens = Screen::covering(eye, least, most);
    let screens = &screens[..if are_lines { 1 } else { screens.len() }];
    let rectangle = |screen: &Screen, rod: &Rod| {
        let everywhere = (DVec2::NEG_ONE, DVec2::ONE);
        let (least, most) = if are_lines {
            everywhere
        } else {
            screen.rectangle(ends(rod).into_iter())?
        };
        let room = 1e-6 * least.abs().max(most.abs()).max_element();
        (rod.along != DVec3::ZERO).then(|| ((least - room).extend(0.0), (most + room).extend(0.0)))
    };
    let allowed = Limit::Crossings.fixed().meter();
    let (mut crossings, mut in_line, mut intersecting) = (Vec::new(), Vec::new(), Vec::new());
    for (index, screen) in screens.iter().enumerate() {
        let boxes: Vec<Bounds> = rods
            .iter()
            .filter_map(|rod| {
                rectangle(screen, rod).map(|(least, most)| Bounds::new(rod.index, least, most))
            })
            .collect();
        let met_before = |a: &Rod, b: &Rod| {
            let mut pairs = screens[..index]
                .iter()
                .filter_map(|screen| rectangle(screen, a).zip(rectangle(screen, b)));
            pairs.any(|(a, b)| a.0.cmple(b.1).all() && b.0.cmple(a.1).all())
        };
        let found = box_pairs(&boxes, &allowed, |first, partners, found| {
            let pairs = partners
                .iter()
                .map(|&second| (&rods[first as usize], &rods[second as usize]));
            found.extend(
                pairs
                    .filter(|(a, b)| !met_before(a, b))
                    .filter_map(|(a, b)| a.meet(b, eye)),
            );
        })?;
        for meeting in found.into_iter().flatten() {
            match meeting {
                Meeting::Crossing(crossing) => crossings.push(crossing),
                Meeting::InLine([a, b])
                    if in_line::overlap(&rods[a as usize], &rods[b as usize], eye) =>
                {
                    in_line.extend([[a, b], [b, a]])
                }
                Meeting::InLine(_) => {}
                Meeting::Intersecting(pair) => intersecting.push(pair),
            }
        }
    }
    match intersecting.into_iter().min() {
        Some([first, second]) => Err(Error::SegmentsIntersect {
            first: first as usize,
            second: second as usize,
        }),
        None => Ok((crossings, Graph::new(rods.len(), in_line.iter()))),
    }
}

fn sort_pieces(
    rods: &[Rod],
    cuts: &[Vec<f64>],
    crossings: &[Crossing],
) -> Result<Vec<SegmentPiece>, Error> {
    let (mut pieces, mut firsts) = (Vec::new(), Vec::new());
    for (rod, cuts) in rods.iter().zip(cuts) {
        firsts.push(pieces.len());
        let (start, end) = if rod.is_line() {
            (f64::NEG_INFINITY, f64::INFINITY)
        } else {
            (0.0, 1.0)
        };
        let stops = || cuts.iter().map(|cut| cut.clamp(start, end));
        let ranges = std::iter::once(start)
            .chain(stops())
            .zip(stops().chain([end]));
        pieces.extend(ranges.map(|(from, to)| SegmentPiece {
            source: rod.index as usize,
            range: from..to,
            ends: [rod.start, rod.at(1.0)],
        }));
    }
    let piece =
        |place: Place| (firsts[place.strand as usize] + in_line::piece_of(place, cuts)) as u32;
    let links: Vec<[u32; 2]> = crossings
        .iter()
        .map(|crossing| [piece(crossing.over), piece(crossing.under)])
        .collect();
    let mut order = Vec::with_capacity(pieces.len());
    for members in Graph::new(pieces.len(), links.iter()).components().iter() {
        let piece = &pieces[members[0] as usize];
        if let Some(&other) = members.get(1) {
            return Err(Error::Degenerate {
                first: piece.source,
                second: pieces[other as usize].source,
            });
        }
        if !piece.range.is_empty() && piece.ends[0] != piece.ends[1] {
            order.push(piece.clone());
        }
    }
    Ok(order)
}
