//! Makes the keys and requests for one camera's islands, and starts the BSPs that would help.

use std::{sync::Arc, time::Duration};

use glam::{DAffine3, DVec3};

use super::request::{BspInput, CacheKey, Members, Prebuilt, SortRequest, freedom_of};
use crate::{
    Strategy,
    geometry::{Eye, Part, Stamp, Viewport, triangles_in},
    method::{Freedom, Structure},
    scene::{
        bsp::{IslandStructure, StructureStore, is_recent},
        indices::{IslandOrder, groups_of, stamp_of_groups},
        input::{DefaultOrder, MeshId, VisibleMesh},
        islands::{IslandIndex, Islands},
        layers::SeenLayers,
        meshes::{MeshEntry, MeshTable},
        visibility::Visibility,
    },
};

/// Smaller meshes are quicker to sweep by their triangles than as wholes.
const FEWEST_TO_PRESORT: usize = 8;
/// Leaving out what is off screen ties an order to the camera's direction. It pays above this size.
const FEWEST_TO_CULL: usize = 2048;

/// A mesh is too small to cut if its box covers fewer pixels than this, and than it has triangles.
const MOST_PIXELS_UNCUT: usize = 256;

/// What all islands of one camera's frame share.
pub(in crate::scene) struct SortContext<'a> {
    pub meshes: &'a MeshTable,
    pub islands: &'a Islands,
    pub visibility: &'a Visibility,
    pub layers: &'a SeenLayers,
    pub structures: &'a mut StructureStore,
    pub strategy: Strategy,
    /// These three are in world space.
    pub eye: Eye,
    pub forward: DVec3,
    pub viewport: Viewport,
    pub default_order: DefaultOrder<'a>,
    /// As in a [`CameraFrame`](super::state::CameraFrame).
    pub hosts_time: Option<Duration>,
    pub has_budget: bool,
    pub wants_long_runs: bool,
}

/// What an island's last frames say about its next ones.
#[derive(Clone, Copy)]
pub(super) struct Trend {
    /// It was sorted before, for another view or not exactly, so a BSP is likely to pay.
    pub is_recurring: bool,
    /// Its meshes have changed since then.
    pub is_changing: bool,
    /// Most of it was placed as whole meshes, which is as quick as a BSP of them all.
    pub is_mostly_presorted: bool,
    /// The paper's procedure has refused it.
    pub falls_back_to_auto: bool,
}

