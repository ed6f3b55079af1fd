//! A game that sorts the transparent phase in its own way keeps its order.

use bevy::core_pipeline::core_3d::{Transparent3d, TransparentSortingInfo3d};
use bevy::prelude::*;
use bevy::render::render_phase::{ViewSortedRenderPhases, sort_phase_system};
use bevy::render::{Render, RenderApp, RenderSystems};
use bevy_depth_cut::Reason;

use super::{assert_harmless_around, assert_left, default_stage};
use crate::harness::scenery::glass;
use crate::harness::{Comparison, Stage};

type Phases<'w> = ResMut<'w, ViewSortedRenderPhases<Transparent3d>>;

const EYES: [[f32; 3]; 2] = [[1.5, 0.5, 4.0], [0.0, 0.0, 5.0]];

/// Three panes, one behind the other. The farthest is at z = -1.
fn spawn_panes(stage: &mut Stage) {
    for number in 0..3 {
        let place = Transform::from_translation(Vec3::new(0.4, 0.3, 1.0) * (number as f32 - 1.0));
        stage.spawn(Rectangle::new(2.0, 2.0), glass(number), place);
    }
}

#[track_caller]
fn assert_own_order_is_kept(extend: fn(&mut App), count: usize, reason: Reason) {
    let [mut plain, mut stage] = [default_stage(|_| {}), default_stage(extend)];
    [&mut plain, &mut stage].into_iter().for_each(spawn_panes);
    assert_left(
        &assert_harmless_around(&mut stage, "panes", Vec3::ZERO, &EYES),
        count,
        reason,
    );
    Comparison::new(&stage.frame(), &plain.settle()).assert_wrong("it shows");
}

#[test]
fn an_item_whose_sorting_info_is_edited_keeps_its_place() {
    fn lift_the_farthest(mut phases: Phases) {
        for item in phases
            .values_mut()
            .flat_map(|phase| phase.items.values_mut())
        {
            if let TransparentSortingInfo3d::Sorted { mesh_center, .. } = &mut item.sorting_info
                && mesh_center.z < -0.5
            {
                mesh_center.z = 3.0;
            }
        }
    }
    let extend = |app: &mut App| {
        let system = lift_the_farthest
            .after(RenderSystems::Queue)
            .before(RenderSystems::PhaseSort);
        app.sub_app_mut(RenderApp).add_systems(Render, system);
    };
    assert_own_order_is_kept(extend, 1, Reason::OwnOrder);
}

#[test]
fn a_phase_that_is_sorted_again_stays_so() {
    fn reverse(mut phases: Phases) {
        phases.values_mut().for_each(|phase| phase.items.reverse());
    }
    let extend = |app: &mut App| {
        let system = reverse
            .in_set(RenderSystems::PhaseSort)
            .after(sort_phase_system::<Transparent3d>);
        app.sub_app_mut(RenderApp).add_systems(Render, system);
    };
    assert_own_order_is_kept(extend, 3, Reason::CameraHasOwnOrder);
}
