//! The structures, and the jobs that build them.

use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use crate::{
    Counts, Error, Limit,
    geometry::{Eye, Part, Stamp, faces_in_steps, triangles_in},
    order::{Bsp, BspOrder, Convex},
    scene::{
        indices::{FragmentList, FragmentOrder, FragmentTable, IslandOrder, Lifetime},
        input::MeshId,
        output::UpcomingCuts,
    },
    work::{Budget, Deadline, Job, Parallelism, Queue, block_on, lock},
};

/// Up to this many triangles, convexity is tested sooner than a job starts.
const QUICK_TO_TEST: usize = 512;
/// A BSP may take this many cuts beyond its usual limit. A frame can still walk it, and what takes so
/// many cuts is slower to order for each view.
const EXTRA_CUTS: usize = 200_000;
/// Interpolating and uploading this many vertices takes a millisecond or two.
const VERTICES_PER_FRAME: usize = 16_384;
/// A small convex mesh keeps at most this many orders.
const MOST_SHARED_ORDERS: usize = 512;

pub(in crate::scene) struct ConvexMesh {
    convex: Convex,
    fragments: Arc<FragmentList>,
    /// Orders that instances share, by their pattern of near faces; `None` for one-sided ones.
    shared_orders: Mutex<FxHashMap<Option<u64>, Arc<IslandOrder>>>,
}

impl ConvexMesh {
    /// An order that instances share, so that they need no work and can be drawn together: the only
    /// one of a one-sided mesh, or that of a small or flat mesh for this pattern of near faces. Also tells
    /// whether it was cached.
    pub(in crate::scene) fn shared_order(
        &self,
        eye: &Eye,
        is_one_sided: bool,
    ) -> Option<(Arc<IslandOrder>, bool)> {
        let pattern = if is_one_sided {
            None
        } else {
            Some(self.convex.pattern(eye)?)
        };
        let mut orders = lock(&self.shared_orders);
        if let Some(order) = orders.get(&pattern) {
            return Some((Arc::clone(order), true));
        }
        if orders.len() == MOST_SHARED_ORDERS {
            orders.retain(|pattern, _| pattern.is_none());
        }
        let order = Arc::new(self.order(eye).write(
            &[0],
            Parallelism::Serial,
            &mut Default::default(),
        ));
        orders.insert(pattern, Arc::clone(&order));
        Some((order, false))
    }

    /// The eye is in the mesh's own space.
    pub(in crate::scene) fn order(&self, eye: &Eye) -> FragmentOrder {
        let mut sequence = Vec::new();
        self.convex.order(eye, &mut sequence);
        sequence.extend(sequence.len() as u32..self.fragments.fragments.len() as u32);
        FragmentOrder {
            table: FragmentTable::of(Arc::clone(&self.fragments)),
            sequence,
            eye: *eye,
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.convex.memory_bytes() + self.fragments.memory_bytes()
    }
}

/// A BSP, ready to draw.
pub(in crate::scene) struct BspMesh {
    pub stamp: Stamp,
    pub bsp: Bsp,
    pub fragments: Arc<FragmentList>,
    /// Walked once by the job, so that the first frame to use it need not allocate it.
    first_order: Mutex<Option<BspOrder>>,
}

impl BspMesh {
    /// An order that is yet to be updated. It ends in the triangles that have no area.
    pub(in crate::scene) fn new_order(&self) -> BspOrder {
        let first = lock(&self.first_order).take();
        first.unwrap_or_else(|| BspOrder::with_length(self.fragments.fragments.len()))
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.bsp.memory_bytes()
            + self.fragments.memory_bytes()
            + lock(&self.first_order)
                .as_ref()
                .map_or(0, BspOrder::memory_bytes)
    }
}

/// What orders one mesh by itself, in its own space.
#[derive(Clone)]
pub(in crate::scene) enum MeshStructure {
    Convex(Arc<ConvexMesh>),
    Bsp(Arc<BspMesh>),
}

impl MeshStructure {
    /// The mesh's fragments, and their sequence for an eye.
    pub(in crate::scene) fn order(&self, eye: &Eye) -> (&FragmentList, Vec<u32>) {
        match self {
            Self::Convex(mesh) => (&mesh.fragments, mesh.order(eye).sequence),
            Self::Bsp(mesh) => {
                let mut order = mesh.new_order();
                order.update(&mesh.bsp, *eye);
                (&mesh.fragments, order.sequence().to_vec())
            }
        }
    }

    pub(in crate::scene) fn as_convex(&self) -> Option<&Convex> {
        match self {
            Self::Convex(mesh) => Some(&mesh.convex),
            Self::Bsp(_) => None,
        }
    }

    pub(in crate::scene) fn counts(&self) -> Counts {
        match self {
            Self::Convex(mesh) => mesh.convex.counts,
            Self::Bsp(mesh) => mesh.bsp.counts,
        }
    }
}

/// How far a structure has got. Dropping it cancels its job.
#[derive(Default)]
pub(super) enum Build<T> {
    #[default]
    NotStarted,
    Running(Job<Option<T>>),
    /// It is built, and its vertices are being uploaded: in this frame, up to that share of them.
    Uploading(Arc<T>, f32),
    Ready(Arc<T>),
    /// It does not suit these triangles, or its job panicked.
    Failed,
}

impl<T: Send + 'static> Build<T> {
    fn of(result: Option<T>) -> Self {
        result.map_or(Self::Failed, |built| Self::Ready(Arc::new(built)))
    }

