//! Vector pictures as `rsvg-convert` shows them, against ones that have no antialiasing to go wrong.

use std::{
    f32::consts::PI,
    io::Write,
    process::{Command, Stdio},
};

use bevy_depth_cut::{DepthSorter, Order, Strategy, SvgOptions, View, to_svg};
use glam::{DVec2, Mat4, UVec2, Vec3, Vec3Swizzles, Vec4, Vec4Swizzles};

use crate::support::scenes::*;

const SIDE: usize = 800;
/// Along each side of a pixel.
const SAMPLES: usize = 4;

struct Plot {
    triangles: Triangles,
    colours: Vec<Vec4>,
    eye: Vec3,
}

impl Plot {
    fn camera(&self) -> Mat4 {
        Mat4::perspective_infinite_reverse_rh(0.7, 1.0, 0.1)
            * Mat4::look_at_rh(self.eye, Vec3::ZERO, Vec3::Z)
    }

    fn with_order<T>(&self, strategy: Strategy, use_it: impl FnOnce(&Order) -> T) -> T {
        let mut sorter = DepthSorter::new(&self.triangles, strategy).unwrap();
        // `Auto` cuts for all views once it has seen two.
        sorter.order(View::Perspective { eye: -self.eye }).unwrap();
        use_it(&sorter.order(View::Perspective { eye: self.eye }).unwrap())
    }

    fn svg(&self, order: &Order, background: Vec3) -> String {
        let options = SvgOptions::new(self.camera(), UVec2::splat(SIDE as u32))
            .with_background(background.extend(1.0).into());
        to_svg(order, &options, |source| self.colours[source].into())
    }

    /// The colour of each pixel, and the share of it that something covers.
    fn supersampled(&self, order: &Order, background: Vec3) -> Vec<Vec4> {
        let (side, camera) = (SIDE * SAMPLES, self.camera().as_dmat4());
        let mut samples = vec![background.extend(0.0); side * side];
        for fragment in order.fragments() {
            let corners @ [a, b, c] = fragment.corners().map(|corner| {
                let DVec2 { x, y } = camera.project_point3(corner).xy();
                DVec2::new(1.0 + x, 1.0 - y) * side as f64 / 2.0
            });
            let (least, most) = (
                a.min(b).min(c).as_usizevec2(),
                a.max(b).max(c).ceil().as_usizevec2(),
            );
            let (colour, winding) = (self.colours[fragment.source()], (b - a).perp_dot(c - a));
            for y in least.y..most.y.min(side) {
                for x in least.x..most.x.min(side) {
                    let point = DVec2::new(x as f64, y as f64) + 0.500_013;
                    let is_inside = |at: usize| {
                        (corners[(at + 1) % 3] - corners[at]).perp_dot(point - corners[at])
                            * winding
                            > 0.0
                    };
                    if (0..3).all(is_inside) {
                        let sample = &mut samples[y * side + x];
                        *sample = sample.lerp(colour, colour.w).with_w(1.0);
                    }
                }
            }
        }
        let mut pixels = vec![Vec4::ZERO; SIDE * SIDE];
        for (at, sample) in samples.into_iter().enumerate() {
            pixels[at / side / SAMPLES * SIDE + at % side / SAMPLES] +=
                sample / SAMPLES.pow(2) as f32;
        }
        pixels
    }

    /// Checks the share of covered pixels that are off by more than 4%, and the file's size.
    #[track_caller]
    fn assert_seamless(&self, name: &str, most_bytes: usize) {
        for strategy in [Strategy::FewestCuts, Strategy::Auto] {
            let (svg, expected) = self.with_order(strategy, |order| {
                (
                    self.svg(order, Vec3::ONE),
                    self.supersampled(order, Vec3::ONE),
                )
            });
            let pairs = expected
                .iter()
                .zip(rasterised(&format!("{name} {strategy}"), &svg));
            let errors: Vec<f32> = (pairs.filter(|(own, _)| own.w > 0.0))
                .map(|(own, shown)| (own.xyz() - shown).abs().max_element())
                .collect();
            let share =
                errors.iter().filter(|&&error| error > 0.04).count() as f64 / errors.len() as f64;
            let figures = format!(
                "{name}, {strategy}: {:.2}% of {} pixels, {} bytes",
                100.0 * share,
                errors.len(),
                svg.len()
            );
            println!("{figures}");
            assert!(
                errors.len() > SIDE * SIDE / 5 && share <= 0.015 && svg.len() < most_bytes,
                "{figures}"
            );
        }
    }
}

