//! Holds the corners of polygons, tells on which side of a plane they lie, and cuts them.

use std::{hint::select_unpredictable, ops::Range};

use fearless_simd::{f64x4, prelude::*};
use glam::DVec3;

use super::log::{Cut, CutLog, Edge, Finished, PointId, Ring};
use crate::{geometry::Plane, work::bytes_of};

/// A convex part of a face, in the face's winding.
#[derive(Clone, Copy, Default)]
pub(crate) struct Polygon {
    pub face: u32,
    /// That of its face.
    pub tolerance: f32,
    first_block: u32,
    corners: u32,
}

impl Polygon {
    #[inline]
    fn blocks(self) -> Range<usize> {
        self.first_block as usize..(self.first_block + self.corners.div_ceil(4)) as usize
    }
}

/// Four corners. A polygon's last corner fills the rest of its last block.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Block {
    axes: [[f64; 4]; 3],
    ring: Ring,
}

impl Block {
    #[inline(always)]
    fn of([a, b, c, d]: [Corner; 4]) -> Self {
        let axis = |at: usize| {
            [
                a.position[at],
                b.position[at],
                c.position[at],
                d.position[at],
            ]
        };
        Self {
            axes: [axis(0), axis(1), axis(2)],
            ring: Ring {
                points: [a.point, b.point, c.point, d.point],
                edges: [a.edge, b.edge, c.edge, d.edge],
            },
        }
    }

    #[inline(always)]
    fn corner(&self, lane: usize) -> Corner {
        let [x, y, z] = &self.axes;
        Corner {
            position: DVec3::new(x[lane], y[lane], z[lane]),
            point: self.ring.points[lane],
            edge: self.ring.edges[lane],
        }
    }

    #[inline(always)]
    fn heights<S: Simd>(&self, simd: S, Plane { normal, offset }: &Plane) -> f64x4<S> {
        let x = f64x4::load_array_ref(simd, &self.axes[0]);
        let y = f64x4::load_array_ref(simd, &self.axes[1]);
        let z = f64x4::load_array_ref(simd, &self.axes[2]);
        x.mul_add(normal.x, y.mul_add(normal.y, z.mul_add(normal.z, -offset)))
    }
}

#[derive(Clone, Copy, Default)]
struct Corner {
    position: DVec3,
    point: PointId,
    /// From here to the next corner.
    edge: Edge,
}

/// Where a plane crosses a polygon's boundary.
#[derive(Clone, Copy)]
struct Crossing {
    corner: Corner,
    /// The last corner before it and the first one after it.
    before: usize,
    after: usize,
}

#[derive(Default)]
pub(crate) struct Arena {
    blocks: Vec<Block>,
    pub log: CutLog,
    /// Of the corners of the polygon that is being cut.
    heights: Vec<f64>,
}

impl Arena {
    /// Pass it to [`truncate`](Self::truncate) to drop the polygons that are made after now.
    pub(crate) fn end(&self) -> usize {
        self.blocks.len()
    }

    pub(crate) fn truncate(&mut self, end: usize) {
        self.blocks.truncate(end);
    }

    pub(crate) fn reserve(&mut self, polygons: usize) {
        self.blocks.reserve(polygons);
    }

    /// Frees all but the log.
    pub(crate) fn shrink(&mut self) {
        self.blocks = Vec::new();
    }

    #[inline]
    pub(crate) fn add_face(&mut self, face: u32, corners: [DVec3; 3], tolerance: f64) -> Polygon {
        let corner = |at: u32| Corner {
            position: corners[at as usize],
            point: at,
            edge: Edge::new(3 * face + at, false),
        };
        self.blocks
            .push(Block::of([corner(0), corner(1), corner(2), corner(2)]));
        Polygon {
            face,
            tolerance: tolerance as f32,
            first_block: self.blocks.len() as u32 - 1,
            corners: 3,
        }
    }

    #[inline]
    pub(crate) fn add_copy(&mut self, polygon: Polygon, from: &Self) -> Polygon {
        let first_block = self.blocks.len() as u32;
        polygon
            .blocks()
            .for_each(|block| self.blocks.push(from.blocks[block]));
        Polygon {
            first_block,
            ..polygon
        }
    }

    /// Four of its corners, axis by axis. A triangle repeats its last.
    #[inline(always)]
    pub(crate) fn first_corners(&self, polygon: Polygon) -> &[[f64; 4]; 3] {
        &self.blocks[polygon.first_block as usize].axes
    }

    /// Four corners that are spread around it. A triangle repeats its first.
    #[inline]
    pub(crate) fn spread_corners(&self, polygon: Polygon) -> [DVec3; 4] {
        let at = |place: usize| {
            self.corner(polygon, place * polygon.corners as usize / 4)
                .position
        };
        [at(0), at(1), at(2), at(3)]
    }

    #[inline(always)]
    fn corner(&self, polygon: Polygon, at: usize) -> Corner {
        self.blocks[polygon.first_block as usize + at / 4].corner(at % 4)
    }

