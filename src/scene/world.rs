//! All that cameras share.

use super::{
    assembly::Assemblies,
    body::Bodies,
    briefing::{Briefing, Visibility},
    clock::Clock,
    islands::Islands,
    painting::BodyId,
    request::Request,
    scratch_pool::ScratchPool,
};
use crate::{Strategy, work::Budget};

#[derive(Default)]
pub(super) struct World {
    pub bodies: Bodies,
    pub islands: Islands,
    pub assemblies: Assemblies,
    pub scratch: ScratchPool,
    pub strategy: Strategy,
    pub clock: Clock,
}

impl World {
    pub(super) fn is_anchor(&self, id: BodyId) -> bool {
        let home = self
            .bodies
            .slot_of(id)
            .map(|slot| self.islands.home_of(slot));
        home.is_some_and(|home| self.islands.list[home as usize].anchor == id)
    }

    pub(super) fn briefing<'a>(
        &'a mut self,
        request: &Request,
        (visibility, batches): (&'a [Visibility], &'a [u32]),
        budget: &Budget,
    ) -> (Briefing<'a>, &'a mut Islands) {
        let briefing = Briefing {
            bodies: &mut self.bodies,
            assemblies: &mut self.assemblies,
            visibility,
            batches,
            strategy: self.strategy,
            deadline: budget.deadline(),
            time: self.clock.time,
            frustum: request.frustum(),
            forward: -request.depth_plane.truncate().as_dvec3(),
            wants_long_runs: request.wants_long_runs,
        };
        (briefing, &mut self.islands)
    }

    pub(super) fn forget_preparations(&mut self) {
        (self.islands, self.assemblies) = Default::default();
        (self.bodies.slots.iter_mut())
            .for_each(|slot| (slot.assembly, slot.prepared) = (None, None));
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let hosts = self
            .islands
            .list
            .iter()
            .filter_map(|island| island.hosts.as_ref());
        self.bodies.memory_bytes()
            + self.islands.memory_bytes()
            + self.assemblies.memory_bytes()
            + self.scratch.memory_bytes()
            + hosts.map(|hosts| hosts.memory_bytes()).sum::<usize>()
    }
}
