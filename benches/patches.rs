//! Cutting patches as curves, beside tessellating them first and cutting the triangles.

#[path = "../tests/support/mod.rs"]
mod support;

use std::time::Instant;

use bevy_depth_cut::{DepthSorter, Patch, Strategy, View, order_patches};
use fastrand::Rng;
use glam::Vec3;
use support::patches::{self, Sheet};

/// About a pixel, when the scene fills a screen.
const TOLERANCE: f64 = 2e-3;

fn milliseconds<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64() * 1e3)
}

fn tessellated_alone(patch: &Patch) -> impl Iterator<Item = [Vec3; 3]> {
    let meshes = order_patches(std::slice::from_ref(patch))
        .unwrap()
        .tessellate(TOLERANCE)
        .unwrap();
    meshes
        .into_iter()
        .flat_map(|mesh| mesh.triangles)
        .map(|corners| corners.map(|corner| corner.as_vec3()))
}

fn print_row(name: &str, sheets: &[Sheet]) {
    let input = patches::patches(sheets);
    let (order, cutting) = milliseconds(|| order_patches(&input).unwrap());
    assert_eq!(patches::judge_order(sheets, &order, 300).1, 0);
    let meshes = order.tessellate(TOLERANCE).unwrap();
    let triangles: Vec<[Vec3; 3]> = input.iter().flat_map(tessellated_alone).collect();
    let (counts, baseline) = milliseconds(|| {
        let mut sorter = DepthSorter::new(&triangles, Strategy::FewestCuts).unwrap();
        sorter
            .order(View::Orthographic {
                direction: Vec3::NEG_Z,
            })
            .unwrap()
            .counts()
    });
    println!(
        "| {name} | {} | {} | {} | {} | {} | {:.2}× ({cutting:.0} ms over {baseline:.0} ms) |",
        sheets.len(),
        order.crossings(),
        meshes.len(),
        meshes
            .iter()
            .map(|mesh| mesh.triangles.len())
            .sum::<usize>(),
        counts.fragments,
        cutting / baseline,
    );
}

fn main() {
    println!(
        "| Scene | n | K | Curved fragments | Their triangles | Tessellated first | Time over tessellated first |\n|---|---|---|---|---|---|---|"
    );
    let random = &mut Rng::with_seed(1);
    for count in [20, 100, 500] {
        print_row(
            "sparse",
            &patches::strewn(random, count, 1.2 / (count as f64).sqrt()),
        );
    }
    print_row("crowded", &patches::strewn(random, 500, 0.12));
    for count in [10, 25, 50] {
        print_row("weave", &patches::weave(random, count));
    }
}
