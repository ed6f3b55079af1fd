//! The vector picture.

use bevy_depth_cut::{DepthSorter, Strategy, SvgOptions, View, to_svg};
use glam::{Mat4, UVec2, Vec3};

fn svg(triangles: &[[Vec3; 3]], eye: Vec3, title: &str) -> String {
    let camera = Mat4::perspective_infinite_reverse_rh(std::f32::consts::FRAC_PI_2, 1.0, 0.1)
        * Mat4::from_translation(-eye);
    let options = SvgOptions::new(camera, UVec2::splat(200)).with_title(title);
    let mut sorter = DepthSorter::new(triangles, Strategy::FewestCuts).unwrap();
    to_svg(
        &sorter.order(View::Perspective { eye }).unwrap(),
        &options,
        |source| [source as f32, 0.0, 0.0, 0.4],
    )
}

fn attributes(svg: &str, name: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(svg).unwrap();
    document
        .descendants()
        .filter_map(|node| node.attribute(name))
        .map(String::from)
        .collect()
}

#[test]
fn fragments_are_projected_and_painted_back_to_front() {
    let at = |z: f32| [Vec3::ZERO, Vec3::X, Vec3::Y].map(|corner| corner.with_z(z));
    let svg = svg(&[at(-2.0), at(-4.0)], Vec3::ZERO, "");
    assert_eq!(attributes(&svg, "fill"), ["#ff0000", "#000000"]);
    assert_eq!(attributes(&svg, "d")[1], "M100 50l50 50-50 0z");
}

#[test]
fn what_is_behind_the_eye_is_cut_off() {
    let floor = [
        Vec3::new(-9.0, -1.0, 9.0),
        Vec3::new(9.0, -1.0, 9.0),
        Vec3::new(0.0, -1.0, -9.0),
    ];
    let paths = attributes(
        &svg(
            &[floor, floor.map(|corner| corner + Vec3::Z * 20.0)],
            Vec3::ZERO,
            "",
        ),
        "d",
    );

    assert_eq!(paths, ["M0 133.33l100-22.22 100 22.22 0 66.67-200 0z"]);
}

#[test]
fn a_title_stays_text() {
    let svg = svg(&[], Vec3::Z, "</title><script>a && b</script>]]>\u{1}");
    let document = roxmltree::Document::parse(&svg).unwrap();
    let title = document
        .descendants()
        .find(|node| node.has_tag_name("title"))
        .unwrap();
    assert_eq!(
        title.text(),
        Some("</title><script>a && b</script>]]>\u{fffd}")
    );
}
