//! The sorter on real models. `scripts/test-models` runs these.

use bevy_depth_cut::{Strategy, View};

use crate::{
    assert_exact,
    support::{self, models},
};

/// The bounds are on the fragments of a triangle: for one view, and for all views at once.
fn is_exact_and_grows_at_most(name: &str, growth: f64, for_all_views: f64) {
    let triangles = models::parts(name).concat();
    let ball = support::ball_around(&triangles);
    let eye = |degrees: f32| support::orbit(ball, degrees);
    let views = [
        View::Perspective { eye: eye(0.0) },
        View::Perspective { eye: eye(0.5) },
        View::Perspective { eye: ball.0 },
        View::Orthographic {
            direction: ball.0 - eye(130.0),
        },
    ];
    let counts = assert_exact(name, &triangles, Strategy::Auto, &views, 3000);
    let grown = counts.fragments as f64 / counts.triangles as f64;
    println!("{name}, for all views: {grown:.3}×");
    assert!(grown <= for_all_views, "{name} grew {grown}× for all views");
    for view in views {
        let counts = assert_exact(name, &triangles, Strategy::FewestCuts, &[view], 3000);
        let grown = counts.fragments as f64 / counts.triangles as f64;
        println!("{name}: {grown:.3}×, {counts:?}");
        assert!(grown <= growth, "{name} grew {grown}×");
    }
}

#[test]
#[ignore = "needs the folder of models"]
fn knee() {
    is_exact_and_grows_at_most("Knee", 1.15, 2.2);
}

#[test]
#[ignore = "needs the folder of models"]
fn knee_by_the_paper() {
    let triangles = models::parts("Knee").concat();
    let eye = support::orbit(support::ball_around(&triangles), 0.0);
    for strategy in [Strategy::DeBerg, Strategy::DeBergSensitive] {
        let counts = assert_exact(
            "Knee",
            &triangles,
            strategy,
            &[View::Perspective { eye }],
            3000,
        );
        println!("Knee, {strategy}: {counts:?}");
        assert!(
            100 * counts.fragments <= 115 * counts.triangles,
            "{counts:?}"
        );
    }
}

#[test]
#[ignore = "needs the folder of models"]
fn flight_helmet() {
    is_exact_and_grows_at_most("FlightHelmet", 1.7, 2.8);
}

#[test]
#[ignore = "needs the folder of models"]
fn kidney() {
    is_exact_and_grows_at_most("Kidney", 2.3, 4.1);
}

#[test]
#[ignore = "needs the folder of models"]
fn slivers_and_self_piercing() {
    is_exact_and_grows_at_most("MengerSponge3", 2.0, 1.1);
    is_exact_and_grows_at_most("Suzanne", 2.0, 1.9);
}

#[test]
#[ignore = "needs the folder of models"]
fn phoenix_in_flight() {
    let mut flight = crate::support::motion::named("phoenix", 1);
    for frame in (150..520).step_by(32) {
        while flight.seconds() < (frame as f32 - 0.5) / 60.0 {
            flight.advance();
        }
        let view = View::Perspective { eye: flight.eye() };
        assert_exact(
            &format!("frame {frame}"),
            &flight.triangles(),
            Strategy::FewestCuts,
            &[view],
            200,
        );
    }
}
