//! Where an item is on screen, and on which side of a fragment it lies.

use std::ops::Range;

use glam::{DMat3, DVec3, Mat3A, Vec3A, Vec4, Vec4Swizzles};

use super::projection::{Projection, meet_in_depth, meet_on_screen, screen_box};
use crate::{
    geometry::{Aabb, box_corners},
    scene::input::{ExternalItem, Placing, SortKey},
};

/// An item of unknown size is taken to reach this far across the screen, which is 2 wide. Many such
/// items are taken to be smaller, so that together they cover it once.
const GUESSED_REACH: f32 = 0.25;

/// The weight of a vote by what covers all of an item, by an island whose box covers its centre, and
/// by a fragment that does. Each outweighs any number of the one before.
const COVERS_ALL: f32 = 1024.0;
const BOX_COVERS_CENTRE: i64 = 1 << 28;
const COVERS_CENTRE: i64 = 1 << 44;

pub(super) struct ScreenItem {
    /// Its place among the items as they were given.
    pub index: u32,
    pub sort_key: SortKey,
    pub placing: Placing,
    pub is_size_known: bool,
    /// Its box has no depth, so it lies wherever its box does.
    is_flat: bool,
    pub bounds: Aabb,
    /// The same however it is turned, as a vertex shader may do.
    pub turned_bounds: Aabb,
    centre_box: Aabb,
    /// Projected.
    centre: Vec4,
    /// Its rows are the projected half axes.
    half_axes: Mat3A,
    /// For each unit of area on screen.
    weight: f32,
    tolerance: f32,
}

/// A fragment that is not culled, or a whole island.
#[derive(Clone)]
pub(super) struct Voter {
    pub bounds: Aabb,
    /// In the sequence of all fragments.
    pub positions: Range<u32>,
    /// Of its mesh, or of an island's first.
    pub sort_key: SortKey,
    /// Of a fragment, projected.
    pub corners: Option<[Vec4; 3]>,
}

/// Whether a projected triangle covers a projected point on screen.
fn covers(corners: [Vec4; 3], point: Vec4) -> bool {
    let ([a, b, c], ray) = (corners.map(ray_of), ray_of(point));
    let sides = Vec3A::new(
        b.cross(c).dot(ray),
        c.cross(a).dot(ray),
        a.cross(b).dot(ray),
    );
    let sides = sides * a.cross(b).dot(c).signum();
    sides.min_element() >= 0.0 && sides.max_element() > 0.0
}

#[inline]
fn ray_of(point: Vec4) -> Vec3A {
    Vec3A::from_vec4(point.xywz())
}

impl ScreenItem {
    pub(super) fn in_default_order(items: &[ExternalItem], projection: &Projection) -> Vec<Self> {
        let of_unknown_size = items
            .iter()
            .filter(|item| item.half_axes == glam::Mat3::ZERO)
            .count();
        let guessed_reach = GUESSED_REACH.min((of_unknown_size as f32).sqrt().recip());
        let mut all: Vec<Self> = (0..)
            .zip(items)
            .map(|(index, item)| Self::new(index, item, guessed_reach, projection))
            .collect();
        all.sort_by_key(|item| item.sort_key);
        all
    }

    fn new(index: u32, item: &ExternalItem, guessed_reach: f32, projection: &Projection) -> Self {
        let (world_centre, world_axes) = (item.centre.as_dvec3(), item.half_axes.as_dmat3());
        let centre = projection.project(world_centre);
        let half_axes = Mat3A::from(
            (DMat3::from_mat4(projection.from_world) * world_axes)
                .transpose()
                .as_mat3(),
        );

        let is_size_known = item.half_axes != glam::Mat3::ZERO;
        let (guess, tolerance) = (
            if is_size_known { 0.0 } else { guessed_reach },
            projection.tolerance(centre.z),
        );
        let thickness = half_axes.z_axis.abs().element_sum() + tolerance;
        let at_its_depth = |Aabb { least, most }| Aabb {
            least: (least - guess).with_z(centre.z - thickness),
            most: (most + guess).with_z(centre.z + thickness),
        };
        let corners = box_corners(DVec3::NEG_ONE, DVec3::ONE).map(|corner| world_axes * corner);
        let bounds = at_its_depth(screen_box(
            corners.map(|corner| projection.project(world_centre + corner)),
        ));
        let radius = corners
            .iter()
            .map(|corner| corner.length())
            .fold(0.0, f64::max);
        let ball = at_its_depth(projection.box_of_ball(centre, radius as f32));
        let turned_bounds = ball.with(bounds.least).with(bounds.most);
        let bounds = if item.placing.is_pinned() {
            turned_bounds
        } else {
            bounds
        };
        Self {
            index,
            sort_key: item.sort_key,
            placing: item.placing,
            is_size_known,
            is_flat: is_size_known
                && world_axes.determinant().abs() <= f64::from(tolerance) * radius * radius,
            bounds,
            turned_bounds,
            centre_box: screen_box([centre]),
            centre,
            half_axes,
            weight: COVERS_ALL / area_of(&bounds).max(f32::MIN_POSITIVE),
            tolerance,
        }
    }

    pub(super) fn depth(&self) -> f32 {
        self.centre.z
    }

    /// Whether the side of every fragment can be told from its shape, so that it has no need of the
    /// default order.
    pub(super) fn is_known(&self) -> bool {
        self.is_flat && !self.is_pinned() || self.placing == Placing::ByCentre
    }

