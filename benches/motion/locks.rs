//! The head of hair as a skinned mesh with a texture.

use bevy::{
    asset::RenderAssetUsages,
    mesh::{
        VertexAttributeValues,
        skinning::{SkinnedMesh, SkinnedMeshInverseBindposes},
    },
    prelude::*,
    render::render_resource::{Extent3d, Face, TextureDimension, TextureFormat},
};

use crate::{
    harness::Stage,
    materials::colour_by_normal,
    player::build_mesh,
    procedural::locks::{Locks, strands},
};

pub struct Joints {
    joints: [Entity; 2],
    hair: Entity,
}

impl Joints {
    /// Spawns the hair too. Its material gets the texture, and is culled.
    pub fn spawn(stage: &mut Stage, material: StandardMaterial) -> Self {
        let Locks { rest, tip_weights } = Locks::new();
        let weights = tip_weights.iter().map(|&tip| [1.0 - tip, tip, 0.0, 0.0]);
        let joints = VertexAttributeValues::Uint16x4(vec![[0, 1, 0, 0]; tip_weights.len()]);
        let mesh = build_mesh(0, &rest, colour_by_normal)
            .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, rest.uvs)
            .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_INDEX, joints)
            .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, weights.collect::<Vec<_>>());
        let material = StandardMaterial {
            base_color_texture: Some(stage.add(texture())),
            cull_mode: Some(Face::Back),
            ..material
        };
        let joints = [(); 2].map(|()| stage.world().spawn(Transform::IDENTITY).id());
        let skin = SkinnedMesh {
            inverse_bindposes: stage
                .add(SkinnedMeshInverseBindposes::from(vec![Mat4::IDENTITY; 2])),
            joints: joints.into(),
        };
        let hair = (
            Mesh3d(stage.add(mesh)),
            MeshMaterial3d(stage.add(material)),
            skin,
        );
        let hair = stage.world().spawn(hair).id();
        Self { joints, hair }
    }

    pub fn seek(&self, world: &mut World, seconds: f32, place: Transform) {
        world.entity_mut(self.hair).insert(place);
        for (joint, pose) in self.joints.into_iter().zip(Locks::joints(seconds)) {
            world
                .entity_mut(joint)
                .insert(place * Transform::from_matrix(pose.into()));
        }
    }
}

fn texture() -> Image {
    let texels = strands().map(|texel| LinearRgba::from_vec4(texel).to_u8_array());
    let size = Extent3d {
        width: texels.len() as u32,
        ..default()
    };
    Image::new(
        size,
        TextureDimension::D2,
        texels.concat(),
        TextureFormat::Rgba8Unorm,
        RenderAssetUsages::default(),
    )
}
