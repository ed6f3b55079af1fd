//! Splits each blending `StandardMaterial` into its base colour and a white *base material*.
//!
//! Base materials are compared by their bind groups and not by their fields, so that no field or
//! Cargo feature of Bevy's can be missed.

use std::{any::TypeId, collections::hash_map::Entry, sync::Arc};

use bevy::{
    ecs::system::{StaticSystemParam, SystemParam},
    prelude::*,
    render::{
        render_resource::{
            AsBindGroup, AsBindGroupError, BindGroupLayoutDescriptor, PipelineCache,
        },
        renderer::RenderDevice,
    },
};
use rustc_hash::FxHashMap;

use crate::{
    compat::{
        BoundResource, MaterialBindGroupAllocator, MaterialBindGroupAllocators, MaterialBindingId,
        UnboundMaterial,
    },
    render::{extract::ChangedMaterials, queue::managed_mesh::BaseMaterialId},
};

#[derive(SystemParam)]
pub struct MaterialResources<'w, 's> {
    pub pipeline_cache: Res<'w, PipelineCache>,
    changed: ResMut<'w, ChangedMaterials>,
    allocators: ResMut<'w, MaterialBindGroupAllocators>,
    device: Res<'w, RenderDevice>,
    bind_group_param: StaticSystemParam<'w, 's, <StandardMaterial as AsBindGroup>::Param>,
}

impl MaterialResources<'_, '_> {
    fn allocator(&mut self) -> Option<&mut MaterialBindGroupAllocator> {
        self.allocators.get_mut(&TypeId::of::<StandardMaterial>())
    }
}

#[derive(Clone, Copy)]
pub struct SplitMaterial {
    pub base: BaseMaterialId,
    pub base_color: Vec4,
    /// Bevy scales the thickness by the transform in the uniform, so each entity needs its own.
    pub has_thickness: bool,
    pub is_double_sided: bool,
    pub is_unlit: bool,
}

/// What a bind group would hold. Equal contents give equal shading.
type BindGroupContents = Arc<[BoundResource]>;

struct BaseMaterial {
    contents: BindGroupContents,
    /// How many materials have this base.
    users: usize,
    /// It is allocated only when a merged mesh first needs it.
    unbound: Option<UnboundMaterial>,
    binding: Option<MaterialBindingId>,
}

#[derive(Default)]
pub struct BaseMaterials {
    by_asset: FxHashMap<AssetId<StandardMaterial>, SplitMaterial>,
    bases: FxHashMap<BaseMaterialId, BaseMaterial>,
    ids: FxHashMap<BindGroupContents, BaseMaterialId>,
    last_id: u32,
    layout: Option<BindGroupLayoutDescriptor>,
}

impl BaseMaterials {
    pub fn get(&self, material: AssetId<StandardMaterial>) -> Option<SplitMaterial> {
        self.by_asset.get(&material).copied()
    }

    /// Call this in every frame. Bevy binds the textures that exist when a material changes, and
    /// the base must be made at the same time to get the same ones.
    pub fn update(&mut self, resources: &mut MaterialResources) {
        if resources.changed.0.is_empty() {
            return;
        }
        let describe = || StandardMaterial::bind_group_layout_descriptor(&resources.device);
        let layout = (resources.pipeline_cache)
            .get_bind_group_layout(self.layout.get_or_insert_with(describe));
        let mut outdated = Vec::new();
        for (id, change) in std::mem::take(&mut resources.changed.0) {
            outdated.extend(self.by_asset.remove(&id));
            let Some(mut material) = change else { continue };
            let base_color = std::mem::replace(&mut material.base_color, Color::WHITE);
            let MaterialResources {
                device,
                bind_group_param,
                ..
            } = resources;
            match UnboundMaterial::new(&material, &layout, device, bind_group_param) {
                Ok(unbound) => {
                    let split = SplitMaterial {
                        base: self.add_base(unbound),
                        base_color: base_color.to_linear().to_vec4(),
                        has_thickness: material.thickness != 0.0,
                        is_double_sided: material.double_sided,
                        is_unlit: material.unlit,
                    };
                    self.by_asset.insert(id, split);
                }
                Err(AsBindGroupError::RetryNextUpdate) => {
                    material.base_color = base_color;
                    resources.changed.0.insert(id, Some(material));
                }
                // Bevy reports it, and draws nothing with this material.
                Err(_) => {}
            }
        }
        // This comes last, so that a change of colour alone does not free the base.
        for split in outdated {
            self.release_base(split.base, resources);
        }
    }

    pub fn binding(
        &mut self,
        id: BaseMaterialId,
        resources: &mut MaterialResources,
    ) -> Option<MaterialBindingId> {
        let base = self.bases.get_mut(&id)?;
        if let Some(unbound) = base.unbound.take() {
            base.binding = Some(unbound.bind(resources.allocator()?, self.layout.as_ref()?));
        }
        base.binding
    }

    fn add_base(&mut self, unbound: UnboundMaterial) -> BaseMaterialId {
        let contents: BindGroupContents = unbound.resources().collect();
        let id = *self.ids.entry(contents.clone()).or_insert_with(|| {
            self.last_id = self.last_id.wrapping_add(1);
            BaseMaterialId(self.last_id)
        });
        let base = self.bases.entry(id).or_insert(BaseMaterial {
            contents,
            users: 0,
            unbound: Some(unbound),
            binding: None,
        });
        base.users += 1;
        id
    }

    fn release_base(&mut self, id: BaseMaterialId, resources: &mut MaterialResources) {
        let Entry::Occupied(mut base) = self.bases.entry(id) else {
            return;
        };
        base.get_mut().users -= 1;
        if base.get().users == 0 {
            let BaseMaterial {
                contents, binding, ..
            } = base.remove();
            self.ids.remove(&contents);
            if let Some((binding, allocator)) = binding.zip(resources.allocator()) {
                allocator.free(binding);
            }
        }
    }
}
