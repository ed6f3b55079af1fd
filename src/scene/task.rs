//! Orders one island for one view. A task owns all that it needs, so it can outlive its frame.

use std::{sync::Arc, time::Duration};

use web_time::Instant;

use super::{
    IslandOrder, Stamp,
    assembly::{Assembly, ConvexMesh, Part, Partitioned, Prepared, faces_of},
    batcher::{Batcher, Catalogue, Layering, Source},
    drawable::Drawable,
    job::lock,
    lodged::Lodged,
};
use crate::{
    Counts, Error, Strategy,
    geometry::{Eye, Fragments, ordered_bits},
    order::{KeptOrder, ViewCache},
};

/// A small convex mesh keeps at most this many orders for its instances to share.
const MOST_SHARED_ORDERS: usize = 512;

/// A view, in the frame of the geometry that it looks at.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct LocalView {
    pub eye: Eye,
    pub layering: Option<Layering>,
    pub wants_long_runs: bool,
}

pub(super) enum Task {
    PerView {
        assembly: Arc<Assembly>,
        strategy: Strategy,
        view: LocalView,
    },
    Hosted(Hosted),
}

/// A partition of the island's still members, and the other members as its guests.
pub(super) struct Hosted {
    pub host: Arc<Partitioned>,
    pub host_parts: Arc<[Part]>,
    /// The member that each part of the host is. A part that has moved or gone is none.
    pub host_members: Vec<Option<u32>>,
    pub guests: Arc<[Part]>,
    pub guest_members: Vec<Option<u32>>,
    /// Of each member.
    pub depth_biases: Vec<f32>,
    pub view: LocalView,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Finished {
    pub order: Arc<IslandOrder>,
    /// Where the runs of each layer but the last end.
    pub layer_ends: Vec<usize>,
    pub counts: Counts,
    /// Why this order is only a good guess, however long one waits.
    pub refusal: Option<Error>,
    pub was_cached: bool,
    pub batching: Duration,
}

struct Sequenced {
    drawable: Arc<Drawable>,
    sequence: Vec<u32>,
    counts: Counts,
}

/// What one camera keeps for one island from task to task.
#[derive(Default)]
pub(super) struct Workspace {
    /// With the stamp of the partition that it belongs to.
    kept: (Stamp, KeptOrder),
    /// With the stamp of the assembly that its entries belong to.
    cache: (Stamp, ViewCache<Eye, Sequenced>),
    /// The sequence of a host with its guests.
    merged: Vec<u32>,
    batcher: Batcher,
    /// An earlier order. Once nothing draws it, its memory is reused.
    pub spare: Option<Arc<IslandOrder>>,
}

impl Workspace {
    pub(super) fn run(&mut self, task: &Task) -> Finished {
        match task {
            Task::PerView {
                assembly,
                strategy,
                view,
            } => self
                .per_view(assembly, *strategy, view)
                .unwrap_or_else(|error| {
                    assembly.refuse(error.clone());
                    Finished {
                        refusal: Some(error),
                        ..self.by_centroid(&assembly.parts, view)
                    }
                }),
            Task::Hosted(hosted) => self.hosted(hosted),
        }
    }

    fn per_view(
        &mut self,
        assembly: &Assembly,
        strategy: Strategy,
        view: &LocalView,
    ) -> Result<Finished, Error> {
        let prepared = assembly.prepare(strategy);
        let (disjoint, drawn) = match &*prepared {
            Prepared::Refused(error) => return Err(error.clone()),
            Prepared::Convex(mesh) => return Ok(self.convex(mesh, view)),
            Prepared::Disjoint { disjoint, drawn } => (disjoint, drawn),
        };
        let (stamp, mut cache) = std::mem::take(&mut self.cache);
        if stamp != assembly.stamp {
            cache = ViewCache::default();
        }
        let was_cached = cache.touch(&view.eye);
        let sequenced = cache.get_or_try_insert(view.eye, || {
            let ordered = strategy.cut_for_view(disjoint, view.eye).or_else(|error| {
                strategy.variant().ok_or_else(|| error.clone())?;
                assembly.declined.get_or_init(|| error);
                Strategy::Auto.cut_for_view(disjoint, view.eye)
            })?;
            let last = lock(drawn).clone();
            let same = last
                .1
                .upgrade()
                .filter(|_| last.0.as_ptr() == Arc::as_ptr(&ordered.fragments));
            let drawable = same
                .unwrap_or_else(|| Arc::new(Drawable::new(&assembly.parts, &ordered.fragments)));
            *lock(drawn) = (
                Arc::downgrade(&ordered.fragments),
                Arc::downgrade(&drawable),
            );
            let bytes = drawable.memory_bytes() + size_of_val(&ordered.sequence[..]);
            Ok::<_, Error>((
                Sequenced {
                    drawable,
                    sequence: ordered.sequence,
                    counts: ordered.counts,
                },
                bytes,
            ))
        })?;
        let finished = self.finish_alone(sequenced, view);
        self.cache = (assembly.stamp, cache);
        Ok(Finished {
            was_cached,
            ..finished
        })
    }

