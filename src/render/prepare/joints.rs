//! The joint matrices of one camera's meshes that the GPU skins.
//!
//! The buffer starts with the identity, which is the only joint of every mesh that is posed already.

use bevy::{
    math::Mat4,
    pbr::{MAX_JOINTS, skins_use_uniform_buffers},
    render::render_resource::{BufferBinding, BufferSize, BufferUsages},
};

use crate::render::{
    gpu::{BufferTooLarge, DynamicBuffer, Gpu},
    queue::ManagedSet,
};

const JOINT_BYTES: usize = size_of::<Mat4>();

pub struct Joints {
    matrices: Vec<[f32; 16]>,
    buffer: DynamicBuffer,
    /// Without storage buffers, a mesh's joints are bound at an offset. That is a multiple of this many.
    alignment: Option<usize>,
}

impl Joints {
    pub fn new(gpu: &Gpu) -> Self {
        let limits = gpu.device.limits();
        let alignment = skins_use_uniform_buffers(&limits)
            .then(|| (limits.min_uniform_buffer_offset_alignment as usize).div_ceil(JOINT_BYTES));
        let usage = alignment.map_or(BufferUsages::STORAGE, |_| BufferUsages::UNIFORM);
        Self {
            matrices: Vec::new(),
            buffer: DynamicBuffer::new("depth_cut_joints", usage),
            alignment,
        }
    }

    /// Uploads the joints, and tells each mesh where its own start.
    pub fn update(&mut self, gpu: &Gpu, meshes: &mut ManagedSet) -> Result<(), BufferTooLarge> {
        self.matrices.clear();
        self.matrices.push(Mat4::IDENTITY.to_cols_array());
        let mut last_start = 0;
        for mesh in meshes.by_entity.values_mut() {
            let (joints, mut start) = (&mesh.cpu_mesh.joints_for_gpu, 0);
            if !joints.is_empty() {
                start = (self.matrices.len()).next_multiple_of(self.alignment.unwrap_or(1));
                self.matrices.resize(start, [0.0; 16]);
                self.matrices.extend(joints.iter().map(Mat4::to_cols_array));
                last_start = start;
            }
            mesh.uniform_is_dirty |= mesh.first_joint != start as u32;
            mesh.first_joint = start as u32;
        }
        if last_start == 0 && self.buffer.buffer.is_some() {
            return Ok(());
        }
        // A binding has room for the most joints that a mesh may have.
        let length = self.matrices.len().max(last_start + MAX_JOINTS);
        self.matrices.resize(length, [0.0; 16]);
        self.buffer.write(gpu, bytemuck::cast_slice(&self.matrices))
    }

    /// The dynamic offset for a mesh's joints. Zero where its uniform says where they start.
    pub fn offset(&self, first_joint: u32) -> u32 {
        self.alignment
            .map_or(0, |_| first_joint * JOINT_BYTES as u32)
    }

    pub fn binding(&self) -> Option<BufferBinding<'_>> {
        Some(BufferBinding {
            buffer: self.buffer.buffer.as_ref()?,
            offset: 0,
            size: (self.alignment).and(BufferSize::new((MAX_JOINTS * JOINT_BYTES) as u64)),
        })
    }

    /// The same on the CPU and on the GPU, roughly.
    pub fn bytes(&self) -> usize {
        self.buffer.bytes()
    }
}
