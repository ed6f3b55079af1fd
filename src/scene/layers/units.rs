//! What gets a layer: a whole island, or each fragment of one that an item may lie in.

use std::{cell::RefCell, ops::Range};

use glam::{DMat4, DVec3, Vec4};

use super::{
    facet::Facet,
    sight::{Sight, on_screen, share_screen},
    site::Sites,
};
use crate::{
    geometry::{Aabb, Facing},
    scene::{body::Bodies, briefing::Visibility, cuts::CutVertex, painting::Stroke},
    work::bytes_of,
};

const RECENT_FACETS: usize = 4096;

/// What a camera has ordered.
#[derive(Clone, Copy)]
pub(in crate::scene) struct ViewOrder<'a> {
    /// One for each island, back to front.
    pub strokes: &'a [Stroke],
    /// Of each island.
    pub bounds: &'a [(DVec3, DVec3)],
    pub bodies: &'a Bodies,
    pub visibility: &'a [Visibility],
    pub sight: &'a Sight,
}

/// Units that follow each other in one run, or one whole island.
#[derive(Clone, Copy)]
struct Source {
    first_unit: u32,
    island: u32,
    /// The run, and the slot of its body.
    opened: Option<(u32, u32)>,
}

/// In painting order.
#[derive(Default)]
pub(super) struct Units {
    pub spans: Vec<Aabb>,
    sources: Vec<Source>,
    /// Of each island, and whether it is opened.
    islands: Vec<(Aabb, bool)>,
    /// Where the units of each island end.
    ends: Vec<usize>,
    /// The vertices of one island on screen, and for each member its first one and its slot.
    points: Vec<Vec4>,
    members: Vec<Option<(usize, u32)>>,
}

impl Units {
    pub(super) fn fill(&mut self, ordered: ViewOrder, sites: &Sites, most_opened: usize) {
        self.islands.clear();
        self.islands.extend(ordered.bounds.iter().map(|&bounds| {
            let span = ordered.sight.span_of_box(bounds);
            (span, sites.reach_into(&span))
        }));
        self.close_largest(ordered.strokes, most_opened);
        self.spans.clear();
        self.sources.clear();
        self.ends.clear();
        for island in 0..self.islands.len() {
            match self.islands[island] {
                (_, true) => self.open(ordered, island as u32),
                (span, false) => {
                    self.begin_source(island as u32, None);
                    self.spans.push(span);
                }
            }
            self.ends.push(self.spans.len());
        }
    }

    fn close_largest(&mut self, strokes: &[Stroke], most_opened: usize) {
        let size = |&island: &usize| strokes[island].order.index_count() / 3;
        let opened = (0..strokes.len()).filter(|&island| self.islands[island].1);
        let mut total: usize = opened.clone().map(|island| size(&island)).sum();
        if total <= most_opened {
            return;
        }
        let mut opened: Vec<usize> = opened.collect();
        opened.sort_by_key(size);
        while let Some(largest) = opened.pop_if(|_| total > most_opened) {
            self.islands[largest].1 = false;
            total -= size(&largest);
        }
    }

    fn begin_source(&mut self, island: u32, opened: Option<(u32, u32)>) {
        self.sources.push(Source {
            first_unit: self.spans.len() as u32,
            island,
            opened,
        });
    }

    fn open(&mut self, ordered: ViewOrder, island: u32) {
        let stroke = &ordered.strokes[island as usize];
        self.points.clear();
        self.members.clear();
        self.members.resize(stroke.bodies.len(), None);
        let listing = stroke.order.listing();
        for (at, run) in (0..).zip(&listing.runs) {
            let member = run.member as usize;
            let (first, slot) =
                self.members[member].unwrap_or_else(|| self.project(ordered, stroke, member));
            self.begin_source(island, Some((at, slot)));
            let points = &self.points[first..];
            let span = |&[a, b, c]: &[u32; 3]| {
                (ordered.sight).span_of([
                    points[a as usize],
                    points[b as usize],
                    points[c as usize],
                ])
            };
            self.spans.extend(listing.triangles(run).iter().map(span));
        }
    }

