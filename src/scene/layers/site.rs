//! Where the items are, and on which side of a fragment each lies.

use glam::{DMat3, DVec3, Vec3A};

use super::{
    facet::Facet,
    grid::Grid,
    sight::{Sight, is_seen, share_depth, share_screen},
};
use crate::{
    geometry::{Aabb, predicates},
    scene::request::Item,
    work::bytes_of,
};

/// An item of unknown size is taken to reach this far across the screen, which is 2 wide. Many such
/// items are taken to be smaller, so that together they cover it once.
const GUESSED_REACH: f32 = 0.25;

pub(super) struct Site {
    span: Aabb,
    /// That of its centre alone.
    spot: Aabb,
    /// Of its centre, with the bias.
    depth: f32,
    centre: DVec3,
    /// The centre, moved along the line of sight by the bias.
    probe: DVec3,
    half_axes: DMat3,
    /// `None` if its size is unknown.
    radius: Option<f64>,
}

/// How an item and a unit that may cover each other lie.
pub(super) struct Meeting {
    pub is_item_in_front: bool,
    /// The line of sight to the item's centre passes through the unit.
    pub is_direct: bool,
}

impl Site {
    fn new(item: Item, sight: &Sight) -> Self {
        let (centre, half_axes) = (item.centre.as_dvec3(), item.half_axes.as_dmat3());
        let (toward, nearer) = (
            sight.eye.seen_from(centre),
            sight.depth_plane.truncate().as_dvec3(),
        );
        let step = f64::from(item.depth_bias) / nearer.dot(toward).max(f64::MIN_POSITIVE);
        // A vertex shader may turn it, so on screen it counts as a ball.
        let radius = (half_axes.abs() * DVec3::ONE).length();
        let span = sight.span_of_box((centre - radius, centre + radius));

        let depth = sight.depth_plane.dot(item.centre.extend(1.0)) + item.depth_bias;
        let thickness = reach_along(&half_axes, nearer) as f32;
        Self {
            span: Aabb {
                least: span.least.with_z(depth - thickness),
                most: span.most.with_z(depth + thickness),
            },
            spot: sight.span_of_box((centre, centre)),
            depth,
            centre,
            probe: centre + toward * step.clamp(-1e30, 1e30),
            half_axes,
            radius: (radius > 0.0).then_some(radius),
        }
    }

    /// How far the item's centre is in front of the facet's plane, and whether all of it is on that
    /// side. What lies in the plane is in front.
    pub(super) fn height_above(&self, facet: &Facet) -> (f64, bool) {
        let tolerance =
            predicates::tolerance(self.centre.abs().max_element() + facet.longest_edge());
        let height = facet.height_of(self.probe) + tolerance;
        (
            height,
            height.abs() >= reach_along(&self.half_axes, facet.normal),
        )
    }

    #[inline]
    fn may_reach(&self, span: &Aabb) -> bool {
        share_screen(&self.span, span)
            || self.radius.is_none() && share_screen(&self.spot, &surroundings(span))
    }

    /// Whether they may cover each other.
    pub(super) fn shares_screen_with(&self, other: &Self) -> bool {
        share_screen(&self.span, &other.span)
    }

    /// `facet` gives the unit's plane, if it is one fragment.
    #[inline]
    pub(super) fn meets<'a>(
        &self,
        span: &Aabb,
        facet: impl FnOnce() -> Option<&'a Facet>,
    ) -> Option<Meeting> {
        let is_near = share_screen(&self.span, span);
        let is_nearer = self.depth >= span.least.z.midpoint(span.most.z);
        let (may_cross, may_be_direct) = (
            share_depth(&self.span, span),
            share_screen(&self.spot, span),
        );
        let needs_facet = may_be_direct || may_cross && self.may_reach(span);
        let Some(facet) = needs_facet.then(facet).flatten() else {
            return is_near.then_some(Meeting {
                is_item_in_front: is_nearer,
                is_direct: may_be_direct && !may_cross,
            });
        };
        let gap = facet.gap_to(self.centre);
        let is_within_reach = match self.radius {
            Some(radius) => gap <= radius,
            // So that both halves of a quad agree.
            None => is_near || gap <= facet.longest_edge() / 2.0,
        };
        let (height, is_clear) = self.height_above(facet);
        let holds_centre = (span.least.z..=span.most.z).contains(&self.depth);
        is_within_reach.then_some(Meeting {
            is_item_in_front: match may_cross && is_clear || holds_centre {
                true => height >= 0.0,
                false => is_nearer,
            },
            is_direct: gap <= 0.0,
        })
    }
}

