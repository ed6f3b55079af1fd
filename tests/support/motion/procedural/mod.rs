//! The moving scenes that need no file. An example includes this folder, so it uses only `glam` and
//! `fastrand`.

pub mod camera;
pub mod floating;
pub mod hair;
pub mod land;
pub mod lattices;
pub mod locks;
pub mod mesh;
pub mod motion;
pub mod path;
pub mod sprites;

use motion::Motion;

pub const NAMES: [&str; 16] = [
    "smoke", "flame", "dome", "bubbles", "lake", "waves", "chunks", "grass", "shields", "hair",
    "ship", "beams", "slices", "stream", "confetti", "locks",
];

/// A scene in its first frame. Smoke, chunks and grass have `multiplier` times their objects, at the
/// same density and with the camera as much farther off. Slices has them in the same space.
pub fn named(name: &str, multiplier: usize) -> Option<Motion> {
    let random = fastrand::Rng::with_seed(9);
    Some(match name {
        "smoke" => sprites::smoke(random, multiplier),
        "flame" => sprites::flame(random),
        "dome" => floating::dome(random),
        "bubbles" => floating::bubbles(random),
        "lake" => floating::lake(random, multiplier),
        "waves" => floating::waves(random),
        "chunks" => land::chunks(random, multiplier),
        "grass" => land::grass(random, multiplier),
        "shields" => floating::shields(random),
        "hair" => hair::hair(random),
        "ship" => floating::ship(),
        "beams" => lattices::beams(8),
        "slices" => lattices::slices(multiplier),
        "stream" => land::stream(),
        "confetti" => floating::confetti(random),
        "locks" => locks::Locks::new().posed_on_the_cpu(),
        _ => return None,
    })
}
