//! Sets dense meshes apart from the large, simple ones around them, where there is no time to order all together.
//!
//! A head of hair has most of a level's triangles, and the pond and the shields around it have most of its
//! pixels. As a *detail*, the hair is in an island with other details only, which is placed among the other
//! fragments as a whole. What is left is small enough to be cut exactly.

use std::time::Duration;

use crate::{
    method::USUAL_SWEEP_COST,
    scene::{
        bsp::is_recent,
        meshes::{MeshEntry, Slot},
    },
};

/// What a sweep is given for each triangle, with time to spare for much that crosses and for the details.
const AMPLE_COST: Duration = Duration::from_nanos(450);
/// Placing a smaller mesh as a whole takes as long as ordering its triangles.
const MIN_DETAIL_TRIANGLES: usize = 64;
/// Fewer triangles that keep changing can be cut into a BSP of the others.
const MIN_RESTLESS_TRIANGLES: usize = 2048;
/// The hosts should have the first share of the area, and must have the second. Otherwise the details are the
/// picture.
const WANTED_AREA_SHARE: f64 = 0.9;
const MIN_AREA_SHARE: f64 = 0.75;
/// A mesh becomes a detail only once others have this many times its area for each triangle, so that two
/// which are alike do not take turns.
const HYSTERESIS: f64 = 1.5;

/// A union of meshes has the greatest of their roles.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::scene) enum Role {
    /// It touches only other details.
    Detail,
    Plain,
    /// Details were set apart from it, so that it could have the time.
    Host,
}

/// A member of the island that all would be in.
pub(super) struct Candidate<'a> {
    pub slot: Slot,
    pub entry: &'a MeshEntry,
    /// Of the sides of its box.
    pub area: f64,
    /// As it was in the last frame, until it is chosen anew.
    pub is_detail: bool,
}

impl Candidate<'_> {
    fn triangles(&self) -> usize {
        self.entry.mesh.triangle_count()
    }

    fn area_per_triangle(&self) -> f64 {
        let weight = if self.is_detail { 1.0 } else { HYSTERESIS };
        weight * self.area / self.triangles() as f64
    }

    /// A layer must stay with what it lies on.
    fn may_be_detail(&self) -> bool {
        self.triangles() >= MIN_DETAIL_TRIANGLES && !self.entry.is_layer
    }
}

/// Makes details of the densest members, unless they all fit in the budget or that would not help. Returns
/// whether it has, and they are most of the triangles. It reorders `members`.
pub(super) fn choose(members: &mut [Candidate], budget: Duration, frame: u64) -> bool {
    let fitting = |cost: Duration| budget.div_duration_f64(cost) as usize;
    let is_restless = |member: &&Candidate| is_recent(member.entry.changed_at, frame);
    let restless = members.iter().filter(is_restless).map(Candidate::triangles);
    let triangles: usize = members.iter().map(Candidate::triangles).sum();
    if restless.sum::<usize>() < MIN_RESTLESS_TRIANGLES || triangles <= fitting(USUAL_SWEEP_COST) {
        return false;
    }
    members.sort_by(|a, b| {
        (a.may_be_detail().cmp(&b.may_be_detail()))
            .then(b.area_per_triangle().total_cmp(&a.area_per_triangle()))
    });
    let area = members.iter().map(|member| member.area).sum::<f64>();
    let (mut kept_triangles, mut kept_area, mut is_full) = (0, 0.0, false);
    for member in members {
        let cost = if kept_area < WANTED_AREA_SHARE * area {
            USUAL_SWEEP_COST
        } else {
            AMPLE_COST
        };
        is_full |= member.may_be_detail() && kept_triangles + member.triangles() > fitting(cost);
        member.is_detail = is_full;
        if !is_full {
            kept_triangles += member.triangles();
            kept_area += member.area;
        }
    }
    kept_area >= MIN_AREA_SHARE * area && 2 * kept_triangles <= triangles
}
