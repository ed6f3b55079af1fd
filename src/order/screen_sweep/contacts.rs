//! Decides the pairs that touch: ties by their rule, in `f64`, and crossings by the thresholds.

use glam::{DMat3, DVec3, Vec3Swizzles};

use super::{
    ScreenInput,
    faults::{Fault, FaultKind},
    kernel::Contact,
    links::{Link, LinkKind},
    nodes::{Nodes, Outline},
    polygon::NEGLIGIBLE_WIDTH,
};
use crate::{
    geometry::{Face, predicates},
    work::bytes_of,
};

/// Faces tie within this many tolerances, which is nearly all that the promise allows. Posing rounds a doubled
/// sheet by about one, and it should not swap from frame to frame.
const TIE_REACH: f64 = 1.75;

/// What came of some contacts.
#[derive(Default)]
pub(super) struct Findings {
    /// Each with the node that it starts from.
    pub links: Vec<(u32, Link)>,
    /// A node and one along whose plane it is to be cut, and the width of their crossing.
    pub cuts: Vec<([u32; 2], f32)>,
    pub faults: Vec<Fault>,
}

impl Findings {
    pub(super) fn settle(&mut self, contacts: &[Contact], nodes: &Nodes, input: &ScreenInput) {
        self.links.clear();
        self.cuts.clear();
        self.faults.clear();
        for contact in contacts {
            let outlines = contact.nodes.map(|node| nodes.outlines[node as usize]);
            if outlines == [Outline::Triangle; 2] {
                self.add(contact, nodes, input);
            } else if let Some(contact) = measured_again(contact, nodes, input) {
                self.add(&contact, nodes, input);
            }
        }
    }

    #[inline]
    fn add(&mut self, contact: &Contact, nodes: &Nodes, input: &ScreenInput) {
        let (pair @ [front, back], area) = (contact.nodes, contact.area);
        let mut link = |[front, node]: [u32; 2], area: f32, kind: LinkKind| {
            self.links.push((front, Link { node, area, kind }));
        };
        if contact.may_tie
            && let Some((is_in_front, kind)) = settle_tie(pair, nodes, input)
        {
            return link(if is_in_front { pair } else { [back, front] }, area, kind);
        }
        if contact.crossing_width <= NEGLIGIBLE_WIDTH {
            return link(pair, area, LinkKind::Plain);
        }
        // A long crossing counts as wide as a right triangle of its area.
        let pixels = area * contact.crossed_share;
        let width = contact.crossing_width.max((2.0 * pixels).sqrt());
        let is_wide = width > input.thresholds.min_cut_width;
        let may_be_cut = pair.map(|node| nodes.may_be_cut(node));
        if is_wide && may_be_cut != [false; 2] {
            let size = |node: u32| {
                let bounds = &nodes.boxes[node as usize];
                (bounds.most - bounds.least).xy().element_sum()
            };
            let cuts_front = !may_be_cut[1] || may_be_cut[0] && size(front) < size(back);
            let cut = if cuts_front { pair } else { [back, front] };
            self.cuts.push((cut, width));
            link(pair, area, LinkKind::Crossing);
            return link([back, front], area, LinkKind::Crossing);
        }
        link(pair, area - 2.0 * pixels, LinkKind::Plain);
        self.faults.push(Fault {
            nodes: pair,
            pixels,
            kind: FaultKind::unless_whole(may_be_cut == [false; 2]),
        });
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.links) + bytes_of(&self.cuts) + bytes_of(&self.faults)
    }
}

/// For a node that is no triangle, the kernel has compared a stand-in that fills the screen. `None` if the
/// two do not overlap after all.
fn measured_again(contact: &Contact, nodes: &Nodes, input: &ScreenInput) -> Option<Contact> {
    let [a, b] = contact.nodes.map(|node| nodes.polygon(node, input.parts));
    let overlap = (a.penetration(&b) > NEGLIGIBLE_WIDTH).then(|| a.intersection(&b))?;
    let (gap, [first, second]) = (nodes.gap(contact.nodes), contact.nodes);
    let [min, max] = (!overlap.is_empty()).then(|| overlap.range(gap))?;
    let (lesser, greater) = (max.min(-min), max.max(-min));
    let is_triangle = |node: u32| nodes.outlines[node as usize] != Outline::Rectangle;
    let [a_margin, b_margin] = contact
        .nodes
        .map(|node| nodes.records[node as usize].tie_margin());
    Some(Contact {
        nodes: if -min > max {
            [first, second]
        } else {
            [second, first]
        },
        area: overlap.area(),
        crossing_width: lesser / gap.slope.length().max(f32::MIN_POSITIVE),
        crossed_share: lesser.powi(2) / (lesser.powi(2) + greater.powi(2)),
        may_tie: (contact.may_tie || greater <= a_margin + b_margin)
            && is_triangle(first)
            && is_triangle(second),
    })
}

/// Whether the first is drawn after the second, and why. `None` if they are apart or cross, which `f32`
/// can tell.
fn settle_tie(pair: [u32; 2], nodes: &Nodes, input: &ScreenInput) -> Option<(bool, LinkKind)> {
    let (a, b) = (
        nodes.face(pair[0], input.parts),
        nodes.face(pair[1], input.parts),
    );
    let eye = &input.viewport.eye;
    let (a_side, b_side) = (eye.height_above(&a.plane), eye.height_above(&b.plane));
    let wins_tie = (a.tie_rank(a_side > 0.0))
        .compare(&b.tie_rank(b_side > 0.0))
        .is_gt();
    if a.is_layered_with(&b) {
        return Some((wins_tie, LinkKind::Layered));
    } else if !predicates::nearly_parallel(&a.plane, &b.plane) {
        return None;
    }
    let tolerance = TIE_REACH * a.tolerance.max(b.tolerance);
    // How far the first is in front. Either triangle's corners bound that, and mostly settle it.
    let lead = |point: DVec3| b.plane.distance(point) * b_side.signum();
    let lag = |point: DVec3| -a.plane.distance(point) * a_side.signum();
    let (of_a, of_b) = (
        predicates::Reach::of(a.corners.map(lead)),
        predicates::Reach::of(b.corners.map(lag)),
    );
    let (mut min, mut max) = (of_a.least.max(of_b.least), of_a.most.min(of_b.most));
    if max.max(-min) > tolerance && min.max(-max) <= tolerance {
        let over_overlap = predicates::Reach::of(overlap_on(&a, pair, nodes, input).map(lead));
        (min, max) = (min.max(over_overlap.least), max.min(over_overlap.most));
    }
    if max.max(-min) <= tolerance {
        return Some((wins_tie, LinkKind::Tie));
    }
    (max.min(-min) <= tolerance).then_some((max > -min, LinkKind::Plain))
}

/// The corners of the overlap of two nodes, as points on the face of the first.
fn overlap_on(
    face: &Face,
    pair: [u32; 2],
    nodes: &Nodes,
    input: &ScreenInput,
) -> impl Iterator<Item = DVec3> {
    let overlap =
        (nodes.polygon(pair[0], input.parts)).intersection(&nodes.polygon(pair[1], input.parts));
    let [a, b, c] = nodes
        .clip_corners(pair[0], input.parts)
        .map(|at| DVec3::new(at.x, at.y, at.w));
    let weights_from_screen = DMat3::from_cols(b.cross(c), c.cross(a), a.cross(b)).transpose();
    let corners = DMat3::from_cols(face.corners[0], face.corners[1], face.corners[2]);
    overlap.into_corners().map(move |point| {
        let weights = weights_from_screen * point.as_dvec2().extend(1.0);
        corners * (weights / weights.element_sum())
    })
}
