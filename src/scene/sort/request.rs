//! All that is needed to sort one island for one view. It borrows nothing, so a job can take it.

use std::sync::Arc;

use glam::{DAffine3, DVec3};

use crate::{
    Strategy,
    geometry::{Coverage, CutPolicy, Eye, Frustum, Part, Stamp, Viewport, triangles_in},
    method::{Freedom, Structure},
    order::ConvexPart,
    scene::{
        bsp::{BspMesh, ConvexMesh, MeshStructure, PlacedBsp},
        input::MeshId,
    },
};

/// Fewer triangles than this are done sooner than a second thread wakes.
pub(super) const FEWEST_TO_SHARE: usize = 2000;

/// All that an exact order depends on. An island keeps its order while this stays the same.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct CacheKey {
    /// Of the stamps of the visible members.
    pub content: Stamp,
    pub eye: Eye,
}

/// The members of an island that a camera draws, by ascending id.
#[derive(Clone)]
pub(super) struct Members {
    pub ids: Arc<[MeshId]>,
    /// Of each mesh, its culled side and its layering.
    pub stamps: Arc<[Stamp]>,
    /// In world space.
    pub parts: Arc<[Part]>,
    /// Each one's batch, numbered from zero.
    pub groups: Vec<u32>,
    pub triangles: usize,
    pub freedom: Freedom,
    pub has_thick_layers: bool,
}

/// How far the cut policies of some members allow them to be cut.
pub(super) fn freedom_of(parts: &[Part]) -> Freedom {
    let whole = parts.iter().filter(|part| !part.may_be_cut());
    let is_sort_only = |part: &Part| part.cut_policy == CutPolicy::SortOnly;
    match whole.map(Part::triangle_count).sum::<usize>() {
        0 => Freedom::CutAny,
        _ if parts.iter().all(is_sort_only) => Freedom::SortOnly,
        whole if 2 * whole > triangles_in(parts) => Freedom::KeepMostWhole,
        _ => Freedom::KeepSomeWhole,
    }
}

/// The members that have proxies in a request.
pub(super) struct Proxied {
    pub members: Vec<u32>,
    /// All members as they really are.
    pub parts: Arc<[Part]>,
    /// Of those with proxies.
    pub triangles: usize,
}

pub(super) struct SortRequest {
    pub key: CacheKey,
    pub strategy: Strategy,
    pub members: Members,
    /// The members that are too small on screen to be worth cutting, ascending.
    pub too_small: Vec<u32>,
    pub proxied: Option<Proxied>,
    /// The longest side of the island's box.
    pub size: f64,
    pub size_on_screen: f64,
    /// In world space, as is the way that the camera looks.
    pub eye: Eye,
    pub forward: DVec3,
    /// A mesh that is alone is cut in its own space, where the tolerance does not depend on its place.
    pub local_from_world: Option<DAffine3>,
    /// In the space of the key.
    pub viewport: Viewport,
    /// Some of the island's box is off screen.
    pub is_cropped: bool,
    /// It is so large and changes so often that every method should leave out what is off screen.
    pub is_worth_cropping: bool,
    pub prebuilt: Prebuilt,
    pub is_bsp_coming: bool,
    /// A stamp of the members' groups, if long runs are wanted.
    pub regrouping: Option<Stamp>,
}

impl SortRequest {
    /// For a method that orders every ray: what it may keep to, and the coverage that it then has.
    pub(super) fn crop(&self) -> (Option<Frustum>, Option<Coverage>) {
        let coverage = Coverage {
            is_pixel_exact: false,
            ..self.pixel_coverage()
        };
        (self.is_cropped && self.is_worth_cropping)
            .then(|| (self.viewport.frustum(), coverage))
            .unzip()
    }

    /// Of an order that was made on the screen.
    pub(super) fn pixel_coverage(&self) -> Coverage {
        Coverage {
            viewport: self.viewport,
            is_cropped: self.is_cropped,
            is_pixel_exact: true,
        }
    }

