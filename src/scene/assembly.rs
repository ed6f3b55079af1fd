//! Meshes frozen in one arrangement, and all that can be prepared for it without a view.

use std::sync::{Arc, Mutex, OnceLock, Weak};

use glam::{DAffine3, DVec3};
use rustc_hash::FxHashMap;

use super::{
    Body, Shape, Stamp,
    body::tolerance_at,
    drawable::Drawable,
    job::{Deadline, Job, Lane, Progress, lock},
    task::Finished,
};
use crate::{
    Error, Limit, Strategy,
    geometry::{Face, Fragments, box_around},
    order::{Convex, Disjoint, Partition},
};

/// A mesh, placed in the frame of an assembly.
#[derive(Debug, Clone)]
pub(super) struct Part {
    pub shape: Arc<Shape>,
    pub transform: DAffine3,
    pub depth_bias: f32,
    /// Gives the size of the rounding that placed it. In world space, this is its transform.
    rounding: DAffine3,
}

impl Part {
    pub(super) fn unplaced(shape: Arc<Shape>) -> Self {
        Self {
            shape,
            transform: DAffine3::IDENTITY,
            depth_bias: 0.0,
            rounding: DAffine3::IDENTITY,
        }
    }

    pub(super) fn new(body: &Body, frame_from_world: &DAffine3) -> Self {
        let world = body.placement();
        let magnitudes = DAffine3 {
            matrix3: world.matrix3.abs(),
            translation: world.translation.abs(),
        };
        Self {
            shape: Arc::clone(&body.shape),
            transform: *frame_from_world * world,
            depth_bias: body.depth_bias,
            rounding: DAffine3::from_mat3(frame_from_world.matrix3.abs()) * magnitudes,
        }
    }

    pub(super) fn point(&self, vertex: u32) -> DVec3 {
        self.transform
            .transform_point3(self.shape.positions()[vertex as usize].as_dvec3())
    }
}

/// The faces of all parts in turn, grouped by part.
pub(super) fn faces_of(parts: &[Part]) -> Vec<Face> {
    let mut faces = Vec::with_capacity(parts.iter().map(|part| part.shape.triangles().len()).sum());
    for (group, part) in (0..).zip(parts) {
        let mirrored = part.transform.matrix3.determinant() < 0.0;
        faces.extend(part.shape.triangles().iter().map(|triangle| {
            let [a, b, c] = triangle.map(|vertex| part.shape.positions()[vertex as usize].abs());
            Face {
                tolerance: tolerance_at(&part.rounding, a.max(b).max(c).as_dvec3()),
                depth_bias: part.depth_bias,
                group,
                mirrored,
                ..Face::new(triangle.map(|vertex| part.point(vertex)))
            }
        }));
    }
    faces
}

pub(super) fn bounds_of(parts: &[Part]) -> (DVec3, DVec3) {
    box_around(
        parts
            .iter()
            .flat_map(|part| <[DVec3; 2]>::from(part.shape.bounds(&part.transform))),
    )
}

/// What per-view ordering starts from.
pub(super) enum Prepared {
    Convex(ConvexMesh),
    Disjoint {
        disjoint: Disjoint,
        /// The last fragments that were made drawable. Views without cycles all have the same.
        drawn: Mutex<(Weak<Fragments>, Weak<Drawable>)>,
    },
    Refused(Error),
}

pub(super) struct ConvexMesh {
    pub convex: Convex,
    pub drawable: Arc<Drawable>,
    /// Orders that instances share, by their pattern of near faces; `None` for one-sided ones.
    pub orders: Mutex<FxHashMap<Option<u64>, Finished>>,
}

/// A partition, ready to draw.
pub(super) struct Partitioned {
    pub stamp: Stamp,
    pub partition: Partition,
    pub drawable: Arc<Drawable>,
}

pub(super) struct Assembly {
    pub stamp: Stamp,
    pub parts: Arc<[Part]>,
    pub triangles: usize,
    prepared: Mutex<Option<Arc<Prepared>>>,
    /// Why one of the paper's strategies gave up on it.
    pub declined: OnceLock<Error>,
    /// Gives `None` where a partition would grow too large.
    partition: OnceLock<Job<Option<Arc<Partitioned>>>>,
}

impl Assembly {
    pub(super) fn new(parts: Arc<[Part]>) -> Arc<Self> {
        Arc::new(Self {
            stamp: Stamp::fresh(),
            triangles: parts.iter().map(|part| part.shape.triangles().len()).sum(),
            parts,
            prepared: Mutex::default(),
            declined: OnceLock::new(),
            partition: OnceLock::new(),
        })
    }

