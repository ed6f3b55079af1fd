//! Tests of the sorter. They need neither Bevy nor a graphics adapter.

mod bad_input;
mod exactness;
mod fragments;
mod models;
mod paper;
mod patches;
mod segments;
#[path = "../support/mod.rs"]
mod support;
mod svg;
mod svg_pictures;

use bevy_depth_cut::{Counts, DepthSorter, Strategy, View};
use glam::Vec3;

/// Walks one sorter through `views`, and returns the counts of the last.
#[track_caller]
fn assert_exact(
    name: &str,
    triangles: &[[Vec3; 3]],
    strategy: Strategy,
    views: &[View],
    rays: usize,
) -> Counts {
    let mut sorter = DepthSorter::new(triangles, strategy).unwrap();
    let (mut counts, mut hits) = (Counts::default(), 0);
    for (step, &view) in views.iter().enumerate() {
        let order = sorter
            .order(view)
            .unwrap_or_else(|error| panic!("{name}, {strategy}, {view:?}: {error}"));
        let verdict = support::judge(triangles, &support::painted(&order), strategy, view, rays);
        assert!(
            verdict.is_right(),
            "{name}, {strategy}, step {step}, {view:?}: {verdict:?}"
        );
        counts = order.counts();
        hits += verdict.rays;
    }
    assert!(
        hits > 0 || counts.fragments == 0,
        "{name}: no ray hit anything"
    );
    counts
}