    fn convex(&mut self, mesh: &ConvexMesh, view: &LocalView) -> Finished {
        let mut sequenced = Sequenced {
            drawable: Arc::clone(&mesh.drawable),
            sequence: Vec::new(),
            counts: mesh.convex.counts,
        };
        mesh.convex.order(&view.eye, &mut sequenced.sequence);
        self.finish_alone(&sequenced, view)
    }

    /// The best that can be done without cutting.
    fn by_centroid(&mut self, parts: &Arc<[Part]>, view: &LocalView) -> Finished {
        let faces = faces_of(parts);
        let fragments = Fragments::uncut(&faces);
        let depth = |triangle: &u32| {
            view.eye
                .depth_key(faces[fragments.triangles[*triangle as usize].face as usize].centroid())
        };
        let mut sequence: Vec<u32> = (0..fragments.triangles.len() as u32).collect();
        sequence
            .sort_by_cached_key(|triangle| std::cmp::Reverse(ordered_bits(depth(triangle) as f32)));
        let counts = Counts {
            triangles: faces.len(),
            fragments: sequence.len(),
            ..Counts::default()
        };
        let drawable = Arc::new(Drawable::new(parts, &fragments));
        self.finish_alone(
            &Sequenced {
                drawable,
                sequence,
                counts,
            },
            view,
        )
    }

    fn hosted(&mut self, task: &Hosted) -> Finished {
        let Partitioned {
            stamp,
            partition,
            drawable,
        } = &*task.host;
        self.cache = Default::default();
        let (kept_for, mut kept) = std::mem::take(&mut self.kept);
        if kept_for != *stamp {
            kept = KeptOrder::default();
        }
        kept.update(partition, task.view.eye);
        let host = Source {
            drawable,
            members: &task.host_members,
        };
        let mut counts = partition.counts;
        let gone = task
            .host_parts
            .iter()
            .zip(&task.host_members)
            .filter(|(_, member)| member.is_none());
        counts.triangles -= gone
            .map(|(part, _)| part.shape.triangles().len())
            .sum::<usize>();
        let finished = if task.guests.is_empty() {
            self.finish(
                Catalogue { host, guests: None },
                kept.sequence(),
                counts,
                &task.view,
            )
        } else {
            let (lodged, refusal) = match Lodged::new(task, &kept) {
                Ok(lodged) => (lodged, None),
                Err(error) => (Lodged::on_top(task, &kept), Some(error)),
            };
            counts += lodged.counts;
            let guests = Some(Source {
                drawable: &lodged.drawable,
                members: &task.guest_members,
            });
            let mut merged = std::mem::take(&mut self.merged);
            lodged.interleave(kept.sequence(), &mut merged);
            let finished = self.finish(Catalogue { host, guests }, &merged, counts, &task.view);
            self.merged = merged;
            Finished {
                refusal,
                ..finished
            }
        };
        self.kept = (*stamp, kept);
        finished
    }

    /// Finishes an order in which every part is the member with the same index.
    fn finish_alone(&mut self, sequenced: &Sequenced, view: &LocalView) -> Finished {
        let members: Vec<Option<u32>> = (0..sequenced.drawable.part_count() as u32)
            .map(Some)
            .collect();
        let host = Source {
            drawable: &sequenced.drawable,
            members: &members,
        };
        self.finish(
            Catalogue { host, guests: None },
            &sequenced.sequence,
            sequenced.counts,
            view,
        )
    }

    fn finish(
        &mut self,
        catalogue: Catalogue,
        sequence: &[u32],
        counts: Counts,
        view: &LocalView,
    ) -> Finished {
        let started = Instant::now();
        let mut order = self
            .spare
            .take()
            .and_then(Arc::into_inner)
            .unwrap_or_default();
        let layer_ends = self.batcher.batch(catalogue, sequence, view, &mut order);
        Finished {
            counts: Counts {
                fragments: order.indices.len() / 3,
                ..counts
            },
            order: Arc::new(order),
            layer_ends,
            refusal: None,
            was_cached: false,
            batching: started.elapsed(),
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let spare = self
            .spare
            .as_ref()
            .map_or(0, |order| size_of_val(&order.indices[..]));
        self.kept.1.memory_bytes()
            + self.cache.1.memory_bytes()
            + self.batcher.memory_bytes()
            + spare
    }
}

impl ConvexMesh {
    /// An order that instances share: the one order of a one-sided mesh, where no drawn face hides
    /// another, or that of a small mesh for this pattern of near faces.
    pub(super) fn shared_order(&self, eye: Eye, one_sided: bool) -> Option<Finished> {
        let pattern = if one_sided {
            None
        } else {
            Some(self.convex.pattern(&eye)?)
        };
        let mut orders = lock(&self.orders);
        if let Some(finished) = orders.get(&pattern) {
            return Some(Finished {
                was_cached: true,
                batching: Duration::ZERO,
                ..finished.clone()
            });
        }
        if orders.len() == MOST_SHARED_ORDERS {
            orders.retain(|pattern, _| pattern.is_none());
        }
        let finished = Workspace::default().convex(
            self,
            &LocalView {
                eye,
                layering: None,
                wants_long_runs: false,
            },
        );
        orders.insert(pattern, finished.clone());
        Some(finished)
    }
}