    /// Whether it keeps its place in the default order, whatever its box says.
    #[inline]
    pub(super) fn is_pinned(&self) -> bool {
        self.placing.is_pinned()
    }

    /// Whether its centre is on the eye's side of a projected triangle's plane.
    pub(super) fn is_above(&self, corners: [Vec4; 3], projection: &Projection) -> bool {
        (self.height_above(corners, projection)).is_some_and(|(height, _)| height > self.tolerance)
    }

    /// That of its centre, and the normal on the eye's side. `None` if the triangle has no area.
    #[inline]
    fn height_above(&self, corners: [Vec4; 3], projection: &Projection) -> Option<(f32, Vec3A)> {
        let [a, b, c] = corners.map(Vec3A::from_vec4);
        let normal = (b - a).cross(c - a).try_normalize()?;
        let normal = normal * normal.dot(projection.toward_eye(corners[0])).signum();
        Some((normal.dot(Vec3A::from_vec4(self.centre) - a), normal))
    }

    pub(super) fn is_larger_than(&self, bounds: &Aabb) -> bool {
        area_of(&self.bounds) > area_of(bounds)
    }

    /// Positive if a voter that meets the item on screen should be drawn before it, and negative if after.
    #[inline]
    pub(super) fn vote_of(&self, voter: &Voter, projection: &Projection) -> i64 {
        match voter.corners {
            _ if self.is_pinned() => self.vote_by_default(voter),
            Some(corners) => (self.vote_by_shape(corners, &voter.bounds, projection))
                .unwrap_or_else(|| self.vote_by_default(voter)),
            None => signed(
                self.is_nearer_than_centre_of(&voter.bounds),
                self.weight_of(&voter.bounds)
                    .max(self.weight_at_centre(voter)),
            ),
        }
    }

    #[inline]
    fn vote_by_default(&self, voter: &Voter) -> i64 {
        signed(
            voter.sort_key <= self.sort_key,
            self.weight_of(&voter.bounds),
        )
    }

    /// The sum of some votes, if the box around their voters does not reach the item's depth and the
    /// item is not pinned.
    #[inline]
    pub(super) fn vote_of_block(&self, voters: &[Voter], hull: &Aabb) -> i64 {
        let mut area = 0.0;
        for voter in voters {
            area += area_of(&self.bounds.intersection(&voter.bounds));
        }
        let mut weight = (area * self.weight).ceil() as i64;
        if meet_on_screen(&self.centre_box, hull) {
            weight += voters
                .iter()
                .map(|voter| self.weight_at_centre(voter))
                .sum::<i64>();
        }
        signed(self.is_nearer_than_centre_of(hull), weight)
    }

    /// Zero unless the voter surely lies on the line of sight to the centre, and on one side of it.
    #[inline]
    fn weight_at_centre(&self, voter: &Voter) -> i64 {
        match voter.corners {
            _ if !meet_on_screen(&self.centre_box, &voter.bounds) => 0,
            Some(corners) if covers(corners, self.centre) => COVERS_CENTRE,
            None if !meet_in_depth(&self.bounds, &voter.bounds) => BOX_COVERS_CENTRE,
            _ => 0,
        }
    }

    /// That of a fragment with these `bounds` on screen. `None` if the shapes do not tell.
    #[inline]
    pub(super) fn vote_by_shape(
        &self,
        corners: [Vec4; 3],
        bounds: &Aabb,
        projection: &Projection,
    ) -> Option<i64> {
        let Some((height, normal)) = self.height_above(corners, projection) else {
            return Some(0);
        };
        let is_clear_of_plane = height.abs() >= (self.half_axes * normal).abs().element_sum();
        // A mesh with a volume may be anywhere in its box, and on both sides of its centre.
        let may_be_inside =
            !self.is_known() && !is_clear_of_plane && meet_in_depth(&self.bounds, bounds);
        if may_be_inside || height.abs() <= self.tolerance {
            return None;
        }
        if meet_on_screen(&self.centre_box, bounds) && covers(corners, self.centre) {
            return Some(signed(height >= 0.0, COVERS_CENTRE));
        }
        let is_nearer = self.is_nearer_than_centre_of(bounds);
        let is_level = (bounds.least.z..=bounds.most.z).contains(&self.depth());
        Some(match is_clear_of_plane || is_level {
            // If the plane and the depths disagree, no ray meets both.
            true if !meet_in_depth(&self.bounds, bounds) && is_nearer != (height >= 0.0) => 0,
            true => signed(height >= 0.0, self.weight_of(bounds)),
            false => signed(is_nearer, self.weight_of(bounds)),
        })
    }

    #[inline]
    fn is_nearer_than_centre_of(&self, bounds: &Aabb) -> bool {
        self.depth() + self.tolerance >= bounds.least.z.midpoint(bounds.most.z)
    }

    #[inline]
    fn weight_of(&self, bounds: &Aabb) -> i64 {
        (area_of(&self.bounds.intersection(bounds)) * self.weight) as i32 as i64 + 1
    }
}

#[inline]
fn signed(is_item_in_front: bool, weight: i64) -> i64 {
    if is_item_in_front { weight } else { -weight }
}

#[inline]
fn area_of(bounds: &Aabb) -> f32 {
    let size = (bounds.most - bounds.least).max(Vec3A::ZERO);
    size.x * size.y
}
