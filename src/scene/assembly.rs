//! Meshes frozen in one arrangement, and what can be prepared for them without a view.

use std::sync::{Arc, Mutex, OnceLock, Weak};

use rustc_hash::FxHashMap;

use super::{drawable::Drawable, island_order::IslandOrder};
use crate::{
    Limit,
    geometry::{Eye, Part, Shape, Stamp, faces_in_steps, triangles_in},
    method::Preparation,
    order::{Bsp, BspOrder, Convex},
    work::{Deadline, Job, Progress, Queue},
};

/// Up to this many triangles, convexity is tested sooner than a job starts.
const QUICK_TO_RECOGNISE: usize = 512;

pub(super) struct ConvexMesh {
    pub convex: Convex,
    pub drawable: Drawable,
    /// Orders that instances share, by their pattern of near faces; `None` for one-sided ones.
    pub orders: Mutex<FxHashMap<Option<u64>, Arc<IslandOrder>>>,
}

/// A partition, ready to draw.
pub(super) struct Partitioned {
    pub stamp: Stamp,
    pub bsp: Bsp,
    pub drawable: Arc<Drawable>,
}

impl Partitioned {
    /// An order that is yet to be updated. It ends in the triangles that have no area.
    pub(super) fn new_order(&self) -> BspOrder {
        BspOrder::with_length(self.drawable.entries.len())
    }
}

/// What gives an order for every view.
#[derive(Clone)]
pub(super) enum Prepared {
    Convex(Arc<ConvexMesh>),
    Bsp(Arc<Partitioned>),
}

impl Prepared {
    pub(super) fn kind(prepared: Option<&Self>) -> Preparation {
        match prepared {
            None => Preparation::Nothing,
            Some(Self::Convex(_)) => Preparation::Convex,
            Some(Self::Bsp(_)) => Preparation::Bsp,
        }
    }

    pub(super) fn drawable(&self) -> &Drawable {
        match self {
            Self::Convex(mesh) => &mesh.drawable,
            Self::Bsp(partitioned) => &partitioned.drawable,
        }
    }

    /// Writes the order of the drawable's entries, from nothing.
    pub(super) fn order(&self, eye: &Eye, sequence: &mut Vec<u32>) {
        match self {
            Self::Convex(mesh) => {
                mesh.convex.order(eye, sequence);
                sequence.extend(sequence.len() as u32..mesh.drawable.entries.len() as u32);
            }
            Self::Bsp(partitioned) => {
                let mut kept = partitioned.new_order();
                kept.update(&partitioned.bsp, *eye);
                kept.sequence().clone_into(sequence);
            }
        }
    }

    pub(super) fn counts(&self) -> crate::Counts {
        match self {
            Self::Convex(mesh) => mesh.convex.counts,
            Self::Bsp(partitioned) => partitioned.bsp.counts,
        }
    }
}

/// How far a preparation has got.
pub(super) enum Outcome<T> {
    Pending,
    Ready(Arc<T>),
    /// It was not started, or does not suit these triangles.
    None,
}

type Preparing<T> = OnceLock<Job<Option<Arc<T>>>>;

/// Waits only if there is no deadline.
fn outcome_of<T: Send + Sync + 'static>(job: &Preparing<T>, deadline: Deadline) -> Outcome<T> {
    let Some(job) = job.get() else {
        return Outcome::None;
    };
    if !deadline.is_set() {
        job.wait();
    }
    match &*job.progress() {
        Progress::Running => Outcome::Pending,
        Progress::Done(Some(done)) => Outcome::Ready(Arc::clone(done)),
        Progress::Done(None) | Progress::Panicked(_) | Progress::Taken => Outcome::None,
    }
}

/// Dropping it stops its jobs.
pub(super) struct Assembly {
    pub parts: Arc<[Part]>,
    pub triangles: usize,
    convex: Preparing<ConvexMesh>,
    bsp: Preparing<Partitioned>,
}

impl Assembly {
    fn new(parts: Arc<[Part]>) -> Arc<Self> {
        Arc::new(Self {
            triangles: triangles_in(&parts),
            parts,
            convex: OnceLock::new(),
            bsp: OnceLock::new(),
        })
    }

