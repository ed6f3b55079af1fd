//! Chooses the kind of draw command, from what the device reports and nothing else.

use bevy::{
    prelude::*,
    render::{
        batching::gpu_preprocessing::GpuPreprocessingMode,
        get_pixel10_driver_version,
        render_resource::{DownlevelFlags, WgpuFeatures},
        renderer::{RenderAdapter, RenderAdapterInfo, RenderDevice},
        settings::Backends,
    },
};

/// How all of a camera's managed meshes are drawn.
///
/// The two kinds are never mixed. On DX12, wgpu passes a draw's first instance in a constant that it
/// sends only when it thinks it has changed, and an indirect draw resets that constant unnoticed. A
/// direct draw that came after could read another entity's uniform.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DrawCommands {
    Direct,
    /// One multi-draw for all consecutive draws with the same state, even if there is only one.
    Indirect,
}

#[derive(Clone, Copy)]
pub struct DeviceReport {
    backend: Backends,
    features: WgpuFeatures,
    downlevel: DownlevelFlags,
    /// A device that is held to WebGL2's limits has none, and is driven as WebGL2 would be.
    has_storage_buffers: bool,
    /// Bevy runs compute shaders on this phone's driver, but does not trust its indirect draws.
    is_pixel_10: bool,
}

impl DeviceReport {
    pub fn read(world: &World) -> Self {
        let device = world.resource::<RenderDevice>();
        let info = world.resource::<RenderAdapterInfo>();
        let adapter = world.resource::<RenderAdapter>();
        Self {
            backend: info.backend.into(),
            features: device.features(),
            downlevel: adapter.get_downlevel_capabilities().flags,
            has_storage_buffers: device.limits().max_storage_buffers_per_shader_stage > 0,
            is_pixel_10: get_pixel10_driver_version(info).is_some(),
        }
    }

    /// Whether a draw can add an offset to its indices. Otherwise the vertex buffer is bound at the
    /// offset.
    pub fn has_base_vertex(&self) -> bool {
        self.has_storage_buffers && self.downlevel.contains(DownlevelFlags::BASE_VERTEX)
    }

    /// `preprocessing` is Bevy's verdict on the device. A camera opts out with `NoIndirectDrawing`.
    pub fn draw_commands(
        &self,
        preprocessing: GpuPreprocessingMode,
        camera_opts_out: bool,
    ) -> DrawCommands {
        let is_indirect = match self.backend {
            // Bevy's own draws are in the same pass, so ours must be of their kind.
            Backends::DX12 => preprocessing == GpuPreprocessingMode::Culling,
            // Bevy turns preprocessing off on the Android drivers that break indirect draws. wgpu does
            // not tell whether a driver lacks `multiDrawIndirect`. It then loops, which is still right.
            Backends::VULKAN => {
                preprocessing != GpuPreprocessingMode::None
                    && !self.is_pixel_10
                    && self.has_storage_buffers
                    && (self.features).contains(WgpuFeatures::INDIRECT_FIRST_INSTANCE)
                    && self.downlevel.contains(DownlevelFlags::INDIRECT_EXECUTION)
            }
            // Elsewhere wgpu loops over single indirect draws, which is slower than direct ones.
            _ => false,
        };
        if is_indirect && !camera_opts_out {
            DrawCommands::Indirect
        } else {
            DrawCommands::Direct
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{
        DrawCommands::{Direct, Indirect},
        GpuPreprocessingMode::{Culling, None, PreprocessingOnly},
        *,
    };

    fn capable(backend: Backends) -> DeviceReport {
        DeviceReport {
            backend,
            features: WgpuFeatures::INDIRECT_FIRST_INSTANCE,
            downlevel: DownlevelFlags::all(),
            has_storage_buffers: true,
            is_pixel_10: false,
        }
    }

    #[test]
    fn each_kind_of_device_gets_the_commands_that_suit_it() {
        let vulkan = capable(Backends::VULKAN);
        let webgl2 = DeviceReport {
            features: WgpuFeatures::empty(),
            downlevel: DownlevelFlags::empty(),
            has_storage_buffers: false,
            ..capable(Backends::GL)
        };
        let pixel_10 = DeviceReport {
            is_pixel_10: true,
            ..vulkan
        };
        let no_first_instance = DeviceReport {
            features: WgpuFeatures::empty(),
            ..vulkan
        };
        let webgpu = capable(Backends::BROWSER_WEBGPU);
        for (name, device, preprocessing, expected) in [
            ("Vulkan", vulkan, Culling, Indirect),
            ("Vulkan, low limits", vulkan, PreprocessingOnly, Indirect),
            ("DX12", capable(Backends::DX12), Culling, Indirect),
            ("Metal", capable(Backends::METAL), Culling, Direct),
            ("WebGPU", webgpu, PreprocessingOnly, Direct),
            ("WebGL2", webgl2, None, Direct),
            ("Android, old Adreno or Mali", vulkan, None, Direct),
            ("Android, Pixel 10", pixel_10, PreprocessingOnly, Direct),
            ("Android, few features", no_first_instance, Culling, Direct),
            ("Android, OpenGL ES", capable(Backends::GL), None, Direct),
        ] {
            let chosen =
                [false, true].map(|opts_out| device.draw_commands(preprocessing, opts_out));
            assert_eq!(chosen, [expected, Direct], "{name}");
            assert_eq!(device.has_base_vertex(), name != "WebGL2", "{name}");
        }
    }

    #[test]
    fn dx12_draws_indirectly_only_where_bevy_does() {
        let chosen = [None, PreprocessingOnly, Culling]
            .map(|preprocessing| capable(Backends::DX12).draw_commands(preprocessing, false));
        assert_eq!(chosen, [Direct, Direct, Indirect]);
    }
}