/// The span, and half its size around it on screen.
#[inline]
fn surroundings(span: &Aabb) -> Aabb {
    let room = (span.most - span.least).with_z(0.0).max_element() / 2.0;
    Aabb {
        least: span.least - Vec3A::new(room, room, 0.0),
        most: span.most + Vec3A::new(room, room, 0.0),
    }
}

fn reach_along(half_axes: &DMat3, direction: DVec3) -> f64 {
    (half_axes.transpose() * direction).abs().element_sum()
}

#[derive(Default)]
pub(super) struct Sites {
    pub all: Vec<Site>,
    /// Farthest first, and the depth of each.
    pub by_depth: Vec<u32>,
    depths: Vec<f32>,
    has_unbounded: bool,
    grid: Grid,
}

impl Sites {
    pub(super) fn fill(&mut self, items: impl Iterator<Item = Item>, sight: &Sight) {
        self.all.clear();
        self.all.extend(items.map(|item| Site::new(item, sight)));
        let all = &self.all;
        let depth = |&index: &u32| all[index as usize].depth;
        self.by_depth.clear();
        self.by_depth.extend(0..all.len() as u32);
        // Adding zero makes both zeros tie.
        (self.by_depth).sort_by(|a, b| (depth(a) + 0.0).total_cmp(&(depth(b) + 0.0)));
        self.depths.clear();
        self.depths.extend(self.by_depth.iter().map(depth));
        let unbounded = all.iter().filter(|site| site.radius.is_none()).count();
        let reach =
            Vec3A::new(1.0, 1.0, 0.0) * GUESSED_REACH.min((unbounded as f32).sqrt().recip());
        self.has_unbounded = unbounded > 0;
        for Site { span, .. } in self.all.iter_mut().filter(|site| site.radius.is_none()) {
            (span.least, span.most) = (span.least - reach, span.most + reach);
        }
        self.file();
    }

    fn file(&mut self) {
        self.grid.reset(self.all.iter().map(|site| &site.span));
        for (index, site) in (0..).zip(&self.all) {
            self.grid.file(index, &site.span);
        }
    }

    /// If looking them up for `spans` would take more than `most_visits`, shrinks the items on
    /// screen to their centres.
    pub(super) fn limit_visits(&mut self, spans: &[Aabb], most_visits: usize) {
        let (stride, mut visits) = (spans.len() / 64 + 1, 0);
        for span in spans.iter().step_by(stride) {
            self.near(span, |_, _| visits += stride);
        }
        if visits > most_visits {
            for Site { span, spot, .. } in &mut self.all {
                (span.least, span.most) = (
                    spot.least.with_z(span.least.z),
                    spot.most.with_z(span.most.z),
                );
            }
            self.file();
        }
    }

    /// How many are farther away than `depth`.
    #[inline]
    pub(super) fn behind(&self, depth: f32) -> u32 {
        self.depths.partition_point(|&other| other < depth) as u32
    }

    /// Those whose centres lie at the depths of `span`.
    #[inline]
    pub(super) fn level_with(&self, span: &Aabb) -> &[u32] {
        let first = self.behind(span.least.z) as usize;
        let count = self.depths[first..].partition_point(|&depth| depth <= span.most.z);
        &self.by_depth[first..first + count]
    }

    /// Visits all that may meet something in `span`, some more than once.
    #[inline]
    pub(super) fn near(&self, span: &Aabb, mut visit: impl FnMut(u32, &Site)) {
        if !is_seen(span) {
            return;
        }
        let searched = if self.has_unbounded {
            surroundings(span)
        } else {
            *span
        };
        (self.grid).find(&searched, |index| visit(index, &self.all[index as usize]));
    }

    /// Whether some item may lie among the things in `span`.
    pub(super) fn reach_into(&self, span: &Aabb) -> bool {
        let mut found = false;
        self.near(span, |_, site| {
            found |= share_depth(&site.span, span) && site.may_reach(span)
        });
        found
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.all) + 2 * bytes_of(&self.depths) + self.grid.memory_bytes()
    }
}
