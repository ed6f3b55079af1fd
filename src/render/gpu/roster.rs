//! The table of transforms and base colours that merged pipelines read, one seat to an entity.
//!
//! It is a texture, since WebGL2 has no storage buffers and its uniforms hold too few.

use std::{ops::Range, sync::Arc};

use bevy::{
    ecs::entity::EntityHashMap,
    math::{Affine3, Affine3A, Affine3Ext},
    platform::collections::hash_map::Entry,
    prelude::*,
    render::render_resource::{
        Extent3d, Origin3d, TexelCopyBufferLayout, TexelCopyTextureInfo, Texture,
        TextureDescriptor, TextureDimension, TextureFormat, TextureUsages, TextureView,
    },
};

use super::{Gpu, Slots, widen};

/// The shader has the same numbers.
const TEXELS_IN_A_SEAT: usize = 8;
const SEATS_IN_A_ROW: usize = 128;
/// Every device allows this height.
const MOST_ROWS: usize = 2048;

/// An entity's place in the table. It is kept while the entity is out of view, so that the vertices
/// which name it can be too.
pub(in crate::render) type Seat = Arc<u32>;

/// Its placement, whether Bevy counts the entity as mirrored, and its linear base colour.
type Occupant = (Affine3A, bool, Vec4);

#[derive(Default)]
pub(in crate::render) struct Roster {
    seats: EntityHashMap<(Seat, Occupant)>,
    numbers: Slots,
    texels: Vec<[Vec4; TEXELS_IN_A_SEAT]>,
    stale_rows: Option<Range<usize>>,
    texture: Option<(Texture, TextureView)>,
}

impl Roster {
    /// `None` if the table is full.
    pub fn seat(&mut self, entity: Entity, occupant: Occupant) -> Option<Seat> {
        let seat = match self.seats.entry(entity) {
            Entry::Occupied(known) if known.get().1 == occupant => {
                return Some(known.get().0.clone());
            }
            Entry::Occupied(mut known) => {
                known.get_mut().1 = occupant;
                known.get().0.clone()
            }
            Entry::Vacant(_) if self.numbers.in_use() == MOST_ROWS * SEATS_IN_A_ROW => return None,
            Entry::Vacant(new) => new
                .insert((Arc::new(self.numbers.take()), occupant))
                .0
                .clone(),
        };
        let row = *seat as usize / SEATS_IN_A_ROW;
        let length = (row + 1).next_power_of_two() * SEATS_IN_A_ROW;
        self.texels.resize(length.max(self.texels.len()), default());
        self.texels[*seat as usize] = texels_of(occupant);
        widen(&mut self.stale_rows, row..row + 1);
        Some(seat)
    }

    /// Frees the seats of all other entities.
    pub fn retain(&mut self, stays: impl Fn(Entity) -> bool) {
        let has_left = |&entity: &Entity, (seat, _): &mut (Seat, _)| {
            Arc::strong_count(seat) == 1 && !stays(entity)
        };
        for (_, (seat, _)) in self.seats.extract_if(has_left) {
            self.numbers.give_back(*seat);
        }
        if self.seats.is_empty() {
            *self = Self::default();
        }
    }

    /// Sends what has changed to the GPU.
    pub fn flush(&mut self, gpu: &Gpu) {
        let Some(mut rows) = self.stale_rows.take() else {
            return;
        };
        let height = self.texels.len() / SEATS_IN_A_ROW;
        self.texture
            .take_if(|(old, _)| old.height() as usize != height);
        let (texture, _) = self.texture.get_or_insert_with(|| {
            rows = 0..height;
            create_texture(gpu, height)
        });
        let target = TexelCopyTextureInfo {
            origin: Origin3d {
                y: rows.start as u32,
                ..default()
            },
            ..texture.as_image_copy()
        };
        let layout = TexelCopyBufferLayout {
            bytes_per_row: Some((SEATS_IN_A_ROW * TEXELS_IN_A_SEAT * size_of::<Vec4>()) as u32),
            ..default()
        };
        let texels = &self.texels[rows.start * SEATS_IN_A_ROW..rows.end * SEATS_IN_A_ROW];
        let bytes = bytemuck::cast_slice(texels.as_flattened());
        (gpu.queue).write_texture(target, bytes, layout, extent(rows.len()));
    }

    pub fn view(&self) -> Option<&TextureView> {
        self.texture.as_ref().map(|(_, view)| view)
    }

    pub fn gpu_bytes(&self) -> usize {
        size_of_val(&self.texels[..])
    }

    pub fn cpu_bytes(&self) -> usize {
        self.gpu_bytes() + self.seats.capacity() * size_of::<(Entity, Seat, Occupant)>()
    }
}

fn texels_of((placement, is_mirrored, colour): Occupant) -> [Vec4; TEXELS_IN_A_SEAT] {
    let [x, y, z] = Affine3::from(placement).to_transpose();
    let for_normals = placement.matrix3.inverse().transpose();
    let [a, b, c] = [0, 1, 2].map(|axis| for_normals.col(axis).extend(0.0));
    let handedness = Vec4::splat(if is_mirrored { -1.0 } else { 1.0 });
    [x, y, z, colour, a, b, c, handedness]
}

fn extent(rows: usize) -> Extent3d {
    Extent3d {
        width: (SEATS_IN_A_ROW * TEXELS_IN_A_SEAT) as u32,
        height: rows as u32,
        depth_or_array_layers: 1,
    }
}

fn create_texture(gpu: &Gpu, rows: usize) -> (Texture, TextureView) {
    let texture = gpu.device.create_texture(&TextureDescriptor {
        label: Some("depth_cut_roster"),
        size: extent(rows),
        mip_level_count: 1,
        sample_count: 1,
        dimension: TextureDimension::D2,
        format: TextureFormat::Rgba32Float,
        usage: TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST,
        view_formats: &[],
    });
    let view = texture.create_view(&default());
    (texture, view)
}
