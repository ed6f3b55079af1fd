//! Lets one draw command paint many entities.
//!
//! A draw has one transform and one material. A merged pipeline takes each vertex's transform and
//! base colour from its entity's seat in a table instead, and leaves the shading to Bevy. So meshes
//! whose `StandardMaterial`s differ only in that colour need no command between them.

mod palette;
mod variants;

use std::hash::BuildHasher;

use bevy::{
    pbr::{MaterialBindingId, MeshFlags},
    prelude::*,
    render::render_resource::{CachedRenderPipelineId, PipelineCache},
};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{
    gpu::{Roster, Seat},
    phase::{Held, Takeover},
};
pub(super) use palette::PaletteSupplies;
use palette::{Palette, Swatch};
use variants::Variants;
pub(super) use variants::can_merge;

/// The only flags of an entity that Bevy's fragment shader reads.
const SHADING_FLAGS: u32 =
    MeshFlags::SHADOW_RECEIVER.bits() | MeshFlags::TRANSMITTED_SHADOW_RECEIVER.bits();

/// How a mesh is drawn by a merged pipeline.
#[derive(Clone)]
pub(super) struct Merge {
    pub pipeline: CachedRenderPipelineId,
    /// Its material with a white base colour.
    pub material: MaterialBindingId,
    pub seat: Seat,
    /// `None` if its shading depends on its own uniform.
    pub kin: Option<Kin>,
}

impl Merge {
    fn identity(&self) -> impl PartialEq + use<> {
        let MaterialBindingId { group, slot } = self.material;
        (self.pipeline, group, slot, self.kin)
    }
}

/// Meshes of one pipeline and one kin are shaded alike, so a draw can use any one's uniform.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Kin {
    base: u32,
    flags: u32,
}

impl Kin {
    fn of(held: &Held, swatch: &Swatch) -> Option<Self> {
        (!swatch.has_thickness).then_some(Self {
            base: swatch.base,
            flags: held.look.instance.flags & SHADING_FLAGS,
        })
    }
}

pub(super) struct Merger {
    pub palette: Palette,
    variants: Variants,
}

impl FromWorld for Merger {
    fn from_world(world: &mut World) -> Self {
        Self {
            palette: Palette::default(),
            variants: Variants::from_world(world),
        }
    }
}

impl Merger {
    fn swatch(&self, held: &Held) -> Option<&Swatch> {
        let is_suited = held.pipeline.can_merge && !held.is_solid();
        self.palette
            .swatch(held.look.standard_material.filter(|_| is_suited)?)
    }

    fn kin(&self, held: &Held) -> Option<Kin> {
        Kin::of(held, self.swatch(held)?)
    }

    /// Equal for meshes that can follow each other without a command between them, once merged.
    pub fn batch_of(&self, entity: Entity, held: &Held, multi_draw: bool) -> u32 {
        let hash = match self.kin(held) {
            Some(kin) => FxBuildHasher.hash_one((held.pipeline.id, kin)),
            None if multi_draw => FxBuildHasher.hash_one((held.pipeline.id, held.look.material)),
            None => FxBuildHasher.hash_one(entity),
        };
        hash as u32
    }

    /// Orders the merged variants of the `crowded` pipelines, where that would save draws.
    pub fn relieve(
        &mut self,
        crowded: &[CachedRenderPipelineId],
        takeover: &Takeover,
        supplies: &PaletteSupplies,
    ) {
        if crowded
            .iter()
            .all(|&pipeline| self.variants.is_decided(pipeline))
        {
            return;
        }
        let mut seen = FxHashSet::default();
        for held in takeover.held.values() {
            if crowded.contains(&held.pipeline.id)
                && let Some(kin) = self.kin(held)
                && !seen.insert((held.pipeline.id, kin))
            {
                (self.variants).order(
                    held.pipeline.id,
                    &supplies.pipelines,
                    &supplies.mesh_pipeline,
                );
            }
        }
    }

    /// Seats every held mesh whose merged pipeline has compiled. Until then it is drawn as before.
    pub fn enlist(
        &mut self,
        takeover: &mut Takeover,
        roster: &mut Roster,
        supplies: &mut PaletteSupplies,
    ) {
        if self.variants.is_empty() {
            return;
        }
        for (&entity, held) in &mut takeover.held {
            let merge = self.seat(entity, held, roster, supplies);
            if merge.as_ref().map(Merge::identity) != held.merge.as_ref().map(Merge::identity) {
                (held.slot_is_stale, takeover.changes.draws) = (true, true);
            }
            held.merge = merge;
        }
    }

    fn seat(
        &mut self,
        entity: Entity,
        held: &Held,
        roster: &mut Roster,
        supplies: &mut PaletteSupplies,
    ) -> Option<Merge> {
        let cache: &PipelineCache = &supplies.pipelines;
        let pipeline = self.variants.compiled(held.pipeline.id, cache)?;
        let swatch = *self.swatch(held)?;
        let material = self.palette.binding(swatch.base, supplies)?;
        let is_mirrored =
            held.look.instance.flags & MeshFlags::SIGN_DETERMINANT_MODEL_3X3.bits() == 0;
        Some(Merge {
            pipeline,
            material,
            seat: roster.seat(entity, (held.placement(), is_mirrored, swatch.colour))?,
            kin: Kin::of(held, &swatch),
        })
    }
}
