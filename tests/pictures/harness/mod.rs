//! An off-screen Bevy app, and a ray caster to judge its pictures by.
//!
//! ```text
//! let mut stage = Stage::new();
//! stage.spawn(Sphere::new(1.0), glass(0), Transform::IDENTITY);
//! stage.look_from(Vec3::new(0.0, 1.0, 4.0), Vec3::ZERO);
//! stage.judge().assert_right("front");
//! ```
//!
//! Bevy reads `VK_ICD_FILENAMES` and `WGPU_SETTINGS_PRIO`, which is how `scripts/test` runs the
//! same tests on several kinds of device.

mod capture;
pub mod compat;
pub mod cross;
pub mod logs;
mod picture;
#[path = "../../support/pose.rs"]
mod pose;
mod reference;
pub mod scenery;
mod stage;
mod surfaces;

#[allow(unused_imports, reason = "a benchmark uses it")]
pub use capture::Unwatched;
pub use picture::{Comparison, Picture};
pub use reference::Reference;
pub use stage::{Stage, StageOptions};
