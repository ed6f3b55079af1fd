//! Keeps a copy of each mesh asset for as long as it is likely to be needed.

use std::sync::Arc;

use bevy::{asset::RenderAssetUsages, prelude::*};
use rustc_hash::FxHashMap;

use super::{MeshSource, surface::Surface};
use crate::{Reason, scene::Shape};

/// How long an unused copy is kept when the main world could give another.
const IDLE_FRAMES: u64 = 120;

/// The most that is spent on `RENDER_WORLD`-only meshes that have never been transparent, in case
/// they become so. The oldest go first.
const SPARE_BYTES: usize = 64 << 20;

enum Contents {
    /// Not yet seen in the transparent phase, so not worth converting.
    Raw(Box<Mesh>),
    Converted(Result<Arc<MeshSource>, Reason>),
    Outdated,
}

struct Entry {
    contents: Contents,
    /// Of the latest conversion. An edit that moves no vertex keeps it, and with it the order.
    shape: Option<Arc<Shape>>,
    in_main_world: bool,
    last_used: u64,
}

impl Entry {
    fn source(&self) -> Option<&Arc<MeshSource>> {
        match &self.contents {
            Contents::Converted(source) => source.as_ref().ok(),
            _ => None,
        }
    }

    fn is_spare(&self) -> bool {
        !self.in_main_world && matches!(self.contents, Contents::Raw(_))
    }

    fn bytes(&self) -> usize {
        match &self.contents {
            Contents::Raw(mesh) => {
                let attributes = mesh.attributes().map(|(_, data)| data.get_bytes().len());
                attributes.sum::<usize>()
                    + mesh.get_morph_targets().map_or(0, size_of_val)
                    + mesh.get_index_buffer_bytes().map_or(0, <[u8]>::len)
            }
            _ => self.source().map_or(0, |source| source.bytes()),
        }
    }
}

#[derive(Resource, Default)]
pub(in crate::render) struct MeshStore {
    entries: FxHashMap<AssetId<Mesh>, Entry>,
    waiting: Vec<Entity>,
    frame: u64,
    bytes: usize,
    changed: bool,
}

impl MeshStore {
    /// `mesh` must still have its data.
    pub fn insert(&mut self, id: AssetId<Mesh>, mesh: Mesh) {
        let entry = Entry {
            shape: self.entries.remove(&id).and_then(|old| old.shape),
            in_main_world: mesh.asset_usage.contains(RenderAssetUsages::MAIN_WORLD),
            contents: Contents::Raw(Box::new(mesh)),
            last_used: self.frame,
        };
        self.entries.insert(id, entry);
        self.changed = true;
    }

    /// Copies a mesh unless there is a current copy.
    pub fn fetch(&mut self, id: AssetId<Mesh>, assets: &Assets<Mesh>) {
        if let Some(entry) = self.entries.get_mut(&id)
            && !matches!(entry.contents, Contents::Outdated)
        {
            entry.last_used = self.frame;
        } else if let Some(mesh) = assets.get(id).filter(|mesh| mesh.try_attributes().is_ok()) {
            self.insert(id, mesh.clone());
        }
    }

    /// Notes that the main world has a newer version.
    pub fn outdate(&mut self, id: AssetId<Mesh>) {
        if let Some(entry) = self.entries.get_mut(&id) {
            entry.contents = Contents::Outdated;
            entry.in_main_world = true;
            self.changed = true;
        }
    }

    pub fn remove(&mut self, id: AssetId<Mesh>) {
        self.changed |= self.entries.remove(&id).is_some();
    }

    pub fn source(&mut self, id: AssetId<Mesh>) -> Result<Arc<MeshSource>, Reason> {
        let entry = self.entries.get_mut(&id).ok_or(Reason::MeshUnavailable)?;
        entry.last_used = self.frame;
        if let Contents::Raw(mesh) = &entry.contents {
            let source = MeshSource::new(id, mesh, entry.shape.take());
            entry.shape = source.as_ref().ok().map(|source| source.shape.clone());
            entry.contents = Contents::Converted(source.map(Arc::new));
            self.changed = true;
        }
        match &entry.contents {
            Contents::Converted(source) => source.clone(),
            _ => Err(Reason::MeshUnavailable),
        }
    }

    /// The triangles of a mesh, from here or the main world, without copying or converting it.
    pub fn surface<'a>(
        &'a self,
        id: AssetId<Mesh>,
        assets: &'a Assets<Mesh>,
    ) -> Option<Surface<'a>> {
        match self.entries.get(&id).map(|entry| &entry.contents) {
            Some(Contents::Raw(mesh)) => Some(Surface::Asset(mesh)),
            Some(Contents::Converted(Ok(source))) => Some(Surface::Shape(&source.shape)),
            _ => (assets.get(id))
                .filter(|mesh| mesh.try_attributes().is_ok())
                .map(Surface::Asset),
        }
    }

    pub fn is_current(&self, source: &MeshSource) -> bool {
        let current = self.entries.get(&source.asset).and_then(Entry::source);
        current.is_some_and(|current| current.id == source.id)
    }

    /// Asks the next extraction to look at an entity that is left to Bevy for now.
    pub fn wait_for(&mut self, entity: Entity) {
        self.waiting.push(entity);
    }

    pub fn take_waiting(&mut self) -> Vec<Entity> {
        std::mem::take(&mut self.waiting)
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn end_frame(&mut self) {
        self.frame += 1;
        if self.frame.is_multiple_of(IDLE_FRAMES) {
            self.drop_idle();
        }
        if std::mem::take(&mut self.changed) {
            self.limit_spares();
            self.bytes = self.entries.values().map(Entry::bytes).sum();
        }
    }

    fn drop_idle(&mut self) {
        self.entries.retain(|_, entry| {
            let in_use = entry.source().is_some_and(|s| Arc::strong_count(s) > 1);
            in_use || !entry.in_main_world || self.frame - entry.last_used < IDLE_FRAMES
        });
        self.changed = true;
    }

    fn limit_spares(&mut self) {
        let spares = self.entries.iter().filter(|(_, entry)| entry.is_spare());
        let mut spares: Vec<_> = spares
            .map(|(&id, entry)| (entry.last_used, id, entry.bytes()))
            .collect();
        let mut total: usize = spares.iter().map(|&(.., bytes)| bytes).sum();
        if total <= SPARE_BYTES {
            return;
        }
        spares.sort_unstable();
        for (last_used, id, bytes) in spares {
            // A mesh often arrives a few frames before its material.
            if total <= SPARE_BYTES || self.frame - last_used < IDLE_FRAMES {
                break;
            }
            self.entries.remove(&id);
            total -= bytes;
        }
    }
}