    /// Tests whether its one part is convex, unless that was done.
    pub(super) fn convex(&self, deadline: Deadline) -> Outcome<ConvexMesh> {
        let job = self.convex.get_or_init(|| {
            let is_quick = self.triangles <= QUICK_TO_RECOGNISE && !deadline.has_passed();
            let parts = Arc::clone(&self.parts);
            Job::start(
                if is_quick {
                    Queue::Caller
                } else {
                    Queue::Orders
                },
                async move |budget| {
                    let (convex, fragments) = Convex::recognise(&parts[0], &budget).await?;
                    Some(Arc::new(ConvexMesh {
                        convex,
                        drawable: Drawable::of_fragments(&parts, &fragments, &budget).await,
                        orders: Mutex::default(),
                    }))
                },
            )
        });
        if self.triangles <= QUICK_TO_RECOGNISE && !deadline.has_passed() {
            job.advance(deadline);
        }
        outcome_of(&self.convex, deadline)
    }

    pub(super) fn start_partition(&self) {
        self.bsp.get_or_init(|| {
            let parts = Arc::clone(&self.parts);
            Job::start(Queue::Bsps, async move |budget| {
                Limit::Triangles.fixed().check(triangles_in(&parts)).ok()?;
                let faces = faces_in_steps(&parts, &budget).await;
                let (bsp, fragments) = Bsp::build(&faces, 0, &budget).await?;
                drop(faces);
                Some(Arc::new(Partitioned {
                    stamp: Stamp::fresh(),
                    bsp,
                    drawable: Arc::new(Drawable::of_fragments(&parts, &fragments, &budget).await),
                }))
            })
        });
    }

    pub(super) fn bsp(&self, deadline: Deadline) -> Outcome<Partitioned> {
        outcome_of(&self.bsp, deadline)
    }

    /// Advances a job that has no thread, and returns whether there was one.
    fn advance(&self, slice: Deadline) -> bool {
        let convex = self.convex.get().filter(|job| job.is_suspended());
        let bsp = self.bsp.get().filter(|job| job.is_suspended());
        convex.inspect(|job| job.advance(slice)).is_some()
            || bsp.inspect(|job| job.advance(slice)).is_some()
    }

    pub(super) fn memory_bytes(&self) -> usize {
        fn of<T: Send + Sync + 'static>(job: &Preparing<T>, bytes: impl Fn(&T) -> usize) -> usize {
            match job.get().map(Job::progress).as_deref() {
                Some(Progress::Done(Some(done))) => bytes(done),
                _ => 0,
            }
        }
        size_of::<Self>()
            + size_of_val(&self.parts[..])
            + of(&self.convex, |mesh| {
                mesh.convex.memory_bytes() + mesh.drawable.memory_bytes()
            })
            + of(&self.bsp, |done| {
                done.bsp.memory_bytes() + done.drawable.memory_bytes()
            })
    }
}

/// All that are in use.
#[derive(Default)]
pub(super) struct Assemblies {
    /// The oldest first.
    all: Vec<Weak<Assembly>>,
    /// Those of single meshes in their own space, which all their instances share.
    shared: FxHashMap<Stamp, Weak<Assembly>>,
}

impl Assemblies {
    pub(super) fn of_parts(&mut self, parts: Arc<[Part]>) -> Arc<Assembly> {
        let assembly = Assembly::new(parts);
        self.all.push(Arc::downgrade(&assembly));
        assembly
    }

    pub(super) fn of(&mut self, shape: &Arc<Shape>) -> Arc<Assembly> {
        let known = self.shared.get(&shape.stamp()).and_then(Weak::upgrade);
        known.unwrap_or_else(|| {
            let assembly = self.of_parts([Part::unplaced(Arc::clone(shape))].into());
            self.shared.insert(shape.stamp(), Arc::downgrade(&assembly));
            assembly
        })
    }

    pub(super) fn drop_unused(&mut self) {
        self.all.retain(|assembly| assembly.strong_count() > 0);
        self.shared
            .retain(|_, assembly| assembly.strong_count() > 0);
    }

    /// Gives the jobs that have no thread the time until `slice`, and one of them a step at least.
    pub(super) fn advance(&self, slice: Deadline) {
        let mut alive = self.all.iter().filter_map(Weak::upgrade);
        alive.any(|assembly| assembly.advance(slice) && slice.has_passed());
    }

    /// Of the shared ones.
    pub(super) fn memory_bytes(&self) -> usize {
        let alive = self.shared.values().filter_map(Weak::upgrade);
        alive.map(|assembly| assembly.memory_bytes()).sum()
    }
}
