//! Reads the triangles of the public models, which are kept outside the repository.

use std::path::PathBuf;

use glam::{Mat4, Vec3};

use super::scenes::Triangles;

/// The folder that `DEPTH_CUT_MODELS` names.
pub fn folder() -> Option<PathBuf> {
    std::env::var_os("DEPTH_CUT_MODELS").map(PathBuf::from)
}

/// The `.glb` file of this name in that folder.
pub fn open(name: &str) -> gltf::Gltf {
    let path = folder()
        .expect("DEPTH_CUT_MODELS must name the folder of models")
        .join(format!("{name}.glb"));
    gltf::Gltf::open(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// The triangles of each placed primitive of a `.glb` file, in world space.
pub fn parts(name: &str) -> Vec<Triangles> {
    let file = open(name);
    let roots = file.scenes().take(1).flat_map(|scene| scene.nodes());
    let mut open: Vec<_> = roots.map(|node| (node, Mat4::IDENTITY)).collect();
    let mut parts = Vec::new();
    while let Some((node, parent)) = open.pop() {
        let transform = parent * Mat4::from_cols_array_2d(&node.transform().matrix());
        for primitive in node.mesh().iter().flat_map(gltf::Mesh::primitives) {
            let reader = primitive.reader(|_| file.blob.as_deref());
            let positions = reader.read_positions().expect("a primitive has positions");
            let points: Vec<Vec3> = positions
                .map(|point| transform.transform_point3(point.into()))
                .collect();
            let indices: Vec<u32> = match reader.read_indices() {
                Some(indices) => indices.into_u32().collect(),
                None => (0..points.len() as u32).collect(),
            };
            parts.push(
                indices
                    .as_chunks()
                    .0
                    .iter()
                    .map(|triangle: &[u32; 3]| triangle.map(|index| points[index as usize]))
                    .collect(),
            );
        }
        open.extend(node.children().map(|child| (child, transform)));
    }
    parts
}
