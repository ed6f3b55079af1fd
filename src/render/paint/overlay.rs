//! The debug overlays' geometry: fragments coloured by rank, and lines along the cuts.
//!
//! It is built in world space on the CPU, which is slow but needs nothing from the meshes'
//! own pipelines.

use std::ops::Range;

use bevy::{prelude::*, render::render_resource::BufferUsages};
use rustc_hash::FxHashSet;

use super::{fragment_count, overlay_pipelines::ViewPipelines, painted_runs};
use crate::{
    DepthCutSettings,
    render::{
        gpu::{Gpu, Scratch, TooLarge},
        ids::entity_of,
        phase::{Held, Takeover},
    },
    scene::{Cuts, Facing, Painting, Run, Stroke},
};

/// A world position, a rank from 0 to 1, and the culled side: 1 the front, -1 the back, 0 neither.
type Vertex = [f32; 5];

pub(super) struct Overlay {
    /// Three for each painted fragment if `replaces_materials`, then two for each cut line.
    pub vertices: Scratch,
    pub replaces_materials: bool,
    pub outlines: Range<u32>,
    pub pipelines: Option<ViewPipelines>,
}

impl Default for Overlay {
    fn default() -> Self {
        Self {
            vertices: Scratch::new("depth_cut_overlay", BufferUsages::VERTEX),
            replaces_materials: false,
            outlines: 0..0,
            pipelines: None,
        }
    }
}

impl Overlay {
    pub fn is_shown(&self) -> bool {
        self.vertices.buffer.is_some()
    }

    pub fn rebuild(
        &mut self,
        gpu: &Gpu,
        painting: &Painting,
        takeover: &Takeover,
        settings: &DepthCutSettings,
    ) -> Result<(), TooLarge> {
        let runs = || {
            painted_runs(painting, settings.scrub)
                .filter_map(|(stroke, run)| PlacedRun::new(stroke, &run, takeover))
        };
        let mut vertices = Vec::new();
        if settings.color_by_rank {
            add_ranks(runs(), fragment_count(painting), &mut vertices);
        }
        let first_outline = vertices.len() as u32;
        if settings.outline_cuts {
            add_outlines(runs(), &mut vertices);
        }
        self.replaces_materials = settings.color_by_rank;
        self.outlines = first_outline..vertices.len() as u32;
        self.vertices.write(gpu, bytemuck::cast_slice(&vertices))
    }
}

struct PlacedRun<'a> {
    held: &'a Held,
    cuts: &'a Cuts,
    indices: &'a [u32],
}

impl<'a> PlacedRun<'a> {
    fn new(stroke: &'a Stroke, run: &Run, takeover: &'a Takeover) -> Option<Self> {
        let member = run.member as usize;
        Some(Self {
            held: takeover.held.get(&entity_of(stroke.bodies[member]))?,
            cuts: &stroke.order.cuts[member],
            indices: stroke.order.listing().triangles(run).as_flattened(),
        })
    }

    fn vertex(&self, index: u32, rank: f32) -> Vertex {
        let local = self.held.source.position(self.cuts, index);
        let Vec3 { x, y, z } = self.held.placement().transform_point3(local);
        let hidden_side = match self.held.pipeline.hidden_side {
            Some(Facing::Front) => 1.0,
            Some(Facing::Back) => -1.0,
            None => 0.0,
        };
        [x, y, z, rank, hidden_side]
    }
}

fn add_ranks<'a>(runs: impl Iterator<Item = PlacedRun<'a>>, total: usize, out: &mut Vec<Vertex>) {
    let last = total.saturating_sub(1).max(1) as f32;
    for run in runs {
        for &index in run.indices {
            out.push(run.vertex(index, (out.len() / 3) as f32 / last));
        }
    }
}

/// Outlines all cuts of every mesh that is painted at least in part.
fn add_outlines<'a>(runs: impl Iterator<Item = PlacedRun<'a>>, out: &mut Vec<Vertex>) {
    let mut outlined = FxHashSet::default();
    for run in runs.filter(|run| outlined.insert((run.held.slot, run.cuts.stamp))) {
        let ends = run.cuts.outline.as_flattened();
        out.extend(ends.iter().map(|&index| run.vertex(index, 0.0)));
    }
}
