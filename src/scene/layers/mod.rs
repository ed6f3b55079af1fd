//! Finds the meshes that lie on each other, and settles how they tie.
//!
//! The methods order faces by their true depths, and settle exact ties by a rule that is the same for
//! every view. Authors of layers mean more than that:
//!
//! - A decal, a road or an overlay has a higher depth bias than the ground that it follows, and is
//!   meant to be on top even where their facets cross. [`drapes`] finds such pairs.
//! - Flat meshes in one plane come by the true gap between them if there is one, then in the order of
//!   their family, and then in the default order. [`stacks`] finds and orders those.
//!
//! Each camera gives such meshes a [`Layering`], which their faces carry into the methods.

mod drapes;
mod stacks;

use rustc_hash::FxHashMap;

use super::{
    input::{CameraView, MeshId},
    meshes::{MeshEntry, MeshTable},
    visibility::Visibility,
};
use crate::geometry::{Eye, Layering};
use drapes::Drapes;
use stacks::Stacks;

/// What all cameras share.
#[derive(Default)]
pub(super) struct Layers {
    drapes: Drapes,
    stacks: Stacks,
    revision: Option<u64>,
}

/// The layers as one camera sees them.
pub(super) struct SeenLayers(FxHashMap<MeshId, Layering>);

impl SeenLayers {
    #[inline]
    pub(super) fn of(&self, entry: &MeshEntry) -> Layering {
        let found = entry.is_layer.then(|| self.0.get(&entry.id).copied());
        found.flatten().unwrap_or_default()
    }
}

impl Layers {
    /// Finds the layers anew if a mesh has changed, and marks them in the table.
    pub(super) fn update(&mut self, meshes: &mut MeshTable) {
        if self.revision.replace(meshes.revision) == Some(meshes.revision) {
            return;
        }
        self.drapes.update(meshes);
        self.stacks.update(meshes);
        let draped = self.drapes.list.iter().flat_map(|drape| drape.slots);
        meshes.set_layers(draped.chain(self.stacks.slots()));
    }

    /// Pairs of meshes that must be in one island, although their boxes may be apart.
    pub(super) fn linked_pairs(&self) -> impl Iterator<Item = [MeshId; 2]> {
        self.drapes.list.iter().map(|drape| drape.ids)
    }

    pub(super) fn seen_by(
        &self,
        view: &CameraView,
        eye: &Eye,
        meshes: &MeshTable,
        visibility: &Visibility,
    ) -> SeenLayers {
        let mut seen = FxHashMap::<MeshId, Layering>::default();
        let drapes = self.drapes.list.iter();
        for drape in drapes.filter(|drape| drape.may_be_hidden_from(eye)) {
            if visibility.among(&drape.slots).count() == 2 {
                for id in drape.ids {
                    let layering = seen.entry(id).or_default();
                    layering.thickness = layering.thickness.max(drape.thickness);
                }
            }
        }
        for stack in &self.stacks.list {
            for (position, id) in (1..).zip(stack.in_order(view, eye, meshes, visibility)) {
                seen.entry(id).or_default().stack_position = position;
            }
        }
        SeenLayers(seen)
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.drapes.memory_bytes() + self.stacks.memory_bytes()
    }
}
