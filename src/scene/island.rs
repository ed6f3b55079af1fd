//! Bodies that are ordered together, and the choice of how.

use std::sync::Arc;

use glam::{DAffine3, DMat4, DVec3};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::{
    Body, BodyId, CameraId, Stamp,
    assembly::{Assembly, Part, Partitioned, SharedAssemblies},
    batcher::Layering,
    job::{Deadline, Progress},
    outlook::Outlook,
    task::{Hosted, LocalView},
};
use crate::{geometry::Eye, order::Partition};

/// A body that has moved within its island must rest for this many frames before it is partitioned.
const SETTLING_FRAMES: u64 = 30;
/// A partition is used while it holds at least this share of the island's triangles, and of its
/// own. The others are cut against it in every view.
const HOSTED_SHARE: f64 = 0.5;
/// A transform that flattens space more than this is not inverted.
const FLATTEST: f64 = 1e-6;

#[derive(Clone)]
pub(super) struct Member {
    pub id: BodyId,
    pub body: Body,
    /// The frame from which it counts as still, relative to the rest of the island.
    pub settles_at: u64,
}

/// An assembly, and how it relates to an island's members now.
#[derive(Clone)]
pub(super) struct Binding {
    pub assembly: Arc<Assembly>,
    /// The body that each part was made from, ascending.
    bodies: Arc<[BodyId]>,
    /// The member that each part still stands for, if any.
    members: SmallVec<[Option<u32>; 2]>,
    frame_from_world: DAffine3,
    /// How many triangles those members have.
    fitting: usize,
}

impl Binding {
    /// Freezes the chosen members as they are. A mesh that is alone is frozen in its own space, so
    /// that its instances share the work.
    fn new(
        members: &[Member],
        chosen: impl Fn(&Member) -> bool,
        shared: &mut SharedAssemblies,
    ) -> Self {
        let indices: SmallVec<[u32; 2]> = (0..)
            .zip(members)
            .filter(|(_, member)| chosen(member))
            .map(|(index, _)| index)
            .collect();
        let chosen = || indices.iter().map(|&index| &members[index as usize]);
        let alone = chosen().next().filter(|_| indices.len() == 1);
        let (assembly, frame_from_world) =
            match alone.and_then(|member| Some((member, invert(&member.body.placement())?))) {
                Some((member, mesh_from_world)) => (shared.of(&member.body.shape), mesh_from_world),
                None => (
                    Assembly::new(
                        chosen()
                            .map(|member| Part::new(&member.body, &DAffine3::IDENTITY))
                            .collect(),
                    ),
                    DAffine3::IDENTITY,
                ),
            };
        Self {
            fitting: assembly.triangles,
            assembly,
            bodies: chosen().map(|member| member.id).collect(),
            members: indices.iter().copied().map(Some).collect(),
            frame_from_world,
        }
    }

    /// Finds the parts that members still match: in the same frame, or in one that has moved with
    /// the largest of them. A rigid move of everything is then only a move of the eye.
    fn refit(&mut self, members: &[Member]) {
        let parts = &self.assembly.parts;
        let candidates: SmallVec<[Option<u32>; 2]> = self
            .bodies
            .iter()
            .zip(parts.iter())
            .map(|(id, part)| {
                let index = members.binary_search_by_key(id, |member| member.id).ok()?;
                let body = &members[index].body;
                (Arc::ptr_eq(&body.shape, &part.shape)
                    && (parts.len() == 1 || body.depth_bias == part.depth_bias))
                    .then_some(index as u32)
            })
            .collect();
        let pairs = || {
            parts
                .iter()
                .zip(&candidates)
                .map(|(part, index)| Some((part, &members[(*index)? as usize].body)))
        };
        let largest = pairs()
            .flatten()
            .max_by_key(|(_, body)| body.triangle_count());
        let moved = largest
            .and_then(|(part, body)| Some(part.transform * invert(&body.placement())?))
            .filter(|frame| invert(frame).is_some());
        let fit = |frame: DAffine3| {
            let matches = || {
                pairs().map(move |pair| pair.filter(|(part, body)| is_in_place(part, body, &frame)))
            };
            let members = matches()
                .zip(&candidates)
                .map(|(pair, index)| pair.and(*index))
                .collect();
            (
                matches()
                    .flatten()
                    .map(|(_, body)| body.triangle_count())
                    .sum::<usize>(),
                members,
                frame,
            )
        };
        let mut best = fit(moved.unwrap_or(self.frame_from_world));
        if parts.len() > 1 {
            let unmoved = fit(self.frame_from_world);
            best = if unmoved.0 > best.0 { unmoved } else { best };
        }
        (self.fitting, self.members, self.frame_from_world) = best;
    }

