//! Bevy's glTF loader, for files that may start with a byte-order mark.

use bevy::asset::{AssetLoader, LoadContext, io::Reader};
use bevy::gltf::extensions::GltfExtensionHandlers;
use bevy::gltf::{DefaultGltfImageSampler, GltfError, GltfLoader, GltfLoaderSettings};
use bevy::image::CompressedImageFormatSupport;
use bevy::prelude::*;

use crate::file::without_mark;

#[derive(Asset, TypePath, Deref)]
pub struct Model(Gltf);

#[derive(TypePath)]
pub struct ModelLoader(GltfLoader);

impl FromWorld for ModelLoader {
    fn from_world(world: &mut World) -> Self {
        let formats = world.get_resource::<CompressedImageFormatSupport>();
        Self(GltfLoader {
            supported_compressed_formats: formats.map(|own| own.0).unwrap_or_default(),
            custom_vertex_attributes: default(),
            default_sampler: world.resource::<DefaultGltfImageSampler>().get_internal(),
            default_convert_coordinates: default(),
            extensions: world.resource::<GltfExtensionHandlers>().0.clone(),
            default_skinned_mesh_bounds_policy: default(),
            #[cfg(feature = "bevy_0_20")]
            default_mesh_compression: bevy::mesh::MeshCompressionArgs::none(),
        })
    }
}

impl AssetLoader for ModelLoader {
    type Asset = Model;
    type Settings = ();
    type Error = GltfError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        (): &(),
        context: &mut LoadContext<'_>,
    ) -> Result<Model, GltfError> {
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes).await?;
        let settings = GltfLoaderSettings {
            load_cameras: false,
            load_lights: false,
            ..default()
        };
        let loaded = GltfLoader::load_gltf(&self.0, without_mark(&bytes), context, &settings).await;
        loaded.map(Model)
    }
}
