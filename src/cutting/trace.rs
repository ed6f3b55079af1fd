//! The stages of the paper's procedure, for looking at.

use glam::{DVec2, Vec3};

use super::{
    hierarchy::Triangles,
    procedure::{Item, Procedure, Surfaces},
    rejoin::Offcut,
    triangles::{Setup, checked_view},
};
use crate::{
    Error, Limit, View,
    geometry::Eye,
    order::Disjoint,
    work::{Budget, Parallelism},
};

/// A trace holds every cell of the cutting, and those grow faster than the input.
pub(crate) const MOST_TRACED: usize = 2_000;
const MOST_PIECES: usize = 20_000;

/// The procedure of [`Strategy::DeBerg`](crate::Strategy::DeBerg) in full, seen from above. The
/// strategy has the same cutting, and follows it only where a cycle remains. Points are in the
/// xy-plane.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct DeBergTrace {
    /// The triangular cells of each level of the cutting, from the single cell that holds everything.
    pub cuttings: Vec<Vec<[DVec2; 3]>>,
    /// The prisms that some edge runs through, back to front.
    pub prisms: Vec<Prism>,
}

/// A slice of the column over a cell of the last cutting.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Prism {
    /// The cell that it stands on.
    pub cell: [DVec2; 3],
    /// The input triangles that reach into it.
    pub sources: Vec<usize>,
    /// A complete cut set for its edges. The prism is cut by a plane through each point.
    pub cut_points: Vec<DVec2>,
    /// The vertices in it, which get a plane as well.
    pub vertices: Vec<DVec2>,
}

impl DeBergTrace {
    /// The view that is traced. A [`DepthSorter`](crate::DepthSorter) gives the fragments for it.
    pub const VIEW: View = View::Orthographic {
        direction: Vec3::NEG_Z,
    };

    pub(crate) fn of(disjoint: &Disjoint) -> Result<Self, Error> {
        Limit::PaperInputPieces
            .at_most(MOST_PIECES)
            .check(disjoint.pieces.len())?;
        let viewed = checked_view(disjoint, Eye::try_from(Self::VIEW)?)?;
        let (count, allowed) = (
            disjoint.pieces.len() as u32,
            Limit::PaperPieces.fixed().meter(),
        );
        let budget = Budget::unlimited(Parallelism::CurrentPool);
        let setup = Setup::new(
            &viewed,
            Offcut::uncut(&disjoint.pieces, 0..count),
            disjoint.faces.len(),
            &budget,
        );
        // An orthographic view has one screen.
        let flat = &setup.flats[0];
        let hierarchy = setup.plain_hierarchy(flat).completed();
        let mut procedure = Procedure::new(hierarchy, flat, &allowed, &budget).in_full();
        let (items, hierarchy) = (procedure.slice(flat.shards())?, &procedure.hierarchy);
        let in_world = |point: &DVec2| {
            (flat.screen.basis.transpose() * point.extend(0.0) + flat.screen.origin).truncate()
        };
        let corners = |cell: &[DVec2]| [0, 1, 2].map(|corner| in_world(&cell[corner]));
        let prism = |item| {
            let Item::Prism { node, shards } = item else {
                return None;
            };
            let planes = procedure.planes(node, &shards);
            Some(Prism {
                cell: corners(&hierarchy.nodes[node as usize].cell),
                sources: shards
                    .iter()
                    .map(|shard| Surfaces::<Triangles>::source(flat, shard))
                    .collect(),
                cut_points: planes.cuts.iter().map(in_world).collect(),
                vertices: planes.vertices.iter().map(in_world).collect(),
            })
        };
        Ok(Self {
            cuttings: (0..=hierarchy.last_level)
                .map(|level| hierarchy.cells(level).map(|cell| corners(cell)).collect())
                .collect(),
            prisms: items.into_iter().filter_map(prism).collect(),
        })
    }
}
