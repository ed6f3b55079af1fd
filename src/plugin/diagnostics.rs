//! The statistics as Bevy diagnostics.

use std::time::Duration;

use bevy::{
    diagnostic::{Diagnostic, DiagnosticPath, Diagnostics, RegisterDiagnostic},
    prelude::*,
};

use super::{CameraStats, DepthCutPlugin, DepthCutStats};

/// The paths of the plugin's diagnostics. Each is a figure of [`CameraStats`] taken over all
/// cameras.
impl DepthCutPlugin {
    /// Triangles in.
    pub const TRIANGLES: DiagnosticPath = DiagnosticPath::const_new("depth_cut/triangles");
    /// Fragments out.
    pub const FRAGMENTS: DiagnosticPath = DiagnosticPath::const_new("depth_cut/fragments");
    /// Pairs of triangles that pierce each other.
    pub const PIERCINGS: DiagnosticPath = DiagnosticPath::const_new("depth_cut/piercings");
    /// Cycles found.
    pub const CYCLES: DiagnosticPath = DiagnosticPath::const_new("depth_cut/cycles");
    /// Cuts made.
    pub const CUTS: DiagnosticPath = DiagnosticPath::const_new("depth_cut/cuts");
    /// Islands drawn.
    pub const ISLANDS: DiagnosticPath = DiagnosticPath::const_new("depth_cut/islands");
    /// Runs drawn.
    pub const RUNS: DiagnosticPath = DiagnosticPath::const_new("depth_cut/runs");
    /// Draw commands issued.
    pub const DRAW_CALLS: DiagnosticPath = DiagnosticPath::const_new("depth_cut/draw_calls");
    /// Islands whose order came from the cache.
    pub const CACHE_HITS: DiagnosticPath = DiagnosticPath::const_new("depth_cut/cache_hits");
    /// Islands that were ordered anew.
    pub const CACHE_MISSES: DiagnosticPath = DiagnosticPath::const_new("depth_cut/cache_misses");
    /// Main memory held, in bytes.
    pub const CPU_BYTES: DiagnosticPath = DiagnosticPath::const_new("depth_cut/cpu_bytes");
    /// Graphics memory held, in bytes.
    pub const GPU_BYTES: DiagnosticPath = DiagnosticPath::const_new("depth_cut/gpu_bytes");
    /// Vertex and index data sent to the GPU, in bytes.
    pub const UPLOADED_BYTES: DiagnosticPath =
        DiagnosticPath::const_new("depth_cut/uploaded_bytes");
    /// 1 when every camera's order is exact, and 0 otherwise.
    pub const EXACT: DiagnosticPath = DiagnosticPath::const_new("depth_cut/exact");
    /// Meshes left to Bevy.
    pub const LEFT_TO_BEVY: DiagnosticPath = DiagnosticPath::const_new("depth_cut/left_to_bevy");
    /// Time in all stages together, in milliseconds.
    pub const TIME: DiagnosticPath = DiagnosticPath::const_new("depth_cut/time/total");
    /// [`StageTimes::tracking`](crate::StageTimes::tracking), in milliseconds.
    pub const TRACKING_TIME: DiagnosticPath = DiagnosticPath::const_new("depth_cut/time/tracking");
    /// [`StageTimes::grouping`](crate::StageTimes::grouping), in milliseconds.
    pub const GROUPING_TIME: DiagnosticPath = DiagnosticPath::const_new("depth_cut/time/grouping");
    /// [`StageTimes::ordering`](crate::StageTimes::ordering), in milliseconds.
    pub const ORDERING_TIME: DiagnosticPath = DiagnosticPath::const_new("depth_cut/time/ordering");
    /// [`StageTimes::batching`](crate::StageTimes::batching), in milliseconds.
    pub const BATCHING_TIME: DiagnosticPath = DiagnosticPath::const_new("depth_cut/time/batching");
    /// [`StageTimes::uploading`](crate::StageTimes::uploading), in milliseconds.
    pub const UPLOADING_TIME: DiagnosticPath =
        DiagnosticPath::const_new("depth_cut/time/uploading");
}

/// How the cameras' figures become one measurement.
enum Figure {
    Count(fn(&CameraStats) -> usize),
    /// The same for every camera.
    Shared(fn(&CameraStats) -> usize),
    Time(fn(&CameraStats) -> Duration),
    All(fn(&CameraStats) -> bool),
}

impl Figure {
    fn measure(&self, cameras: &[CameraStats]) -> f64 {
        match *self {
            Self::Count(of) => cameras.iter().map(of).sum::<usize>() as f64,
            Self::Shared(of) => cameras.first().map_or(0, of) as f64,
            Self::Time(of) => cameras.iter().map(of).sum::<Duration>().as_secs_f64() * 1e3,
            Self::All(of) => f64::from(cameras.iter().all(of)),
        }
    }
}

static FIGURES: [(DiagnosticPath, Figure); 21] = {
    use DepthCutPlugin as P;
    use Figure::{All, Count, Shared, Time};
    [
        (P::TRIANGLES, Count(|c| c.counts.triangles)),
        (P::FRAGMENTS, Count(|c| c.counts.fragments)),
        (P::PIERCINGS, Count(|c| c.counts.piercings)),
        (P::CYCLES, Count(|c| c.counts.cycles)),
        (P::CUTS, Count(|c| c.counts.cuts)),
        (P::ISLANDS, Count(|c| c.islands)),
        (P::RUNS, Count(|c| c.runs)),
        (P::DRAW_CALLS, Count(|c| c.draw_calls)),
        (P::CACHE_HITS, Count(|c| c.cache_hits)),
        (P::CACHE_MISSES, Count(|c| c.cache_misses)),
        (P::CPU_BYTES, Shared(|c| c.cpu_bytes)),
        (P::GPU_BYTES, Shared(|c| c.gpu_bytes)),
        (
            P::UPLOADED_BYTES,
            Count(|c| c.uploaded_vertex_bytes + c.uploaded_index_bytes),
        ),
        (P::EXACT, All(|c| c.exact)),
        (P::LEFT_TO_BEVY, Count(|c| c.left_to_bevy.len())),
        (P::TIME, Time(|c| c.times.total())),
        (P::TRACKING_TIME, Time(|c| c.times.tracking)),
        (P::GROUPING_TIME, Time(|c| c.times.grouping)),
        (P::ORDERING_TIME, Time(|c| c.times.ordering)),
        (P::BATCHING_TIME, Time(|c| c.times.batching)),
        (P::UPLOADING_TIME, Time(|c| c.times.uploading)),
    ]
};

pub(super) fn register(app: &mut App) {
    for (path, figure) in &FIGURES {
        let suffix = match figure {
            Figure::Time(_) => "ms",
            _ => "",
        };
        app.register_diagnostic(Diagnostic::new(path.clone()).with_suffix(suffix));
    }
}

pub(super) fn measure(stats: Res<DepthCutStats>, mut diagnostics: Diagnostics) {
    for (path, figure) in &FIGURES {
        diagnostics.add_measurement(path, || figure.measure(&stats.cameras));
    }
}
