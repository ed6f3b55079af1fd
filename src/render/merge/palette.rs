//! Takes each blending `StandardMaterial` apart into its base colour and a white base.
//!
//! Bases are compared by what the GPU would get, so no field or feature of Bevy's is missed.

use std::{any::TypeId, collections::hash_map::Entry, sync::Arc};

use bevy::{
    ecs::system::{StaticSystemParam, SystemParam},
    pbr::{
        MaterialBindGroupAllocator, MaterialBindGroupAllocators, MaterialBindingId, MeshPipeline,
    },
    prelude::*,
    render::{
        render_resource::{
            AsBindGroup, AsBindGroupError, BindGroupLayoutDescriptor, BufferId,
            OwnedBindingResource, PipelineCache, SamplerId, TextureViewId, UnpreparedBindGroup,
        },
        renderer::RenderDevice,
    },
};
use rustc_hash::FxHashMap;

use crate::render::extract::ChangedMaterials;

#[derive(SystemParam)]
pub(in crate::render) struct PaletteSupplies<'w, 's> {
    pub(super) pipelines: Res<'w, PipelineCache>,
    pub(super) mesh_pipeline: Res<'w, MeshPipeline>,
    changed: ResMut<'w, ChangedMaterials>,
    allocators: ResMut<'w, MaterialBindGroupAllocators>,
    device: Res<'w, RenderDevice>,
    resources: StaticSystemParam<'w, 's, <StandardMaterial as AsBindGroup>::Param>,
}

impl PaletteSupplies<'_, '_> {
    fn allocator(&mut self) -> Option<&mut MaterialBindGroupAllocator> {
        self.allocators.get_mut(&TypeId::of::<StandardMaterial>())
    }
}

#[derive(Clone, Copy)]
pub(super) struct Swatch {
    pub base: u32,
    pub colour: Vec4,
    /// Bevy scales the thickness by the transform in the entity's uniform.
    pub has_thickness: bool,
}

#[derive(PartialEq, Eq, Hash)]
enum Ingredient {
    Data(Vec<u8>),
    Buffer(BufferId),
    Texture(TextureViewId),
    Sampler(SamplerId),
}

type Recipe = Arc<[Ingredient]>;

fn recipe_of(group: &UnpreparedBindGroup) -> Recipe {
    let ingredient = |(_, resource): &(u32, OwnedBindingResource)| match resource {
        OwnedBindingResource::Data(data) => Ingredient::Data(data.0.clone()),
        OwnedBindingResource::Buffer(buffer) => Ingredient::Buffer(buffer.id()),
        OwnedBindingResource::TextureView(_, view) => Ingredient::Texture(view.id()),
        OwnedBindingResource::Sampler(_, sampler) => Ingredient::Sampler(sampler.id()),
    };
    group.bindings.iter().map(ingredient).collect()
}

struct Base {
    recipe: Recipe,
    materials: usize,
    /// It gets a binding only once it is drawn with.
    unbound: Option<UnpreparedBindGroup>,
    binding: Option<MaterialBindingId>,
}

#[derive(Default)]
pub(in crate::render) struct Palette {
    swatches: FxHashMap<AssetId<StandardMaterial>, Swatch>,
    bases: FxHashMap<u32, Base>,
    numbers: FxHashMap<Recipe, u32>,
    next_number: u32,
    layout: Option<BindGroupLayoutDescriptor>,
}

impl Palette {
    pub(super) fn swatch(&self, material: AssetId<StandardMaterial>) -> Option<&Swatch> {
        self.swatches.get(&material)
    }

    /// Call it in every frame. Bevy binds the textures that there are when a material changes, and
    /// the base must have the same.
    pub fn follow_changes(&mut self, supplies: &mut PaletteSupplies) {
        if supplies.changed.0.is_empty() {
            return;
        }
        let describe = || StandardMaterial::bind_group_layout_descriptor(&supplies.device);
        let layout =
            (supplies.pipelines).get_bind_group_layout(self.layout.get_or_insert_with(describe));
        let mut outdated = Vec::new();
        for (id, change) in std::mem::take(&mut supplies.changed.0) {
            outdated.extend(self.swatches.remove(&id));
            let Some(mut material) = change else { continue };
            let colour = std::mem::replace(&mut material.base_color, Color::WHITE);
            let PaletteSupplies {
                device, resources, ..
            } = supplies;
            match material.unprepared_bind_group(&layout, device, resources, false) {
                Ok(group) => {
                    let swatch = Swatch {
                        base: self.add_base(group),
                        colour: colour.to_linear().to_vec4(),
                        has_thickness: material.thickness != 0.0,
                    };
                    self.swatches.insert(id, swatch);
                }
                Err(AsBindGroupError::RetryNextUpdate) => {
                    material.base_color = colour;
                    supplies.changed.0.insert(id, Some(material));
                }
                // Bevy reports it, and draws nothing with this material.
                Err(_) => {}
            }
        }
        // Last, so that a base outlasts a change of colour.
        for swatch in outdated {
            self.release_base(swatch.base, supplies);
        }
    }

    pub(super) fn binding(
        &mut self,
        base: u32,
        supplies: &mut PaletteSupplies,
    ) -> Option<MaterialBindingId> {
        let base = self.bases.get_mut(&base)?;
        if let Some(group) = base.unbound.take() {
            base.binding = Some(
                supplies
                    .allocator()?
                    .allocate_unprepared(group, self.layout.as_ref()?),
            );
        }
        base.binding
    }

    fn add_base(&mut self, group: UnpreparedBindGroup) -> u32 {
        let recipe = recipe_of(&group);
        let number = *self.numbers.entry(recipe.clone()).or_insert_with(|| {
            self.next_number = self.next_number.wrapping_add(1);
            self.next_number
        });
        let base = self.bases.entry(number).or_insert(Base {
            recipe,
            materials: 0,
            unbound: Some(group),
            binding: None,
        });
        base.materials += 1;
        number
    }

    fn release_base(&mut self, number: u32, supplies: &mut PaletteSupplies) {
        let Entry::Occupied(mut base) = self.bases.entry(number) else {
            return;
        };
        base.get_mut().materials -= 1;
        if base.get().materials == 0 {
            let Base {
                recipe, binding, ..
            } = base.remove();
            self.numbers.remove(&recipe);
            if let Some((binding, allocator)) = binding.zip(supplies.allocator()) {
                allocator.free(binding);
            }
        }
    }
}