/// Also leaves the file in the folder that `DEPTH_CUT_SCREENSHOTS` names.
fn rasterised(name: &str, svg: &str) -> Vec<Vec3> {
    if let Some(folder) = std::env::var_os("DEPTH_CUT_SCREENSHOTS") {
        std::fs::write(
            std::path::Path::new(&folder).join(format!("{name}.svg")),
            svg,
        )
        .unwrap();
    }
    let mut converter = Command::new("rsvg-convert")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("these tests need rsvg-convert, which Debian has in librsvg2-bin");
    converter
        .stdin
        .take()
        .unwrap()
        .write_all(svg.as_bytes())
        .unwrap();
    let picture = image::load_from_memory(&converter.wait_with_output().unwrap().stdout).unwrap();
    picture
        .into_rgb32f()
        .pixels()
        .map(|pixel| Vec3::from(pixel.0))
        .collect()
}

fn hue(share: f32, alpha: f32) -> Vec4 {
    (0.5 + 0.5 * (Vec3::new(0.0, 2.1, 4.2) + 2.0 * PI * share).map(f32::cos)).extend(alpha)
}

fn hill() -> Triangles {
    sheet(100, 100, |column, row| {
        let [x, y] = [column, row].map(|step| PI * (step as f32 / 50.0 - 1.0));
        Vec3::new(x, y, x.cos() + y.cos())
    })
}

#[test]
fn a_plot_in_bands_that_a_plane_crosses_has_no_seams() {
    let mut triangles = hill();
    let band =
        |[a, b, c]: &[Vec3; 3]| hue((((a.z + b.z + c.z) / 3.0 + 2.0) * 2.5).floor() / 12.0, 0.7);
    let mut colours: Vec<Vec4> = triangles.iter().map(band).collect();
    let corner = |[x, y]: [f32; 2]| Vec3::new(x * PI, y * PI, 0.3 + 0.5 * x);
    triangles.extend(quad(
        [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(corner),
    ));
    colours.extend([Vec4::new(0.3, 0.3, 0.3, 0.7); 2]);
    let eye = Vec3::new(8.0, -10.0, 6.0);
    Plot {
        triangles,
        colours,
        eye,
    }
    .assert_seamless("plot", 250_000);
}

#[test]
fn crossing_spheres_have_no_seams_and_blend_twice() {
    let triangles = crossing_spheres(&mut fastrand::Rng::with_seed(1), 20, 25, 11);
    let colours = (0..triangles.len())
        .map(|at| hue((at / 500) as f32 * 0.382, 0.5))
        .collect();
    let eye = Vec3::new(0.5, -0.8, 0.33) * 2.2 * crate::support::ball_around(&triangles).1;
    Plot {
        triangles,
        colours,
        eye,
    }
    .assert_seamless("spheres", 250_000);
}

#[test]
fn no_background_shows_through_a_shaded_opaque_surface() {
    let knot = transformed(
        &torus_knot(3000),
        glam::Affine3A::from_translation(Vec3::new(1.0, -1.0, 1.0))
            * glam::Affine3A::from_scale(Vec3::splat(1.2)),
    );
    let (triangles, eye) = ([hill(), knot].concat(), Vec3::new(8.0, -10.0, 6.0));
    let shade = |[a, b, c]: &[Vec3; 3]| {
        let light = (b - a).cross(c - a).normalize().dot(eye.normalize()).abs();
        (Vec3::new(0.9, 0.6, 0.2) * (0.2 + 0.8 * light)).extend(1.0)
    };
    let plot = Plot {
        colours: triangles.iter().map(shade).collect(),
        triangles,
        eye,
    };
    plot.with_order(Strategy::FewestCuts, |order| {
        let [dark, light] = [0.0, 1.0].map(|grey| {
            rasterised(
                &format!("shaded on {grey}"),
                &plot.svg(order, Vec3::splat(grey)),
            )
        });
        let cover = plot.supersampled(order, Vec3::ONE);
        let is_inside = |&at: &usize| {
            (0..9).all(|near| cover[at + near / 3 * SIDE + near % 3 - SIDE - 1].w == 1.0)
        };
        let leaks: Vec<f32> = (SIDE + 1..SIDE * (SIDE - 1) - 1)
            .filter(is_inside)
            .map(|at| (light[at] - dark[at]).max_element())
            .collect();
        let most = leaks.iter().copied().fold(0.0, f32::max);
        println!("at most {most} of the background in {} pixels", leaks.len());
        assert!(leaks.len() > SIDE * SIDE / 5 && most < 0.02, "{most}");
    });
}
