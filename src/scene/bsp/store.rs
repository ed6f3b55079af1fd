//! All structures of the scene, and which of them serves an island.

use std::sync::Arc;

use glam::DAffine3;
use rustc_hash::FxHashMap;

use super::{
    build::{BspMesh, Build, ConvexMesh, MeshStructure},
    groups::GroupBsps,
    is_worth_a_bsp,
    shapes::{ShapeStructures, is_lasting, is_rigid, may_undulate},
};
use crate::{
    Error, Strategy,
    geometry::{CutPolicy, Stamp},
    method::Structure,
    scene::{
        input::MeshId,
        islands::{IslandIndex, Islands},
        meshes::{MeshEntry, MeshTable},
        output::UpcomingCuts,
    },
    work::Deadline,
};

/// A BSP, and how it stands to the scene in this frame.
pub(in crate::scene) struct PlacedBsp {
    pub mesh: Arc<BspMesh>,
    /// For each of its parts, the mesh that it stands for, unless that has moved or gone.
    pub in_place: Vec<Option<MeshId>>,
    pub bsp_from_world: DAffine3,
}

/// The BSP for an island's static meshes.
pub(in crate::scene) enum IslandStructure {
    None,
    Building,
    Bsp(PlacedBsp),
}

#[derive(Default)]
pub(in crate::scene) struct StructureStore {
    shapes: FxHashMap<Stamp, ShapeStructures>,
    groups: GroupBsps,
    frame: u64,
    /// Without one, a build is waited for.
    deadline: Deadline,
    /// A job has panicked, and no report has said so yet.
    pub panic: Option<Error>,
}

impl StructureStore {
    /// Takes the results of the jobs that have ended, and drops what no mesh can use any more.
    pub(in crate::scene) fn begin_frame(&mut self, frame: u64, deadline: Deadline) {
        (self.frame, self.deadline) = (frame, deadline);
        self.shapes.retain(|_, own| !own.is_orphaned());
        let shapes = self.shapes.values_mut().flat_map(|own| {
            [
                own.convex.poll(false),
                own.bsp.pass_frame(deadline.is_set()),
            ]
        });
        let groups = self
            .groups
            .list
            .iter_mut()
            .map(|own| own.bsp.pass_frame(deadline.is_set()));
        let panic = shapes.chain(groups).filter_map(Result::err).last();
        self.panic = self.panic.take().or(panic);
    }

    pub(in crate::scene) fn upcoming_cuts(&self) -> impl Iterator<Item = UpcomingCuts> {
        let shapes = self
            .shapes
            .values()
            .flat_map(|own| own.bsp.upcoming(std::iter::once(Some(own.first_user))));
        shapes.chain(
            self.groups
                .list
                .iter()
                .flat_map(|own| own.bsp.upcoming(own.group.in_place())),
        )
    }

    /// Follows the meshes that have changed. Gives pairs of meshes that must be in one island.
    pub(in crate::scene) fn update(
        &mut self,
        meshes: &MeshTable,
    ) -> impl Iterator<Item = [MeshId; 2]> {
        self.groups.update(meshes);
        self.groups.linked_pairs()
    }

    /// Call once a camera's islands are final, before [`of_island`](Self::of_island).
    pub(in crate::scene) fn find_islands(&mut self, islands: &Islands, meshes: &MeshTable) {
        self.groups.find_islands(islands, meshes);
    }

    /// Tests a rigid mesh for convexity, unless that was done.
    pub(in crate::scene) fn convex(
        &mut self,
        entry: &MeshEntry,
        strategy: Strategy,
    ) -> Option<&Arc<ConvexMesh>> {
        if !strategy.uses(Structure::Convex) || !is_rigid(entry, self.frame) || may_undulate(entry)
        {
            return None;
        }
        let own = self
            .shapes
            .entry(entry.mesh.shape.stamp())
            .or_insert_with(|| ShapeStructures::new(entry));
        own.note_use(entry.id, self.frame);
        if let Build::NotStarted = own.convex {
            own.convex = Build::start_convex(&own.parts, self.deadline);
        }
        if !self.deadline.is_set()
            && let Err(panic) = own.convex.poll(true)
        {
            self.panic = Some(panic);
        }
        own.convex.ready()
    }

    /// What orders one mesh by itself. With `builds`, a mesh that is not convex gets a BSP.
    pub(in crate::scene) fn of_mesh(
        &mut self,
        entry: &MeshEntry,
        strategy: Strategy,
        builds: bool,
    ) -> Option<MeshStructure> {
        if let Some(convex) = self.convex(entry, strategy) {
            return Some(MeshStructure::Convex(Arc::clone(convex)));
        }
        let own = self
            .shapes
            .get(&entry.mesh.shape.stamp())
            .filter(|_| strategy.uses(Structure::Bsp))?;
        let builds = builds && !own.convex.is_running();
        self.shape_bsp(entry, builds)?
            .ready()
            .cloned()
            .map(MeshStructure::Bsp)
    }

