//! Custom materials of the kinds that games write.

use bevy::asset::uuid_handle;
use bevy::mesh::MeshVertexBufferLayoutRef;
use bevy::pbr::{
    ExtendedMaterial, MaterialExtension, MaterialExtensionKey, MaterialExtensionPipeline,
};
use bevy::prelude::*;
use bevy::render::render_resource::{
    AsBindGroup, ColorWrites, RenderPipelineDescriptor, SpecializedMeshPipelineError,
};
use bevy::shader::ShaderRef;

use crate::game::vertex_shaders;
use crate::harness::compat;
use crate::harness::scenery::glass;

const BILLBOARD: Handle<Shader> = uuid_handle!("0d7c4e19-5b2a-4f63-9c81-7a3e6f20b5d4");
const CORNERS: Handle<Shader> = uuid_handle!("a83d51c0-6e7f-4b29-8d14-3f95c2e07b6a");
const FACETS: Handle<Shader> = uuid_handle!("5e20b7f3-19ac-4c85-b6d0-84a1f3d92c57");
const IMPOSTOR: Handle<Shader> = uuid_handle!("c49a0e86-7d31-45f2-a0bb-16e8d57c3f90");

pub fn add_materials(app: &mut App) {
    vertex_shaders::add_material(app);
    app.add_plugins((
        MaterialPlugin::<Billboard>::default(),
        MaterialPlugin::<NumberedCorners>::default(),
        MaterialPlugin::<Facets>::default(),
        MaterialPlugin::<Impostor>::default(),
        MaterialPlugin::<DepthWriter<true>>::default(),
        MaterialPlugin::<DepthWriter<false>>::default(),
    ));
    let billboard = [
        include_str!("billboard.wgsl"),
        include_str!("billboard.wesl"),
    ];
    compat::add_shader(app, &BILLBOARD, "billboard", billboard);
    let corners = [include_str!("corners.wgsl"), include_str!("corners.wesl")];
    compat::add_shader(app, &CORNERS, "corners", corners);
    compat::add_shader(app, &FACETS, "facets", [include_str!("facets.wgsl"); 2]);
    compat::add_shader(
        app,
        &IMPOSTOR,
        "impostor",
        [include_str!("impostor.wgsl"); 2],
    );
}

/// A blended material that takes the named stages from one shader.
macro_rules! blended {
    ($material:ty, $shader:expr, $($stage:ident),+) => {
        impl Material for $material {
            $(fn $stage() -> ShaderRef {
                $shader.into()
            })+

            fn alpha_mode(&self) -> AlphaMode {
                AlphaMode::Blend
            }

            fn enable_prepass() -> bool {
                false
            }
        }
    };
}

/// Opens a unit square toward the camera, by the texture coordinates.
#[derive(Asset, AsBindGroup, TypePath, Clone)]
pub struct Billboard {
    #[uniform(0)]
    pub colour: LinearRgba,
}
blended!(Billboard, BILLBOARD, vertex_shader, fragment_shader);

pub fn billboard(number: usize) -> Billboard {
    let colour = glass(number).base_color.into();
    Billboard { colour }
}

/// Moves each vertex toward the corner that `vertex_index % 4` names.
#[derive(Asset, AsBindGroup, TypePath, Clone)]
pub struct NumberedCorners {
    #[uniform(0)]
    pub colour: LinearRgba,
}
blended!(NumberedCorners, CORNERS, vertex_shader, fragment_shader);

/// Colours each triangle by its `primitive_index`.
#[derive(Asset, AsBindGroup, TypePath, Clone)]
pub struct Facets {}
blended!(Facets, FACETS, fragment_shader);

/// Gives its pixels a `frag_depth` at two thirds of their true distance.
#[derive(Asset, AsBindGroup, TypePath, Clone)]
pub struct Impostor {}
blended!(Impostor, IMPOSTOR, fragment_shader);

#[derive(Asset, AsBindGroup, TypePath, Clone)]
pub struct WritesDepth<const AND_COLOUR: bool> {}

impl<const AND_COLOUR: bool> MaterialExtension for WritesDepth<AND_COLOUR> {
    fn specialize(
        _: &MaterialExtensionPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        _: &MeshVertexBufferLayoutRef,
        _: MaterialExtensionKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        descriptor
            .depth_stencil
            .as_mut()
            .unwrap()
            .depth_write_enabled = Some(true);
        let targets = descriptor
            .fragment
            .iter_mut()
            .flat_map(|stage| &mut stage.targets);
        for target in targets.flatten().filter(|_| !AND_COLOUR) {
            target.write_mask = ColorWrites::empty();
        }
        Ok(())
    }
}

pub type DepthWriter<const AND_COLOUR: bool> =
    ExtendedMaterial<StandardMaterial, WritesDepth<AND_COLOUR>>;

pub fn writing_depth(base: StandardMaterial) -> DepthWriter<true> {
    let extension = WritesDepth {};
    ExtendedMaterial { base, extension }
}

/// Writes depth and no colour.
pub fn mask(depth_bias: f32) -> DepthWriter<false> {
    let (base, extension) = (biased(one_sided(0), depth_bias), WritesDepth {});
    ExtendedMaterial { base, extension }
}

pub fn biased(material: StandardMaterial, depth_bias: f32) -> StandardMaterial {
    StandardMaterial {
        depth_bias,
        ..material
    }
}

/// [`glass`] whose back faces are culled.
pub fn one_sided(number: usize) -> StandardMaterial {
    StandardMaterial {
        cull_mode: StandardMaterial::default().cull_mode,
        ..glass(number)
    }
}
