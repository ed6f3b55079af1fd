//! Turns edges into the data of a path, in few characters.

use std::fmt::Write;

use glam::{DVec2, I64Vec2};

/// Points lie on a grid of this many steps to a pixel, so that equal ones can be found.
const STEPS: i64 = 100;

pub(super) type Point = [i64; 2];
/// From one point to another.
pub(super) type Edge = [Point; 2];

pub(super) fn snap(pixel: DVec2) -> Point {
    (pixel * STEPS as f64).round().as_i64vec2().to_array()
}

/// The outline of polygons that all wind one way. Edges that two of them share drop out.
pub(super) fn outline(edges: impl Iterator<Item = Edge>) -> String {
    let undirected = |[from, to]: Edge| ([from.min(to), from.max(to)], from < to);
    let mut edges: Vec<(Edge, bool)> = edges.map(undirected).collect();
    edges.sort_unstable();
    let mut left = Vec::new();
    for alike in edges.chunk_by(|a, b| a.0 == b.0) {
        let ([low, high], rising) = (alike[0].0, alike.iter().filter(|own| own.1).count());
        let falling = alike.len() - rising;
        let edge = if rising > falling {
            [low, high]
        } else {
            [high, low]
        };
        left.extend(std::iter::repeat_n(edge, rising.abs_diff(falling)));
    }
    lines(left)
}

/// Follows the edges from one to the next, for as long as there is one.
pub(super) fn lines(mut edges: Vec<Edge>) -> String {
    edges.sort_unstable();
    let (mut is_used, mut text) = (vec![false; edges.len()], String::new());
    for first in 0..edges.len() {
        let (mut points, mut next) = (
            vec![edges[first][0]],
            Some(first).filter(|&at| !is_used[at]),
        );
        while let Some(at) = next {
            let end = edges[at][1];
            is_used[at] = true;
            points.push(end);
            let onward = edges.partition_point(|edge| edge[0] < end)..edges.len();
            next = onward
                .take_while(|&at| edges[at][0] == end)
                .find(|&at| !is_used[at]);
        }
        write_line(&points, &mut text);
    }
    text
}

fn write_line(points: &[Point], text: &mut String) {
    let points: Vec<I64Vec2> = points.iter().copied().map(I64Vec2::from).collect();
    let [start, .., end] = points[..] else {
        return;
    };
    text.push('M');
    write_pair(start, text);
    text.push('l');
    let mut last = 0;
    for at in 1..points.len() {
        let is_skipped = match points.get(at + 1) {
            Some(&next) => at - last < 64 && is_straight(&points[last..=at], next),
            None => start == end && last > 0,
        };
        if !is_skipped {
            write_pair(points[at] - points[last], text);
            last = at;
        }
    }
    text.extend((start == end).then_some('z'));
}

/// Whether the line from the first point to `end` passes within a step of the others.
fn is_straight(points: &[I64Vec2], end: I64Vec2) -> bool {
    let along = (end - points[0]).as_dvec2();
    points[1..].iter().all(|&point| {
        let offset = (point - points[0]).as_dvec2();
        along.perp_dot(offset).abs() < along.length()
            && (0.0..along.length_squared()).contains(&along.dot(offset))
    })
}

fn write_pair(pair: I64Vec2, text: &mut String) {
    for steps in pair.to_array() {
        if steps < 0 {
            text.push('-');
        } else if text.ends_with(|last: char| last.is_ascii_digit()) {
            text.push(' ');
        }
        // Writing to a `String` cannot fail.
        let _ = match (steps.abs() / STEPS, steps.abs() % STEPS) {
            (whole, 0) => write!(text, "{whole}"),
            (0, part) if part % 10 == 0 => write!(text, ".{}", part / 10),
            (0, part) => write!(text, ".{part:02}"),
            (whole, part) if part % 10 == 0 => write!(text, "{whole}.{}", part / 10),
            (whole, part) => write!(text, "{whole}.{part:02}"),
        };
    }
}