    /// The strategy to use: the chosen one, or `Auto` if that is one of the paper's and declines.
    pub(super) fn strategy(&self, chosen: Strategy) -> Strategy {
        if let (Some(_), Err(error)) = (chosen.variant(), chosen.check_size(self.triangles)) {
            self.declined.get_or_init(|| error);
        }
        if self.declined.get().is_some() {
            Strategy::Auto
        } else {
            chosen
        }
    }

    pub(super) fn prepared(&self) -> Option<Arc<Prepared>> {
        lock(&self.prepared).clone()
    }

    /// No lock is held meanwhile, since the work runs on a pool. Two callers may both do it.
    pub(super) fn prepare(&self, strategy: Strategy) -> Arc<Prepared> {
        self.prepared().unwrap_or_else(|| {
            let prepared = self
                .prepare_afresh(strategy)
                .unwrap_or_else(Prepared::Refused);
            Arc::clone(lock(&self.prepared).get_or_insert(Arc::new(prepared)))
        })
    }

    fn prepare_afresh(&self, strategy: Strategy) -> Result<Prepared, Error> {
        Limit::Triangles.fixed().check(self.triangles)?;
        let faces = faces_of(&self.parts);
        let convex = strategy
            .variant()
            .is_none()
            .then(|| Convex::recognise(&faces));
        Ok(match convex.flatten() {
            Some((convex, fragments)) => Prepared::Convex(ConvexMesh {
                convex,
                drawable: Arc::new(Drawable::new(&self.parts, &fragments)),
                orders: Mutex::default(),
            }),
            None => Prepared::Disjoint {
                disjoint: Disjoint::new(Arc::new(faces))?,
                drawn: Mutex::default(),
            },
        })
    }

    /// Keeps later views from spending as long on being refused.
    pub(super) fn refuse(&self, error: Error) {
        *lock(&self.prepared) = Some(Arc::new(Prepared::Refused(error)));
    }

    /// Frees what only per-view cutting needs.
    pub(super) fn drop_pieces(&self) {
        lock(&self.prepared).take_if(|prepared| matches!(**prepared, Prepared::Disjoint { .. }));
    }

    pub(super) fn is_convex(&self) -> bool {
        matches!(lock(&self.prepared).as_deref(), Some(Prepared::Convex(_)))
    }

    /// Starts on the partition, unless that was done. Dropping the assembly stops it.
    pub(super) fn start_partition(&self) {
        self.partition.get_or_init(|| {
            let (parts, triangles) = (Arc::clone(&self.parts), self.triangles);
            Job::start(Lane::Background, move |cancelled| {
                Limit::Triangles.fixed().check(triangles).ok()?;
                let (partition, fragments) = Partition::build(&faces_of(&parts), cancelled)?;
                let drawable = Arc::new(Drawable::new(&parts, &fragments));
                Some(Arc::new(Partitioned {
                    stamp: Stamp::fresh(),
                    partition,
                    drawable,
                }))
            })
        });
    }

    /// `Lost` if none was started, or none will come.
    pub(super) fn partition(&self, deadline: Deadline) -> Progress<Arc<Partitioned>> {
        match self
            .partition
            .get()
            .map(|job| job.wait(deadline))
            .as_deref()
        {
            Some(Progress::Running) => Progress::Running,
            Some(Progress::Done(Some(partitioned))) => Progress::Done(Arc::clone(partitioned)),
            _ => Progress::Lost,
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let prepared = match self.prepared().as_deref() {
            Some(Prepared::Convex(mesh)) => {
                mesh.convex.memory_bytes() + mesh.drawable.memory_bytes()
            }
            Some(Prepared::Disjoint { disjoint, .. }) => disjoint.memory_bytes(),
            _ => 0,
        };
        let partitioned = match self.partition(Deadline::now()) {
            Progress::Done(done) => done.partition.memory_bytes() + done.drawable.memory_bytes(),
            _ => 0,
        };
        size_of::<Self>() + size_of_val(&self.parts[..]) + prepared + partitioned
    }
}

/// The assemblies of single meshes, which all their instances share.
#[derive(Default)]
pub(super) struct SharedAssemblies(FxHashMap<Stamp, Weak<Assembly>>);

impl SharedAssemblies {
    pub(super) fn of(&mut self, shape: &Arc<Shape>) -> Arc<Assembly> {
        let slot = self.0.entry(shape.stamp()).or_default();
        slot.upgrade().unwrap_or_else(|| {
            let assembly = Assembly::new([Part::unplaced(Arc::clone(shape))].into());
            *slot = Arc::downgrade(&assembly);
            assembly
        })
    }

    pub(super) fn drop_unused(&mut self) {
        self.0.retain(|_, assembly| assembly.strong_count() > 0);
    }
}
