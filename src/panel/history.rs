//! The last few seconds of each camera, and their plot.

use std::{collections::VecDeque, time::Duration};

use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;
use bevy_egui::egui::{self, Color32, Ui};
use egui_plot::{GridInput, GridMark, Line, Plot, PlotPoints};

use crate::{DepthCutStats, StageTimes};

const FRAMES_KEPT: usize = 240;
/// The total time is the mean of this many frames, so that it can be read.
const FRAMES_AVERAGED: usize = 20;

const STAGE_COLOURS: [Color32; 5] = [
    Color32::from_rgb(86, 180, 233),
    Color32::from_rgb(0, 178, 135),
    Color32::from_rgb(230, 159, 0),
    Color32::from_rgb(204, 121, 167),
    Color32::from_rgb(150, 140, 255),
];

/// The history of every camera that is rendering.
#[derive(Resource, Default)]
pub(super) struct Histories(EntityHashMap<History>);

impl Histories {
    pub(super) fn record(&mut self, stats: &DepthCutStats) {
        self.0.retain(|&camera, _| stats.camera(camera).is_some());
        for camera in &stats.cameras {
            let History(samples) = self.0.entry(camera.camera).or_default();
            samples.truncate(FRAMES_KEPT - 1);
            samples.push_front(Sample {
                times: camera.times,
                cache_hits: camera.cache_hits,
                cache_misses: camera.cache_misses,
            });
        }
    }

    /// Of all cameras together.
    pub(super) fn recent_time(&self) -> Duration {
        let mean = |History(samples): &History| {
            let recent = samples.iter().take(FRAMES_AVERAGED);
            let count = recent.len().max(1) as u32;
            recent.map(|own| own.times.total()).sum::<Duration>() / count
        };
        self.0.values().map(mean).sum()
    }

    pub(super) fn of(&self, camera: Entity) -> Option<&History> {
        self.0.get(&camera)
    }
}

/// Newest first.
#[derive(Default)]
pub(super) struct History(VecDeque<Sample>);

struct Sample {
    times: StageTimes,
    cache_hits: usize,
    cache_misses: usize,
}

/// One stage's milliseconds in each frame, newest first.
struct Series {
    name: &'static str,
    colour: Color32,
    millis: Vec<f64>,
}

impl History {
    /// The share of cache lookups that hit, if there were any.
    pub(super) fn hit_rate(&self) -> Option<f64> {
        let hits: usize = self.0.iter().map(|sample| sample.cache_hits).sum();
        let misses: usize = self.0.iter().map(|sample| sample.cache_misses).sum();
        (hits + misses > 0).then(|| hits as f64 / (hits + misses) as f64)
    }

    pub(super) fn show(&self, ui: &mut Ui) {
        egui::CollapsingHeader::new("Time per stage, in ms").show_unindented(ui, |ui| {
            let stages = self.series();
            plot(ui, &stages);
            legend(ui, &stages);
        });
    }

    fn series(&self) -> Vec<Series> {
        let mut stages: Vec<Series> = (StageTimes::default().iter())
            .zip(STAGE_COLOURS.into_iter().cycle())
            .map(|((name, _), colour)| Series {
                name,
                colour,
                millis: Vec::with_capacity(self.0.len()),
            })
            .collect();
        for sample in &self.0 {
            for (stage, (_, time)) in stages.iter_mut().zip(sample.times.iter()) {
                stage.millis.push(time.as_secs_f64() * 1e3);
            }
        }
        stages
    }
}

fn plot(ui: &mut Ui, stages: &[Series]) {
    Plot::new(ui.id().with("times"))
        .height(100.0)
        .include_x(-(FRAMES_KEPT as f64))
        .include_x(0.0)
        .include_y(0.0)
        .include_y(0.1)
        .set_margin_fraction(egui::vec2(0.0, 0.1))
        .show_axes([false, true])
        .show_grid([false, true])
        .y_grid_spacer(round_marks)
        .y_axis_min_width(28.0)
        .show_x(false)
        .allow_drag(false)
        .allow_zoom(false)
        .allow_scroll(false)
        .allow_boxed_zoom(false)
        .allow_axis_zoom_drag(false)
        .show(ui, |plot| {
            for stage in stages {
                let points: PlotPoints = (stage.millis.iter().enumerate())
                    .map(|(age, &millis)| [-(age as f64), millis])
                    .collect();
                plot.line(Line::new(stage.name, points).color(stage.colour));
            }
        });
}

/// Two or three marks. The default ones are so close on a small plot that their labels fade out.
fn round_marks(input: GridInput) -> Vec<GridMark> {
    let top = input.bounds.1;
    let decade = 10_f64.powf((top / 1.2).log10().floor());
    let step_size = [1.0, 2.0, 5.0]
        .map(|factor| factor * decade)
        .into_iter()
        .rfind(|&step| step <= top / 1.2)
        .unwrap_or(decade);
    (0..3)
        .map(|mark| f64::from(mark) * step_size)
        .filter(|&value| value <= top)
        .map(|value| GridMark { value, step_size })
        .collect()
}

fn legend(ui: &mut Ui, stages: &[Series]) {
    egui::Grid::new("legend")
        .min_col_width(70.0)
        .show(ui, |ui| {
            for heading in ["", "now", "peak"] {
                ui.label(heading);
            }
            ui.end_row();
            for stage in stages {
                let now = stage.millis.first().copied().unwrap_or_default();
                let peak = stage.millis.iter().copied().fold(0.0, f64::max);
                ui.colored_label(stage.colour, stage.name);
                ui.label(format!("{now:.2}"));
                ui.label(format!("{peak:.2}"));
                ui.end_row();
            }
        });
}
