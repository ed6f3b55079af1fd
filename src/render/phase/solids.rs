//! When the opaque and masked meshes that the painter holds are drawn again.
//!
//! Bevy has drawn them already, and then haze, gizmos and refraction over them. So they are painted
//! as early as will do, or not at all.

use bevy::{
    core_pipeline::{
        core_3d::AlphaMask3d,
        prepass::{OpaqueNoLightmap3dBatchSetKey, OpaqueNoLightmap3dBinKey},
    },
    prelude::*,
    render::{
        render_phase::{
            BinnedRenderPhase, BinnedRenderPhaseType, DrawFunctionId, InputUniformIndex,
        },
        render_resource::CachedRenderPipelineId,
    },
};

use super::takeover::Held;
use crate::render::ids::made_up_entity;

/// What a held mesh is, as far as that decides when it is painted.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::render) enum Kind {
    Transparent,
    /// A solid mesh that tests and writes depth.
    Solid,
    /// One that only writes it.
    Untested,
    /// One that does not write it.
    Unwritten,
}

impl Kind {
    pub fn of(held: &Held) -> Self {
        match (
            held.is_solid(),
            held.pipeline.writes_depth,
            held.pipeline.tests_depth(),
        ) {
            (false, ..) => Self::Transparent,
            (true, true, true) => Self::Solid,
            (true, true, false) => Self::Untested,
            (true, false, _) => Self::Unwritten,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::render) enum Pass {
    /// At its end. The depth that a mesh leaves there hides what is behind it.
    Opaque,
    Transparent,
}

/// For one camera.
#[derive(Clone, Copy, Default)]
pub(in crate::render) struct Timetable {
    has_untested_solid: bool,
    has_untested_transparent: bool,
}

impl Timetable {
    pub fn new<'a>(all: impl Iterator<Item = &'a Held>) -> Self {
        let mut timetable = Self::default();
        for held in all.filter(|held| !held.pipeline.tests_depth()) {
            timetable.has_untested_solid |= Kind::of(held) == Kind::Untested;
            timetable.has_untested_transparent |= Kind::of(held) == Kind::Transparent;
        }
        timetable
    }

    /// `None` if Bevy's own draw is right.
    pub fn pass_of(self, kind: Kind) -> Option<Pass> {
        match kind {
            Kind::Transparent | Kind::Unwritten => Some(Pass::Transparent),
            Kind::Untested if self.has_untested_transparent => Some(Pass::Transparent),
            // A solid mesh may have been drawn over by one that does not test.
            Kind::Untested | Kind::Solid => self.has_untested_solid.then_some(Pass::Opaque),
        }
    }
}

/// Items that are no meshes come last in their phase, and this phase is the opaque pass's last.
pub(in crate::render) fn queue_solids(
    phase: &mut BinnedRenderPhase<AlphaMask3d>,
    draw_function: DrawFunctionId,
) {
    phase.add(
        OpaqueNoLightmap3dBatchSetKey {
            pipeline: CachedRenderPipelineId::INVALID,
            draw_function,
            material_bind_group_index: None,
            slabs: default(),
        },
        OpaqueNoLightmap3dBinKey {
            asset_id: AssetId::<Mesh>::invalid().untyped(),
        },
        (Entity::PLACEHOLDER, made_up_entity(0)),
        InputUniformIndex::default(),
        BinnedRenderPhaseType::NonMesh,
    );
}

pub(in crate::render) fn dequeue_solids(phase: &mut BinnedRenderPhase<AlphaMask3d>) {
    phase.remove(made_up_entity(0));
}
