//! Lets one draw command span many entities.
//!
//! A draw normally has one transform and one material, so interleaved meshes need a draw for every
//! run. A *merged pipeline* is Bevy's pipeline with another vertex stage, which reads each vertex's
//! transform and base colour from the instance table. Meshes whose `StandardMaterial`s differ only
//! in that colour then form one batch. Bevy's fragment shader still does the shading.
//!
//! A merged pipeline is compiled right after its original, and used once that has needed many draws.

mod materials;
mod merger;
mod pipelines;

pub use materials::MaterialResources;
pub use merger::Merger;