    /// Takes the result of a job that has ended, or with `waits` of any job.
    pub(super) fn poll(&mut self, waits: bool) -> Result<(), Error> {
        let Self::Running(job) = self else {
            return Ok(());
        };
        if waits {
            job.wait();
        }
        match job.take() {
            None => {}
            Some(Ok(result)) => *self = Self::of(result),
            Some(Err(message)) => {
                *self = Self::Failed;
                return Err(Error::Panicked { message });
            }
        }
        Ok(())
    }

    pub(super) fn ready(&self) -> Option<&Arc<T>> {
        if let Self::Ready(built) = self {
            Some(built)
        } else {
            None
        }
    }

    /// Whether it is on its way to being ready.
    pub(super) fn is_running(&self) -> bool {
        matches!(self, Self::Running(_) | Self::Uploading(..))
    }

    /// Gives a job that has no thread the time until `slice`. Returns whether there was one.
    pub(super) fn advance(&self, slice: Deadline) -> bool {
        let Self::Running(job) = self else {
            return false;
        };
        job.is_suspended() && {
            job.advance(slice);
            true
        }
    }

    pub(super) fn memory_bytes(&self, of_built: impl Fn(&T) -> usize) -> usize {
        match self {
            Self::Running(job) => job.memory_bytes(),
            Self::Uploading(built, _) | Self::Ready(built) => of_built(built),
            Self::NotStarted | Self::Failed => 0,
        }
    }
}

impl Build<ConvexMesh> {
    /// `parts` is one mesh.
    pub(super) fn start_convex(parts: &Arc<[Part]>, deadline: Deadline) -> Self {
        let (is_quick, parts) = (triangles_in(parts) <= QUICK_TO_TEST, Arc::clone(parts));
        let test = async move |budget: Budget| {
            let (convex, fragments) = Convex::recognise(&parts[0], &budget).await?;
            let fragments = Arc::new(
                FragmentList::of_fragments(&parts, &fragments, Lifetime::Kept, &budget).await,
            );
            Some(ConvexMesh {
                convex,
                fragments,
                shared_orders: Mutex::default(),
            })
        };
        if is_quick && !deadline.has_passed() {
            return Self::of(block_on(test(Budget::unlimited(Parallelism::Serial))));
        }
        Self::Running(Job::start(Queue::Orders, test))
    }
}

impl Build<BspMesh> {
    /// Call once a frame, in place of [`poll`](Self::poll). Within a budget, a large BSP becomes ready
    /// only after some frames have each uploaded a part of its vertices.
    pub(super) fn pass_frame(&mut self, has_budget: bool) -> Result<(), Error> {
        let was_running = matches!(self, Self::Running(_));
        self.poll(false)?;
        let (mesh, uploaded) = match self {
            Self::Ready(mesh) if was_running => (Arc::clone(mesh), 0.0),
            Self::Uploading(mesh, share) => (Arc::clone(mesh), *share),
            _ => return Ok(()),
        };
        let parts = mesh.fragments.parts.iter().zip(&mesh.fragments.cuts);
        let vertices: usize = parts
            .map(|(part, cuts)| part.shape.positions().len() + cuts.vertices.len())
            .sum();
        *self = match has_budget && vertices > VERTICES_PER_FRAME && uploaded < 1.0 {
            true => Self::Uploading(
                mesh,
                (uploaded + VERTICES_PER_FRAME as f32 / vertices as f32).min(1.0),
            ),
            false => Self::Ready(mesh),
        };
        Ok(())
    }

    /// What to upload in this frame. `ids` gives the mesh of each part, if it has one.
    pub(super) fn upcoming(
        &self,
        ids: impl Iterator<Item = Option<MeshId>>,
    ) -> impl Iterator<Item = UpcomingCuts> {
        let (cuts, share) = match self {
            Self::Uploading(mesh, share) => (&mesh.fragments.cuts[..], *share),
            _ => Default::default(),
        };
        let is_alone = cuts.len() == 1;
        cuts.iter().zip(ids).filter_map(move |(cuts, id)| {
            Some(UpcomingCuts {
                id: id?,
                cuts: Arc::clone(cuts),
                is_alone,
                share,
            })
        })
    }

    pub(super) fn start_bsp(parts: &Arc<[Part]>) -> Self {
        let parts = Arc::clone(parts);
        Self::Running(Job::start(Queue::Bsps, async move |budget| {
            Limit::Triangles.fixed().check(triangles_in(&parts)).ok()?;
            let faces = faces_in_steps(&parts, &budget).await;
            let (bsp, fragments) = Bsp::build(&faces, EXTRA_CUTS, &budget).await?;
            drop(faces);
            let fragments = Arc::new(
                FragmentList::of_fragments(&parts, &fragments, Lifetime::Kept, &budget).await,
            );
            budget.checkpoint().await;
            let mut order = BspOrder::with_length(fragments.fragments.len());
            order.update(
                &bsp,
                Eye {
                    point: glam::DVec3::Z,
                    weight: 0.0,
                },
            );
            Some(BspMesh {
                stamp: Stamp::fresh(),
                bsp,
                fragments,
                first_order: Some(order).into(),
            })
        }))
    }
}
