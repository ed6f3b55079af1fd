//! Chooses the render pass in which managed solid meshes are drawn again.
//!
//! Bevy has drawn them already, and goes on to draw haze, gizmos and refraction over them. Drawing
//! them again covers those. So they are drawn as early as gives the right picture, or not at all.

use crate::render::queue::{DepthMode, ManagedSet};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pass {
    /// At the end of the opaque pass. The depth that a mesh writes there hides what is behind it.
    Opaque,
    Transparent,
}

/// For one camera. The choice depends on which of its meshes skip the depth test.
#[derive(Clone, Copy, Default)]
pub struct PassSelector {
    has_solid_without_test: bool,
    has_transparent_without_test: bool,
}

impl PassSelector {
    pub fn new(meshes: &ManagedSet) -> Self {
        let mut selector = Self::default();
        for mesh in meshes
            .by_entity
            .values()
            .filter(|mesh| !mesh.pipeline.tests_depth())
        {
            let mode = DepthMode::of(mesh);
            selector.has_solid_without_test |= mode == DepthMode::SolidWithoutTest;
            selector.has_transparent_without_test |= mode == DepthMode::Transparent;
        }
        selector
    }

    /// `None` if Bevy's own draw is right.
    pub fn pass_of(self, mode: DepthMode) -> Option<Pass> {
        match mode {
            DepthMode::Transparent | DepthMode::SolidWithoutWrite => Some(Pass::Transparent),
            DepthMode::SolidWithoutTest if self.has_transparent_without_test => {
                Some(Pass::Transparent)
            }
            // A mesh without the depth test may have been drawn over a nearer one.
            DepthMode::SolidWithoutTest | DepthMode::Solid => {
                self.has_solid_without_test.then_some(Pass::Opaque)
            }
        }
    }

    pub fn uses_opaque_pass(self) -> bool {
        self.has_solid_without_test
    }
}
