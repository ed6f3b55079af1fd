//! Copies of mesh assets in main memory.
//!
//! Sorting needs a mesh's triangles, and cutting needs all its vertex attributes, but Bevy's render
//! world has them only on the GPU. So the [`MeshStore`] keeps a [`CpuMesh`] for each asset that is
//! transparent. A `CpuMesh` can be posed by its joints and morph weights, and can interpolate the
//! vertices that cuts add.

mod attribute;
mod cpu_mesh;
mod directions;
mod interpolate;
mod rig;
mod skin;
mod store;
mod triangles;

pub use cpu_mesh::{CpuMesh, CpuMeshId};
pub use directions::{DirectionEncoding, DirectionInterpolator, ScaleShear};
pub use rig::Pose;
pub use store::{MeshStore, Need, bytes_of};
pub use triangles::MeshTriangles;