    fn stands_for(&self) -> impl Iterator<Item = usize> {
        self.members.iter().flatten().map(|&member| member as usize)
    }

    fn can_host(&self, island_triangles: usize) -> bool {
        self.fitting as f64 >= HOSTED_SHARE * island_triangles.max(self.assembly.triangles) as f64
    }

    /// A view in world space, in the frame of the assembly.
    pub(super) fn localise(&self, world: &LocalView) -> LocalView {
        let frame = &self.frame_from_world;
        let point = frame.matrix3 * world.eye.point + frame.translation * world.eye.weight;
        let layering = world.layering.as_ref().map(|layering| Layering {
            depth_plane: DMat4::from(frame.inverse()).transpose() * layering.depth_plane,
            breaks: layering.breaks.clone(),
        });
        LocalView {
            eye: Eye::new(point, world.eye.weight).unwrap_or(world.eye),
            layering,
            wants_long_runs: world.wants_long_runs,
        }
    }
}

fn invert(transform: &DAffine3) -> Option<DAffine3> {
    let longest = transform
        .matrix3
        .abs()
        .to_cols_array()
        .into_iter()
        .fold(0.0, f64::max);
    let inverse = (transform.matrix3.determinant() != 0.0).then(|| transform.inverse())?;
    (inverse
        .matrix3
        .abs()
        .to_cols_array()
        .into_iter()
        .all(|entry| entry * longest * FLATTEST < 1.0))
    .then_some(inverse)
}

/// Whether a body is where its part is, to within half the tolerance for ties.
fn is_in_place(part: &Part, body: &Body, frame_from_world: &DAffine3) -> bool {
    let now = *frame_from_world * body.placement();
    let drift = DAffine3 {
        matrix3: now.matrix3 - part.transform.matrix3,
        translation: now.translation - part.transform.translation,
    };
    let (least, most) = body.shape.bounds(&drift);
    let stretch = (frame_from_world.matrix3.abs() * DVec3::ONE).min_element();
    least.abs().max(most.abs()).max_element()
        <= 0.5 * stretch * body.shape.tolerance(&body.placement())
}

pub(super) struct Island {
    /// By ascending id.
    pub members: SmallVec<[Member; 1]>,
    /// All the members, as they are now.
    pub whole: Binding,
    /// The still members, with a finished partition.
    host: Option<(Box<Binding>, Arc<Partitioned>)>,
    /// The still members, with a partition that is under way or has failed.
    next_host: Option<Box<Binding>>,
    pub outlooks: SmallVec<[(CameraId, Box<Outlook>); 1]>,
}

impl Island {
    /// `forerunner` is the largest island that any member was in before.
    pub(super) fn new(
        members: SmallVec<[Member; 1]>,
        forerunner: Option<&Self>,
        shared: &mut SharedAssemblies,
    ) -> Self {
        let mut island = Self {
            whole: Binding::new(&members, |_| true, shared),
            host: forerunner.and_then(|island| island.host.clone()),
            next_host: forerunner.and_then(|island| island.next_host.clone()),
            members,
            outlooks: SmallVec::new(),
        };
        island.refit_hosts();
        island
    }

    pub(super) fn bodies(&self) -> &Arc<[BodyId]> {
        &self.whole.bodies
    }

    /// Call after members have changed.
    pub(super) fn refit(&mut self, frame: u64, shared: &mut SharedAssemblies) {
        self.whole.refit(&self.members);
        if self.whole.members.contains(&None) {
            for (member, _) in self
                .members
                .iter_mut()
                .zip(&self.whole.members)
                .filter(|(_, fit)| fit.is_none())
            {
                member.settles_at = frame + SETTLING_FRAMES;
            }
            self.whole = Binding::new(&self.members, |_| true, shared);
        }
        self.refit_hosts();
    }

    fn refit_hosts(&mut self) {
        let is_spent = |binding: &mut Binding| {
            binding.refit(&self.members);
            !binding.can_host(self.whole.assembly.triangles)
        };
        self.host.take_if(|(binding, _)| is_spent(binding));
        self.next_host.take_if(|binding| is_spent(binding));
    }