    fn project(&mut self, ordered: ViewOrder, stroke: &Stroke, member: usize) -> (usize, u32) {
        let slot = ordered.bodies.slot_of(stroke.bodies[member]);
        let slot = slot.expect("a painting draws only the scene's bodies");
        let (body, first) = (&ordered.bodies.get(slot).body, self.points.len());
        let clip_from_local = ordered.sight.clip_from(DMat4::from(body.placement()));
        let positions = body.shape.positions();
        let cuts = stroke.order.cuts[member].vertices.iter();
        let all = (positions.iter().copied()).chain(cuts.map(|cut| cut.place(positions).as_vec3()));
        (self.points).extend(all.map(|point| on_screen(clip_from_local * point.extend(1.0))));
        *self.members[member].insert((first, slot))
    }

    /// The units of each island.
    pub(super) fn by_island(&self) -> impl Iterator<Item = Range<usize>> {
        let starts = std::iter::once(0).chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| start..end)
    }

    fn source_of(&self, unit: u32) -> Source {
        self.sources[self.sources.partition_point(|own| own.first_unit <= unit) - 1]
    }

    /// `None` for a whole island, and for a fragment that is culled or has no area.
    pub(super) fn facet(&self, ordered: ViewOrder, unit: u32) -> Option<Facet> {
        let source = self.source_of(unit);
        let ((run, slot), order) = (
            source.opened?,
            &ordered.strokes[source.island as usize].order,
        );
        let (run, body) = (
            &order.listing().runs[run as usize],
            &ordered.bodies.get(slot).body,
        );
        let (positions, placement) = (body.shape.positions(), body.placement());
        let cuts: &[CutVertex] = &order.cuts[run.member as usize].vertices;
        let [a, b, c] =
            order.listing().triangles(run)[(unit - source.first_unit) as usize].map(|index| {
                placement.transform_point3(match (index as usize).checked_sub(positions.len()) {
                    None => positions[index as usize].as_dvec3(),
                    Some(cut) => cuts[cut].place(positions),
                })
            });
        let eye = &ordered.sight.eye;
        let (shown, corners) = match (b - a).cross(c - a).dot(eye.seen_from(a)) > 0.0 {
            true => (Facing::Front, [a, b, c]),
            false => (Facing::Back, [a, c, b]),
        };
        let is_culled = ordered.visibility[slot as usize].flatten() == Some(shown);
        Facet::new(corners, eye).filter(|_| !is_culled)
    }

    /// Gives a test whether its first unit may be painted over its second.
    pub(super) fn hiding(&self, ordered: ViewOrder) -> impl Fn(u32, u32) -> bool {
        // A unit is tested against many, and its neighbours in the order against the same ones.
        let recent = RefCell::new(Vec::new());
        let overlap = move |units: [u32; 2]| {
            let mut recent = recent.borrow_mut();
            recent.resize(self.spans.len().min(RECENT_FACETS), (u32::MAX, None));
            let [a, b] = units.map(|unit| {
                let known = &mut recent[unit as usize % RECENT_FACETS];
                if known.0 != unit {
                    *known = (unit, self.facet(ordered, unit));
                }
                (known.1).ok_or_else(|| self.source_of(unit).opened.is_none())
            });
            match (a, b) {
                (Ok(a), Ok(b)) => a.overlaps(&b),
                // A whole island may overlap anything, and a fragment without a facet nothing.
                (a, b) => a.err() != Some(false) && b.err() != Some(false),
            }
        };
        move |front, back| {
            let (own, behind) = (&self.spans[front as usize], &self.spans[back as usize]);
            back < front
                && behind.least.z <= own.most.z
                && share_screen(own, behind)
                && overlap([front, back])
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.spans)
            + bytes_of(&self.sources)
            + bytes_of(&self.islands)
            + bytes_of(&self.points)
    }
}
