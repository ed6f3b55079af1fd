//! Orders three cyclic triangles with the core alone, and prints them as SVG:
//! `cargo run --example without_bevy > cycle.svg`
//!
//! This is all that `default-features = false` needs. It does not use Bevy.

use bevy_depth_cut::{DepthSorter, Error, Strategy, SvgOptions, View, to_svg};
use glam::{Mat4, Quat, UVec2, Vec3};

const COLOURS: [[f32; 4]; 3] = [
    [0.9, 0.2, 0.3, 0.8],
    [0.1, 0.5, 0.9, 0.8],
    [0.9, 0.7, 0.1, 0.8],
];

fn main() -> Result<(), Error> {
    let blade = [
        Vec3::new(-1.5, -0.7, -0.3),
        Vec3::new(1.5, -0.5, 0.3),
        Vec3::new(-1.5, -0.2, -0.3),
    ];
    let triangles = [0.0_f32, 120.0, 240.0]
        .map(|degrees| blade.map(|corner| Quat::from_rotation_z(degrees.to_radians()) * corner));

    let eye = Vec3::new(0.0, 0.0, 5.0);
    let mut sorter = DepthSorter::new(&triangles, Strategy::FewestCuts)?;
    let order = sorter.order(View::Perspective { eye })?;
    for fragment in order.fragments() {
        eprintln!(
            "triangle {}: {:.2?}",
            fragment.source(),
            fragment.barycentrics()
        );
    }

    let camera =
        Mat4::perspective_rh(0.8, 1.0, 0.1, 100.0) * Mat4::look_at_rh(eye, Vec3::ZERO, Vec3::Y);
    print!(
        "{}",
        to_svg(
            &order,
            &SvgOptions::new(camera, UVec2::splat(600)),
            |source| COLOURS[source]
        )
    );
    Ok(())
}
