//! What a user can change while the app runs.

use std::time::Duration;

use bevy::prelude::*;

use crate::Strategy;

/// Controls [`DepthCutPlugin`](crate::DepthCutPlugin). A change shows in the frame it is made in.
///
/// Assign to the fields of the resource, or insert one built with the `with_` methods:
///
/// ```
/// use bevy::prelude::*;
/// use bevy_depth_cut::{DepthCutSettings, Scope};
///
/// App::new().insert_resource(
///     DepthCutSettings::default()
///         .with_scope(Scope::MarkedOnly)
///         .with_budget(None),
/// );
/// ```
#[derive(Resource, Reflect, Clone, Debug, PartialEq)]
#[reflect(Resource, Clone, Debug, Default, PartialEq, no_auto_register)]
#[non_exhaustive]
pub struct DepthCutSettings {
    /// When false, Bevy draws exactly what it would without the plugin.
    pub enabled: bool,
    /// How triangles are cut and ordered.
    pub strategy: Strategy,
    /// Which transparent meshes are handled.
    pub scope: Scope,
    /// Treats every mesh that the plugin draws as if it had [`SortOnly`](crate::SortOnly), as a phone may need.
    pub sort_only: bool,
    /// How long a frame spends on ordering. Cameras share it by their pixels. The default is 4 ms.
    ///
    /// What was begun in time may take half as long again, and uploading comes on top. What is narrowest
    /// on screen is left uncut or only sorted, [`CameraStats::exact`] is false, and the exact order
    /// follows once things rest. `None` always waits.
    ///
    /// [`CameraStats::exact`]: crate::CameraStats::exact
    pub budget: Option<Duration>,
    /// Draws a line along every cut.
    pub outline_cuts: bool,
    /// Replaces each fragment's material by a colour for its place in the painting order, from
    /// blue (first) through green to red (last).
    pub color_by_rank: bool,
    /// The share of the fragments that is painted, from the back: 0 is none and 1, the default,
    /// is all.
    pub scrub: f32,
}

impl Default for DepthCutSettings {
    fn default() -> Self {
        Self {
            enabled: true,
            strategy: Strategy::default(),
            scope: Scope::default(),
            sort_only: false,
            budget: Some(Duration::from_millis(4)),
            outline_cuts: false,
            color_by_rank: false,
            scrub: 1.0,
        }
    }
}

impl DepthCutSettings {
    /// Sets [`enabled`](Self::enabled).
    #[must_use]
    pub fn with_enabled(self, enabled: bool) -> Self {
        Self { enabled, ..self }
    }

    /// Sets [`strategy`](Self::strategy).
    #[must_use]
    pub fn with_strategy(self, strategy: Strategy) -> Self {
        Self { strategy, ..self }
    }

    /// Sets [`scope`](Self::scope).
    #[must_use]
    pub fn with_scope(self, scope: Scope) -> Self {
        Self { scope, ..self }
    }

    /// Sets [`sort_only`](Self::sort_only).
    #[must_use]
    pub fn with_sort_only(self, sort_only: bool) -> Self {
        Self { sort_only, ..self }
    }

    /// Sets [`budget`](Self::budget).
    #[must_use]
    pub fn with_budget(self, budget: Option<Duration>) -> Self {
        Self { budget, ..self }
    }

    /// Sets [`outline_cuts`](Self::outline_cuts).
    #[must_use]
    pub fn with_outline_cuts(self, outline_cuts: bool) -> Self {
        Self {
            outline_cuts,
            ..self
        }
    }

    /// Sets [`color_by_rank`](Self::color_by_rank).
    #[must_use]
    pub fn with_color_by_rank(self, color_by_rank: bool) -> Self {
        Self {
            color_by_rank,
            ..self
        }
    }

    /// Sets [`scrub`](Self::scrub).
    #[must_use]
    pub fn with_scrub(self, scrub: f32) -> Self {
        Self { scrub, ..self }
    }
}

/// Which transparent meshes the plugin handles. [`NoDepthCut`](crate::NoDepthCut) opts out of any
/// scope.
#[derive(Reflect, Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[reflect(Clone, Debug, PartialEq, no_auto_register)]
#[non_exhaustive]
pub enum Scope {
    /// Every mesh in the transparent phase.
    #[default]
    All,
    /// Only meshes with [`DepthSorted`](crate::DepthSorted) on themselves or an ancestor.
    MarkedOnly,
}