impl<'a> SortContext<'a> {
    pub(super) fn visible_members(
        &self,
        island: IslandIndex,
    ) -> impl Iterator<Item = (&'a MeshEntry, &'a VisibleMesh)> + Clone + use<'a> {
        let (meshes, visible) = (
            self.meshes,
            self.visibility.among(self.islands.members(island)),
        );
        visible.map(move |(slot, mesh)| (&meshes[slot], mesh))
    }

    /// Each visible member's id, and a stamp of the mesh, its culled side and its layering.
    pub(super) fn member_stamps(
        &self,
        island: IslandIndex,
    ) -> impl Iterator<Item = (MeshId, Stamp)> + Clone + use<'a> {
        let layers = self.layers;
        self.visible_members(island).map(move |(entry, mesh)| {
            let layering = layers.of(entry);
            let layering = (layering.thickness.to_bits(), layering.stack_position);
            (entry.id, Stamp::of((entry.stamp, mesh.culled, layering)))
        })
    }

    /// The mesh that is all of an island, and the way into its own space. There its instances are
    /// all alike, and a move of the mesh is only a move of the eye.
    fn only_mesh(&self, island: IslandIndex) -> Option<(&'a MeshEntry, &'a VisibleMesh, DAffine3)> {
        let &[slot] = self.islands.members(island) else {
            return None;
        };
        let entry = &self.meshes[slot];
        Some((
            entry,
            self.visibility.get(slot)?,
            entry.mesh.local_from_world()?,
        ))
    }

    /// The order of a convex mesh that is alone, if its instances share one, and whether it was cached.
    pub(super) fn shared_order(&mut self, island: IslandIndex) -> Option<(Arc<IslandOrder>, bool)> {
        let (entry, mesh, local_from_world) = self.only_mesh(island)?;
        let convex = self.structures.convex(entry, self.strategy)?;
        convex.shared_order(&self.eye.moved(&local_from_world)?, mesh.culled.is_some())
    }

    pub(super) fn key(&self, island: IslandIndex) -> CacheKey {
        let Some((entry, mesh, local_from_world)) = self.only_mesh(island) else {
            let add = |content, (_, member)| Stamp::of((content, member));
            return CacheKey {
                content: self.member_stamps(island).fold(Stamp::default(), add),
                eye: self.eye,
            };
        };
        let is_mirrored = local_from_world.matrix3.determinant() < 0.0;
        CacheKey {
            content: Stamp::of((
                entry.mesh.shape.stamp(),
                mesh.culled,
                is_mirrored,
                entry.mesh.cut_policy,
            )),
            eye: self.eye.seen_in(&local_from_world),
        }
    }

    /// A stamp of which members share their batches, if long runs are wanted.
    pub(super) fn regrouping(&self, island: IslandIndex) -> Option<Stamp> {
        self.wants_long_runs
            .then(|| stamp_of_groups(self.visible_members(island).map(|(_, mesh)| mesh.batch)))
    }

    /// The camera's viewport in the space of the key.
    pub(super) fn viewport(&self, island: IslandIndex) -> Viewport {
        match self.only_mesh(island) {
            Some((.., local_from_world)) => self.viewport.seen_in(&local_from_world),
            None => self.viewport,
        }
    }

    pub(super) fn request(
        &mut self,
        island: IslandIndex,
        key: CacheKey,
        trend: Trend,
    ) -> SortRequest {
        let visible = self.visible_members(island);
        let parts: Arc<[_]> = visible
            .clone()
            .map(|(entry, mesh)| {
                let part = entry.mesh.in_world().culling(mesh.culled);
                part.with_layering(self.layers.of(entry))
            })
            .collect();
        let members = Members {
            ids: visible.clone().map(|(entry, _)| entry.id).collect(),
            stamps: self.member_stamps(island).map(|(_, stamp)| stamp).collect(),
            groups: groups_of(visible.map(|(_, mesh)| mesh.batch)).collect(),
            triangles: triangles_in(&parts),
            freedom: freedom_of(&parts),
            has_thick_layers: parts.iter().any(Part::is_thick_layer),
            parts,
        };
        let too_small = match members.freedom {
            Freedom::SortOnly => Vec::new(),
            _ => self.too_small(island, members.triangles),
        };
        let (prebuilt, is_bsp_coming) =
            self.prebuilt(island, &members, trend, !too_small.is_empty());
        let bounds = &self.islands[island].bounds;
        let (least, most) = bounds.corners();
        let distance = self.eye.seen_from(least.midpoint(most)).length();
        SortRequest {
            proxied: None,
            key,
            strategy: self.strategy,
            too_small,
            members,
            size: bounds.size(),
            size_on_screen: least.distance(most) / distance.max(f64::MIN_POSITIVE),
            eye: self.eye,
            forward: self.forward,
            local_from_world: self
                .only_mesh(island)
                .map(|(.., local_from_world)| local_from_world),
            viewport: self.viewport(island),
            is_cropped: !self.viewport.shows_all((least, most)),
            is_worth_cropping: trend.is_changing
                && self.islands[island].triangles >= FEWEST_TO_CULL,
            prebuilt,
            is_bsp_coming,
            regrouping: self.regrouping(island),
        }
    }

    /// None, unless they have most of the `triangles`. A few cost too little to give up an exact order for.
    fn too_small(&self, island: IslandIndex, triangles: usize) -> Vec<u32> {
        let (mut members, mut in_those) = (Vec::new(), 0);
        // A mesh that is alone gets a structure of its own.
        if !self.has_budget || self.islands.members(island).len() == 1 {
            return members;
        }
        for (member, (slot, _)) in (0..).zip(self.visibility.among(self.islands.members(island))) {
            let (least, most) = self.islands.bounds_of(slot).corners();
            let own = self.meshes[slot].mesh.triangle_count();
            let side = (own.min(MOST_PIXELS_UNCUT) as f64).sqrt()
                * self.viewport.pixel_size(least.midpoint(most));
            if (most - least).max_element() < side && own > 1 {
                members.push(member);
                in_those += own;
            }
        }
        if 4 * in_those < 3 * triangles {
            members.clear();
        }
        members
    }

    /// Also tells whether a BSP of the island is being built.
    fn prebuilt(
        &mut self,
        island: IslandIndex,
        members: &Members,
        trend: Trend,
        is_mostly_too_small: bool,
    ) -> (Prebuilt, bool) {
        let strategy = if trend.falls_back_to_auto {
            Strategy::Auto
        } else {
            self.strategy
        };
        if let Some((entry, ..)) = self.only_mesh(island)
            && let Some(convex) = self.structures.convex(entry, strategy)
        {
            return (Prebuilt::Convex(Arc::clone(convex)), false);
        }
        if members.freedom == Freedom::SortOnly {
            return (Prebuilt::Members(Vec::new(), Vec::new()), false);
        }
        // The planes of meshes that nobody sees would cut those that move.
        let has_changed_lately =
            |(entry, _): (&MeshEntry, _)| is_recent(entry.changed_at, self.meshes.frame);
        let shuns_bsp = is_mostly_too_small && self.visible_members(island).any(has_changed_lately);
        let may_build = trend.is_recurring && !shuns_bsp;
        let shuns_bsp = shuns_bsp || members.freedom == Freedom::KeepMostWhole;
        let builds = may_build && !trend.is_mostly_presorted;
        let structure = match strategy.uses(Structure::Bsp) && !shuns_bsp {
            true => self
                .structures
                .of_island(island, self.islands, self.meshes, builds),
            false => IslandStructure::None,
        };
        let is_bsp_coming = match structure {
            IslandStructure::Bsp(bsp) => {
                return (
                    Prebuilt::Bsp(BspInput::new(bsp, members, &self.viewport)),
                    false,
                );
            }
            IslandStructure::Building => true,
            IslandStructure::None => false,
        };

        let (mut numbers, mut structures) = (Vec::new(), Vec::new());
        let slots = self.islands.members(island);
        for (number, (slot, _)) in (0..)
            .zip(self.visibility.among(slots))
            .filter(|_| slots.len() > 1)
        {
            let entry = &self.meshes[slot];
            // Others are bound to touch one that fills the island.
            let is_small =
                4.0 * self.islands.bounds_of(slot).size() <= self.islands[island].bounds.size();
            let builds = may_build && is_small && !is_bsp_coming;
            if entry.mesh.triangle_count() >= FEWEST_TO_PRESORT
                && !entry.is_layer
                && let Some(structure) = self.structures.of_mesh(entry, strategy, builds)
                && entry.mesh.local_from_world().is_some()
            {
                numbers.push(number);
                structures.push(structure);
            }
        }
        (Prebuilt::Members(numbers, structures), is_bsp_coming)
    }
}