    /// Starts to partition the still members, if they are most of the island and that is news.
    pub(super) fn seek_host(&mut self, frame: u64, shared: &mut SharedAssemblies) {
        let total = self.whole.assembly.triangles;
        if self.next_host.is_some()
            || total < Partition::FEWEST_TRIANGLES
            || self.whole.assembly.is_convex()
        {
            return;
        }
        let is_still = |member: &Member| member.settles_at <= frame;
        let still: usize = self
            .members
            .iter()
            .filter(|member| is_still(member))
            .map(|member| member.body.triangle_count())
            .sum();
        let hosted = self.host.as_ref().map_or(0, |(binding, _)| binding.fitting);
        if still > hosted && still as f64 >= HOSTED_SHARE * total as f64 {
            let binding = if still == total {
                self.whole.clone()
            } else {
                Binding::new(&self.members, is_still, shared)
            };
            binding.assembly.start_partition();
            self.next_host = Some(Box::new(binding));
        }
    }

    /// Takes on a partition that has been finished, and returns whether one is still to come.
    pub(super) fn adopt_host(&mut self, deadline: Deadline) -> bool {
        let Some(binding) = &self.next_host else {
            return false;
        };
        match binding.assembly.partition(deadline) {
            Progress::Running => return true,
            Progress::Lost => {}
            Progress::Done(partitioned) => {
                self.whole.assembly.drop_pieces();
                self.host = self.next_host.take().map(|binding| (binding, partitioned));
            }
        }
        false
    }

    pub(super) fn has_host(&self) -> bool {
        self.host.is_some()
    }

    /// The task that orders the island by its host, for a view in world space.
    pub(super) fn hosted(&self, view: &LocalView) -> Option<Hosted> {
        let (binding, host) = self.host.as_ref()?;
        let mut is_guest = vec![true; self.members.len()];
        binding
            .stands_for()
            .for_each(|member| is_guest[member] = false);
        let guests = || {
            (0..)
                .zip(&self.members)
                .filter(|&(index, _)| is_guest[index as usize])
        };
        Some(Hosted {
            host: Arc::clone(host),
            host_parts: Arc::clone(&binding.assembly.parts),
            host_members: binding.members.to_vec(),
            guests: guests()
                .map(|(_, member)| Part::new(&member.body, &binding.frame_from_world))
                .collect(),
            guest_members: guests().map(|(index, _)| Some(index)).collect(),
            depth_biases: self
                .members
                .iter()
                .map(|member| member.body.depth_bias)
                .collect(),
            view: binding.localise(view),
        })
    }

    /// Equal while any order of the island covers its meshes, even if it is the wrong order.
    pub(super) fn topology(&self) -> Stamp {
        self.members.iter().fold(Stamp::default(), |stamp, member| {
            Stamp::of((stamp, member.body.shape.topology))
        })
    }

    /// Tells an outlook its view, given in world space, and returns whether its order is right.
    pub(super) fn aim(&mut self, outlook: usize, view: &LocalView) -> bool {
        let one_sided = self.members.len() == 1 && self.members[0].body.one_sided;
        let (outlook, assembly) = (&mut self.outlooks[outlook].1, self.whole.assembly.stamp);
        one_sided && view.layering.is_none() && outlook.fixed_for == Some(assembly)
            || outlook.aim(assembly, self.whole.localise(view), one_sided)
    }

    pub(super) fn with_outlook(
        &mut self,
        outlook: usize,
        work: impl FnOnce(&mut Self, &mut Outlook),
    ) {
        let mut outlooks = std::mem::take(&mut self.outlooks);
        work(self, &mut outlooks[outlook].1);
        self.outlooks = outlooks;
    }

    pub(super) fn forget_camera(&mut self, camera: CameraId) {
        self.outlooks.retain(|(id, _)| *id != camera);
    }

    /// Shared memory is counted if its stamp is not yet in `counted`.
    pub(super) fn memory_bytes(&self, counted: &mut FxHashSet<Stamp>) -> usize {
        let bindings = [
            Some(&self.whole),
            self.host.as_ref().map(|host| &*host.0),
            self.next_host.as_deref(),
        ];
        let assemblies = bindings
            .into_iter()
            .flatten()
            .map(|binding| &binding.assembly);
        let prepared: usize = assemblies
            .filter(|assembly| counted.insert(assembly.stamp))
            .map(|assembly| assembly.memory_bytes())
            .sum();
        size_of::<Self>()
            + prepared
            + self
                .outlooks
                .iter()
                .map(|(_, outlook)| outlook.memory_bytes(counted))
                .sum::<usize>()
    }
}