    /// Without those of members that are too small.
    pub(super) fn triangles_to_cut(&self) -> usize {
        let of_member = |&member: &u32| self.members.parts[member as usize].triangle_count();
        self.members.triangles - self.too_small.iter().map(of_member).sum::<usize>()
    }

    /// The same with a proxy for each member that is too small. It uses no structure.
    pub(super) fn with_proxies(&self) -> Self {
        let mut parts = self.members.parts.to_vec();
        let mut proxied = Proxied {
            members: Vec::new(),
            parts: Arc::clone(&self.members.parts),
            triangles: 0,
        };
        for &member in &self.too_small {
            let part = &mut parts[member as usize];
            if let Some(proxy) = part.reduced_to_a_triangle() {
                proxied.members.push(member);
                proxied.triangles += std::mem::replace(part, proxy).triangle_count();
            }
        }
        Self {
            members: Members {
                triangles: triangles_in(&parts),
                freedom: freedom_of(&parts),
                parts: parts.into(),
                ..self.members.clone()
            },
            too_small: Vec::new(),
            proxied: Some(proxied),
            prebuilt: Prebuilt::Members(Vec::new(), Vec::new()),
            ..*self
        }
    }
}

/// What has been built for an island that serves every view.
pub(super) enum Prebuilt {
    /// For some of its members, ascending. A sweep places those as wholes where nothing touches them.
    Members(Vec<u32>, Vec<MeshStructure>),
    Convex(Arc<ConvexMesh>),
    Bsp(BspInput),
}

/// A BSP of an island's static members, and the dynamic ones in its space.
pub(super) struct BspInput {
    pub mesh: Arc<BspMesh>,
    pub viewport: Viewport,
    /// The member that each part of the BSP is, unless that has moved or is not visible.
    pub static_members: Arc<[Option<u32>]>,
    pub dynamic_members: Arc<[Option<u32>]>,
    pub dynamic_parts: Arc<[Part]>,
}

impl BspInput {
    pub(super) fn new(bsp: PlacedBsp, members: &Members, viewport: &Viewport) -> Self {
        // Both lists ascend.
        let (mut rest, mut dynamic) = ((0..).zip(members.ids.iter()).peekable(), Vec::new());
        let member_of = |id: &Option<MeshId>| {
            let id = id.as_ref()?;
            while let Some((member, _)) = rest.next_if(|&(_, other)| other < id) {
                dynamic.push(member);
            }
            rest.next_if(|&(_, other)| other == id)
                .map(|(member, _)| member)
        };
        let static_members = bsp.in_place.iter().map(member_of).collect();
        dynamic.extend(rest.map(|(member, _)| member));
        let in_bsp_space = |&member: &u32| {
            members.parts[member as usize]
                .clone()
                .moved(&bsp.bsp_from_world)
        };
        Self {
            viewport: viewport.seen_in(&bsp.bsp_from_world),
            static_members,
            dynamic_parts: dynamic.iter().map(in_bsp_space).collect(),
            dynamic_members: dynamic.into_iter().map(Some).collect(),
            mesh: bsp.mesh,
        }
    }
}

impl Prebuilt {
    pub(super) fn structure(&self) -> Structure {
        match self {
            Self::Members(..) => Structure::None,
            Self::Convex(_) => Structure::Convex,
            Self::Bsp(_) => Structure::Bsp,
        }
    }

    /// The members that have a structure of their own, and those structures.
    pub(super) fn of_members(&self) -> (&[u32], &[MeshStructure]) {
        match self {
            Self::Members(members, structures) => (members, structures),
            Self::Convex(_) | Self::Bsp(_) => Default::default(),
        }
    }

    pub(super) fn convex_parts(&self) -> Vec<ConvexPart> {
        let (members, structures) = self.of_members();
        let all = members.iter().zip(structures);
        all.filter_map(|(&member, own)| Some(own.as_convex()?.as_part(member)))
            .collect()
    }

    /// Changes when a better structure has been built.
    pub(super) fn stamp(&self) -> Stamp {
        match self {
            Self::Bsp(input) => input.mesh.stamp,
            other => Stamp::of(other.structure() as u8),
        }
    }
}
