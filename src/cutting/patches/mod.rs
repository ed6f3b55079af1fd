//! Depth orders for curved surface patches (Theorem 7), on the same hierarchy, prisms and cut sets
//! as triangles.

mod arc;
mod patch;
mod polynomial;
mod sheets;
mod tessellate;
mod validate;

use std::fmt;

use glam::DVec2;

use super::{
    hierarchy::{Hierarchy, Trapezoid, Trapezoids},
    procedure::Procedure,
    sensitive_r, turn_from_vertical,
};
use crate::{
    Error, Limit,
    work::{Budget, Parallelism},
};
pub use patch::Patch;
use sheets::{Arcs, Shard, Sheets};
use tessellate::Lattice;
pub use tessellate::PatchMesh;

/// Patches, cut along curves into fragments that have a depth order.
pub struct PatchOrder {
    arcs: Arcs,
    sheets: Sheets,
    /// How the plane of the arcs is turned against the user's.
    angle: f64,
    fragments: Vec<Shard>,
    crossings: usize,
}

/// A part of a patch. Its boundary is made of straight cuts and of parts of the patches' edges.
#[derive(Clone, Copy)]
pub struct PatchFragment<'a> {
    order: &'a PatchOrder,
    shard: &'a Shard,
}

/// Cuts disjoint patches until they have a depth order as seen from above, looking down along z.
///
/// ```
/// use bevy_depth_cut::{Patch, order_patches};
/// use glam::DVec2;
///
/// let disc = |height| {
///     Patch::new(height, DVec2::X).arc_to(DVec2::Y, DVec2::NEG_X).arc_to(DVec2::NEG_Y, DVec2::X)
/// };
/// let bowl = disc([1.0, 0.0, 0.0, 1.0, 0.0, 1.0]);
/// let floor = disc([0.0; 6]);
/// let order = order_patches(&[bowl, floor])?;
/// let under_point = order.fragments().filter(|fragment| fragment.contains(DVec2::splat(0.1)));
/// assert!(under_point.map(|fragment| fragment.source()).eq([1, 0]));
/// # Ok::<(), bevy_depth_cut::Error>(())
/// ```
///
/// # Errors
///
/// If a patch is malformed, two intersect or touch, a degeneracy cannot be resolved, or the input
/// passes a [`Limit`].
pub fn order_patches(patches: &[Patch]) -> Result<PatchOrder, Error> {
    Limit::PatchEdges
        .fixed()
        .check(patches.iter().map(Patch::edge_count).sum())?;
    let angle = turn_from_vertical(patches.iter().flat_map(Patch::chords));
    let (mut arcs, mut sheets) = (Vec::new(), Sheets(Vec::new()));
    for (index, patch) in patches.iter().enumerate() {
        let first = arcs.len() as u32;
        arcs.extend(patch.arcs(angle).map_err(|fault| Error::BadPatch {
            patch: index,
            fault,
        })?);
        sheets
            .0
            .push((patch.height.turned(angle), first..arcs.len() as u32));
    }
    let crossings = validate::note_crossings(&mut arcs)?;
    let arcs = Trapezoids::new(arcs);
    let mut shards = Vec::new();
    for (patch, (_, outline)) in (0..).zip(&sheets.0) {
        let shapes =
            validate::trapezoids(&arcs, outline.clone()).map_err(|fault| Error::BadPatch {
                patch: patch as usize,
                fault,
            })?;
        shards.extend(shapes.into_iter().map(|shape| Shard { patch, shape }));
    }
    validate::check_disjoint(&arcs, &sheets, &shards)?;

    let hierarchy = Hierarchy::undivided(arcs, sensitive_r(patches.len() as f64, crossings));
    let allowed = &Limit::PaperPieces.fixed().meter();
    let budget = Budget::unlimited(Parallelism::CurrentPool);
    let mut procedure = Procedure::new(hierarchy, &sheets, allowed, &budget);
    let (fragments, _) = procedure.run(shards)?;
    Ok(PatchOrder {
        arcs: procedure.hierarchy.scheme,
        sheets,
        angle,
        fragments,
        crossings,
    })
}

impl PatchOrder {
    /// Back to front. The fragments of a patch cover it exactly once.
    pub fn fragments(
        &self,
    ) -> impl ExactSizeIterator<Item = PatchFragment<'_>> + DoubleEndedIterator + Clone {
        self.fragments
            .iter()
            .map(|shard| PatchFragment { order: self, shard })
    }

    /// How often edges cross as seen from above: the paper's K.
    pub fn crossings(&self) -> usize {
        self.crossings
    }

    /// A mesh for each fragment, in the same order. Its outline stays within `tolerance` of the
    /// fragment's, and its triangles within `tolerance` of the patch's height. The meshes of a
    /// patch meet vertex to vertex.
    ///
    /// # Errors
    ///
    /// If `tolerance` is not a positive number, or so small that the meshes pass a [`Limit`].
    pub fn tessellate(&self, tolerance: f64) -> Result<Vec<PatchMesh>, Error> {
        if !(tolerance > 0.0 && tolerance.is_finite()) {
            return Err(Error::BadTolerance);
        }
        let mut shapes: Vec<Vec<Trapezoid>> = vec![Vec::new(); self.sheets.0.len()];
        self.fragments
            .iter()
            .for_each(|shard| shapes[shard.patch as usize].push(shard.shape));
        let allowed = Limit::PatchVertices.fixed().meter();
        let lattices = self
            .sheets
            .0
            .iter()
            .zip(&shapes)
            .map(|((height, _), shapes)| {
                Lattice::new(&self.arcs, height, shapes, tolerance, &allowed)
            });
        let lattices: Vec<Lattice> = lattices.collect::<Result<_, _>>()?;
        let turn_back = DVec2::from_angle(-self.angle);
        let mesh = |shard: &Shard| {
            let patch = shard.patch as usize;
            lattices[patch].mesh(patch, &shard.shape, |point| {
                turn_back
                    .rotate(point)
                    .extend(self.sheets.0[patch].0.at(point))
            })
        };
        Ok(self.fragments.iter().map(mesh).collect())
    }
}

impl PatchFragment<'_> {
    /// The index of the patch.
    pub fn source(&self) -> usize {
        self.shard.patch as usize
    }

    /// Whether the fragment lies over this point of the xy-plane.
    pub fn contains(&self, point: DVec2) -> bool {
        self.order.arcs.contains(
            &self.shard.shape,
            DVec2::from_angle(self.order.angle).rotate(point),
        )
    }
}

impl fmt::Debug for PatchOrder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("PatchOrder")
            .field("fragments", &self.fragments.len())
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for PatchFragment<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("PatchFragment")
            .field("source", &self.source())
            .finish_non_exhaustive()
    }
}