    /// `None` for a mesh that must stay whole, since the BSP's order needs its cuts.
    fn shape_bsp(&mut self, entry: &MeshEntry, builds: bool) -> Option<&Build<BspMesh>> {
        if entry.mesh.cut_policy != CutPolicy::Allowed {
            return None;
        }
        let own = self.shapes.get_mut(&entry.mesh.shape.stamp())?;
        if builds
            && matches!(own.bsp, Build::NotStarted)
            && own.is_worth_a_bsp()
            && is_lasting(entry, self.frame)
        {
            own.bsp = Build::start_bsp(&own.parts);
        }
        if !self.deadline.is_set()
            && let Err(panic) = own.bsp.poll(true)
        {
            self.panic = Some(panic);
        }
        Some(&own.bsp)
    }

    /// The BSP of a rigid group in the island, or else that of its largest mesh. With `builds`, one
    /// is started if that is worthwhile.
    pub(in crate::scene) fn of_island(
        &mut self,
        island: IslandIndex,
        islands: &Islands,
        meshes: &MeshTable,
        builds: bool,
    ) -> IslandStructure {
        let (triangles, largest) = (islands[island].triangles, &meshes[islands[island].largest]);
        if builds {
            self.groups.build_if_worthwhile(island, islands, meshes);
        }
        if !self.deadline.is_set()
            && let Err(panic) = self.groups.wait_for_first(island, triangles)
        {
            self.panic = Some(panic);
        }
        if let Some(best) = self.groups.best(island, triangles)
            && let Some(mesh) = best.bsp.ready()
        {
            best.used_at = self.frame;
            return IslandStructure::Bsp(PlacedBsp {
                mesh: Arc::clone(mesh),
                in_place: best.group.in_place().collect(),
                bsp_from_world: best.group.fit.group_from_world,
            });
        }

        let is_building = self.groups.is_building(island);
        if is_worth_a_bsp(largest.mesh.triangle_count(), triangles)
            && !largest.is_layer
            && let Some(bsp_from_world) = largest.mesh.local_from_world()
        {
            // Alone, a convex mesh needs no BSP, so that is found out first.
            self.convex(largest, Strategy::Auto);
            let is_not_convex = |own: &ShapeStructures| matches!(own.convex, Build::Failed);
            let needs_one = islands.members(island).len() > 1
                || self
                    .shapes
                    .get(&largest.mesh.shape.stamp())
                    .is_some_and(is_not_convex);
            match self.shape_bsp(largest, builds && needs_one && !is_building) {
                Some(Build::Ready(mesh)) => {
                    let (mesh, in_place) = (Arc::clone(mesh), vec![Some(largest.id)]);
                    return IslandStructure::Bsp(PlacedBsp {
                        mesh,
                        in_place,
                        bsp_from_world,
                    });
                }
                Some(build) if build.is_running() => return IslandStructure::Building,
                _ => {}
            }
        }
        if is_building {
            IslandStructure::Building
        } else {
            IslandStructure::None
        }
    }

    /// Gives the jobs that have no thread the time until `slice`, and one of them a step at least.
    pub(in crate::scene) fn advance(&self, slice: Deadline) {
        let ends_slice = |has_run: bool| has_run && slice.has_passed();
        let _ = self
            .shapes
            .values()
            .any(|own| ends_slice(own.convex.advance(slice)))
            || self
                .groups
                .list
                .iter()
                .any(|own| ends_slice(own.bsp.advance(slice)))
            || self
                .shapes
                .values()
                .any(|own| ends_slice(own.bsp.advance(slice)));
    }

    /// Drops structures that no camera has used in this frame, those used longest ago first, until
    /// they fit. Returns the size of those that stay.
    pub(in crate::scene) fn trim_unused(&mut self, most_bytes: usize) -> usize {
        let shapes = self.shapes.values().map(|own| (own.used_at, own));
        let shapes = shapes
            .filter(|own| own.0 < self.frame)
            .map(|(at, own)| (at, own.memory_bytes()));
        let groups = self
            .groups
            .list
            .iter()
            .filter(|own| own.used_at < self.frame);
        let mut unused: Vec<(u64, usize)> = shapes
            .chain(groups.map(|own| (own.used_at, own.memory_bytes())))
            .collect();
        let mut bytes: usize = unused.iter().map(|own| own.1).sum();
        if bytes > most_bytes {
            unused.sort_unstable_by(|a, b| b.cmp(a));
            let mut kept_from = 0;
            while let Some((used_at, size)) =
                unused.pop_if(|own| bytes > most_bytes || own.0 < kept_from)
            {
                (bytes, kept_from) = (bytes - size, used_at + 1);
            }
            self.shapes
                .retain(|_, own| own.used_at >= kept_from || own.bsp.is_running());
            self.groups
                .list
                .retain(|own| own.used_at >= kept_from || own.bsp.is_running());
        }
        bytes
    }

    pub(in crate::scene) fn memory_bytes(&self) -> usize {
        self.shapes
            .values()
            .map(ShapeStructures::memory_bytes)
            .sum::<usize>()
            + self.groups.memory_bytes()
    }
}