    /// Whether it reaches more than `thickness` behind a plane, and whether in front of it.
    #[inline(always)]
    pub(crate) fn sides<S: Simd>(
        &self,
        simd: S,
        polygon: Polygon,
        plane: &Plane,
        thickness: f64,
    ) -> [bool; 2] {
        let heights = self.blocks[polygon.first_block as usize].heights(simd, plane);
        let (mut least, mut most) = (heights, heights);
        if polygon.corners > 4 {
            for block in &self.blocks[polygon.blocks()][1..] {
                let heights = block.heights(simd, plane);
                (least, most) = (least.min(heights), most.max(heights));
            }
        }
        [
            least.simd_lt(-thickness).any_true(),
            most.simd_gt(thickness).any_true(),
        ]
    }

    /// Gives the half behind a plane and that in front. The polygon must reach to both
    /// [`sides`](Self::sides). A cut that comes within `thickness` of a corner goes through it.
    #[inline(always)]
    pub(crate) fn split<S: Simd>(
        &mut self,
        simd: S,
        polygon: Polygon,
        plane: &Plane,
        thickness: f64,
        trunk: &CutLog,
    ) -> [Polygon; 2] {
        self.heights.clear();
        let (mut top, mut bottom) = (0, 0);
        for block in &self.blocks[polygon.blocks()] {
            let heights = block.heights(simd, plane);
            let (above, below) = (
                heights.simd_gt(thickness).to_bitmask(),
                heights.simd_lt(-thickness).to_bitmask(),
            );
            let first = self.heights.len();
            top = select_unpredictable(above == 0, top, first + above.trailing_zeros() as usize);
            bottom =
                select_unpredictable(below == 0, bottom, first + below.trailing_zeros() as usize);
            self.heights.extend(<[f64; 4]>::from(heights));
        }
        let down = self.crossing(polygon, top, thickness, trunk);
        let up = self.crossing(polygon, bottom, thickness, trunk);
        let line = self.log.next_line();
        self.log.cuts.push(Cut {
            face: polygon.face,
            ends: [up.corner.point, down.corner.point],
        });
        [
            self.add_part(polygon, down, up, Edge::new(line, false)),
            self.add_part(polygon, up, down, Edge::new(line, true)),
        ]
    }

    /// The first crossing after a corner that is clear of the plane. Walking from one on each side finds
    /// exactly two, however many corners lie within the thickness.
    #[inline(always)]
    fn crossing(
        &mut self,
        polygon: Polygon,
        start: usize,
        thickness: f64,
        trunk: &CutLog,
    ) -> Crossing {
        let (count, heights) = (polygon.corners as usize, &self.heights[..]);
        let next = |at: usize| select_unpredictable(at + 1 == count, 0, at + 1);
        let (sign, mut before) = (heights[start].signum(), start);
        // Most polygons need no more than two steps, and these take no branch.
        for _ in 0..2 {
            before = select_unpredictable(heights[next(before)] * sign > 0.0, next(before), before);
        }
        while heights[next(before)] * sign > 0.0 {
            before = next(before);
        }
        let after = next(before);
        let (gone, left) = (heights[before].abs(), heights[after].abs());
        if gone.min(left) <= thickness {
            let at = if gone < left { before } else { after };
            return Crossing {
                corner: self.corner(polygon, at),
                before: at.checked_sub(1).unwrap_or(count - 1),
                after: next(at),
            };
        }
        let (from, to) = (self.corner(polygon, before), self.corner(polygon, after));
        let share = gone / (gone + left);
        let corner = Corner {
            position: from.position + (to.position - from.position) * share,
            point: self
                .log
                .mark(from.edge, [from.point, to.point], share, trunk),
            edge: from.edge,
        };
        Crossing {
            corner,
            before,
            after,
        }
    }

    /// The part from one crossing round to the other, and back along `cut`.
    #[inline(always)]
    fn add_part(&mut self, polygon: Polygon, from: Crossing, to: Crossing, cut: Edge) -> Polygon {
        let count = polygon.corners as usize;
        let wrap = |at: usize| select_unpredictable(at >= count, at.wrapping_sub(count), at);
        let kept = wrap(to.before + count - from.after) + 1;
        let (first_block, last) = (
            self.blocks.len() as u32,
            Corner {
                edge: cut,
                ..to.corner
            },
        );
        let old = |arena: &Self, place: usize| {
            arena.corner(polygon, wrap(from.after + place.min(kept) - 1))
        };
        let at = |arena: &Self, place: usize| {
            select_unpredictable(place > kept, last, old(arena, place))
        };
        let block = Block::of([from.corner, old(self, 1), at(self, 2), at(self, 3)]);
        self.blocks.push(block);
        for place in (4..kept + 2).step_by(4) {
            let block = Block::of([
                at(self, place),
                at(self, place + 1),
                at(self, place + 2),
                at(self, place + 3),
            ]);
            self.blocks.push(block);
        }
        Polygon {
            first_block,
            corners: kept as u32 + 2,
            ..polygon
        }
    }

    /// Logs a polygon as the next of the output.
    #[inline(always)]
    pub(crate) fn finish(&mut self, polygon: Polygon) {
        let Polygon { face, corners, .. } = polygon;
        self.log.finished.push(Finished { face, corners });
        for block in polygon.blocks() {
            self.log.rings.push(self.blocks[block].ring);
        }
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        bytes_of(&self.blocks) + self.log.memory_bytes()
    }
}
