//! The front door for use without Bevy: picks a method, and keeps what it can between views.

use std::{
    fmt,
    sync::{Arc, atomic::AtomicBool},
};

use glam::{DVec3, Vec3};

use crate::{
    Error, Limit, View,
    cutting::{DeBergTrace, FALLBACK, Variant},
    geometry::{Eye, Face, Fragments},
    order::{Convex, Counts, Disjoint, KeptOrder, Ordered, Partition, ViewCache, fewest_cuts},
};

/// How triangles are cut. Every strategy gives an exact order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// The cheapest exact frame. Once the view moves, still geometry is cut for all views at once,
    /// which makes more fragments and makes each new view very cheap.
    #[default]
    Auto,
    /// Cuts only triangles that pierce each other, and the cycles of each view.
    FewestCuts,
    /// The procedure of section 2 of Mark de Berg's "Removing Depth-Order Cycles Among Triangles",
    /// whose number of fragments is subquadratic. On everyday scenes it makes far more than
    /// `FewestCuts`. It takes at most [`Limit::PaperTriangles`].
    DeBerg,
    /// The procedure of the paper's section 4, which makes fewer fragments where few edges cross on
    /// screen. It has the same limit.
    DeBergSensitive,
}

impl Strategy {
    /// Every strategy, for a menu.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::FewestCuts,
        Self::DeBerg,
        Self::DeBergSensitive,
    ];

    /// Which of the paper's procedures it is. No other method may answer for those.
    pub(crate) fn variant(self) -> Option<Variant> {
        match self {
            Self::Auto | Self::FewestCuts => None,
            Self::DeBerg => Some(Variant::Plain),
            Self::DeBergSensitive => Some(Variant::Sensitive),
        }
    }

    pub(crate) fn check_size(self, triangles: usize) -> Result<(), Error> {
        let limit = self
            .variant()
            .map_or(Limit::Triangles, |_| Limit::PaperTriangles);
        limit.fixed().check(triangles)
    }

    /// Makes the order for one view from nothing but the disjoint pieces.
    pub(crate) fn cut_for_view(self, disjoint: &Disjoint, eye: Eye) -> Result<Ordered, Error> {
        let order = match self.variant() {
            None => fewest_cuts(disjoint, eye, FALLBACK)?,
            Some(variant) => variant.order(disjoint, eye)?,
        };
        Ok(disjoint.triangulate(&order))
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, formatter)
    }
}

/// Cuts a fixed set of triangles into fragments, and orders them back to front for any view.
///
/// ```
/// use bevy_depth_cut::{DepthSorter, Strategy, View};
/// use glam::Vec3;
///
/// let at_height = |z: f32| [Vec3::X, Vec3::Y, Vec3::ZERO].map(|corner| corner.with_z(z));
/// let mut sorter = DepthSorter::new(&[at_height(1.0), at_height(0.0)], Strategy::Auto)?;
/// let order = sorter.order(View::Perspective { eye: Vec3::Z * 5.0 })?;
/// let sources: Vec<usize> = order.fragments().map(|fragment| fragment.source()).collect();
/// assert_eq!(sources, [1, 0]);
/// # Ok::<(), bevy_depth_cut::Error>(())
/// ```
pub struct DepthSorter {
    faces: Arc<Vec<Face>>,
    strategy: Strategy,
    method: Method,
}

#[expect(clippy::large_enum_variant, reason = "a sorter has only one")]
enum Method {
    Convex {
        convex: Convex,
        fragments: Fragments,
        sequence: Vec<u32>,
    },
    Partition {
        partition: Partition,
        fragments: Fragments,
        kept: KeptOrder,
    },
    PerView {
        disjoint: Disjoint,
        cache: ViewCache<Eye, Ordered>,
        may_partition: bool,
    },
}

impl DepthSorter {
    /// Prepares `triangles`, which may touch, pierce, coincide and overlap in cycles. Those of zero
    /// area are dropped.
    ///
    /// # Errors
    ///
    /// If a coordinate is not finite, or the input passes a [`Limit`].
    pub fn new(triangles: &[[Vec3; 3]], strategy: Strategy) -> Result<Self, Error> {
        let faces = checked_faces(triangles, strategy)?;
        let convex = strategy
            .variant()
            .is_none()
            .then(|| Convex::recognise(&faces));
        let method = match convex.flatten() {
            Some((convex, fragments)) => Method::Convex {
                convex,
                fragments,
                sequence: Vec::new(),
            },
            None => Method::PerView {
                disjoint: Disjoint::new(Arc::clone(&faces))?,
                cache: ViewCache::default(),
                may_partition: strategy == Strategy::Auto
                    && faces.len() >= Partition::FEWEST_TRIANGLES,
            },
        };
        Ok(Self {
            faces,
            strategy,
            method,
        })
    }

    /// Like [`new`](Self::new), for triangles that are given as indices into `vertices`.
    ///
    /// # Errors
    ///
    /// As for `new`, and if an index is out of range.
    pub fn from_indexed(
        vertices: &[Vec3],
        triangles: &[[u32; 3]],
        strategy: Strategy,
    ) -> Result<Self, Error> {
        check_indexed(vertices, triangles)?;
        let corners = triangles
            .iter()
            .map(|indices| indices.map(|index| vertices[index as usize]));
        Self::new(&corners.collect::<Vec<_>>(), strategy)
    }

    /// The fragments for `view`, back to front. The last few views are cached.
    ///
    /// With [`Strategy::Auto`], the second distinct view takes longest: it cuts for all views.
    ///
    /// # Errors
    ///
    /// If the view is not finite or has no direction, or this view passes a [`Limit`]. The sorter
    /// stays usable.
    pub fn order(&mut self, view: View) -> Result<Order<'_>, Error> {
        let eye = Eye::try_from(view)?;
        self.partition_if_moving(&eye);
        let (fragments, sequence, counts) = match &mut self.method {
            Method::Convex {
                convex,
                fragments,
                sequence,
            } => {
                convex.order(&eye, sequence);
                (&*fragments, &sequence[..], convex.counts)
            }
            Method::Partition {
                partition,
                fragments,
                kept,
            } => {
                kept.update(partition, eye);
                (&*fragments, kept.sequence(), partition.counts)
            }
            Method::PerView {
                disjoint, cache, ..
            } => {
                let ordered = cache.get_or_try_insert(eye, || {
                    let ordered = self.strategy.cut_for_view(disjoint, eye)?;
                    let bytes = ordered.memory_bytes();
                    Ok::<_, Error>((ordered, bytes))
                })?;
                (&*ordered.fragments, &ordered.sequence[..], ordered.counts)
            }
        };
        Ok(Order {
            faces: &self.faces,
            fragments,
            sequence,
            counts,
        })
    }

    fn partition_if_moving(&mut self, eye: &Eye) {
        if let Method::PerView {
            cache,
            may_partition: may_partition @ true,
            ..
        } = &mut self.method
            && cache.newest().is_some()
            && !cache.touch(eye)
        {
            *may_partition = false;
            if let Some((partition, fragments)) =
                Partition::build(&self.faces, &AtomicBool::new(false))
            {
                self.method = Method::Partition {
                    partition,
                    fragments,
                    kept: KeptOrder::default(),
                };
            }
        }
    }
}

impl fmt::Debug for DepthSorter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("DepthSorter")
            .field("triangles", &self.faces.len())
            .field("strategy", &self.strategy)
            .finish_non_exhaustive()
    }
}

impl DeBergTrace {
    /// Follows the procedure on `triangles`.
    ///
    /// # Errors
    ///
    /// As for a [`DepthSorter`] with [`Strategy::DeBerg`].
    pub fn new(triangles: &[[Vec3; 3]]) -> Result<Self, Error> {
        Self::of(&Disjoint::new(checked_faces(triangles, Strategy::DeBerg)?)?)
    }
}

fn checked_faces(triangles: &[[Vec3; 3]], strategy: Strategy) -> Result<Arc<Vec<Face>>, Error> {
    strategy.check_size(triangles.len())?;
    let is_bad = |corners: &[Vec3; 3]| !corners.iter().all(|corner| corner.is_finite());
    if let Some(triangle) = triangles.iter().position(is_bad) {
        return Err(Error::NonFinite { triangle });
    }
    let face = |[a, b, c]: &[Vec3; 3]| Face::new([a.as_dvec3(), b.as_dvec3(), c.as_dvec3()]);
    Ok(Arc::new(triangles.iter().map(face).collect()))
}

/// Checks that every triangle has three finite vertices.
pub(crate) fn check_indexed(vertices: &[Vec3], triangles: &[[u32; 3]]) -> Result<(), Error> {
    Limit::Triangles.fixed().check(triangles.len())?;
    for (triangle, indices) in triangles.iter().enumerate() {
        for &index in indices {
            match vertices.get(index as usize) {
                None => {
                    return Err(Error::IndexOutOfRange {
                        triangle,
                        index,
                        vertices: vertices.len(),
                    });
                }
                Some(vertex) if !vertex.is_finite() => return Err(Error::NonFinite { triangle }),
                Some(_) => {}
            }
        }
    }
    Ok(())
}

/// Fragments in an order in which painting them gives the right picture.
#[derive(Clone, Copy)]
pub struct Order<'a> {
    faces: &'a [Face],
    fragments: &'a Fragments,
    sequence: &'a [u32],
    counts: Counts,
}

impl<'a> Order<'a> {
    /// Back to front. The fragments of an input triangle cover it exactly once.
    pub fn fragments(
        &self,
    ) -> impl ExactSizeIterator<Item = Fragment<'a>> + DoubleEndedIterator + Clone + use<'a> {
        let Self {
            faces, fragments, ..
        } = *self;
        self.sequence.iter().map(move |&index| Fragment {
            faces,
            fragments,
            index,
        })
    }

    /// What went into this order, and what it took.
    pub fn counts(&self) -> Counts {
        self.counts
    }
}

impl fmt::Debug for Order<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Order").field(&self.counts).finish()
    }
}

/// A triangular part of an input triangle.
#[derive(Clone, Copy)]
pub struct Fragment<'a> {
    faces: &'a [Face],
    fragments: &'a Fragments,
    index: u32,
}

impl Fragment<'_> {
    /// The index of the input triangle.
    #[inline]
    pub fn source(&self) -> usize {
        self.fragments.triangles[self.index as usize].face as usize
    }

    /// Each corner as weights of the input triangle's corners, in that triangle's winding.
    #[inline]
    pub fn barycentrics(&self) -> [DVec3; 3] {
        let corners = self.fragments.triangles[self.index as usize].corners;
        corners.map(|corner| self.fragments.barycentric(corner))
    }

    /// The position of each corner.
    pub fn corners(&self) -> [DVec3; 3] {
        let triangle = &self.fragments.triangles[self.index as usize];
        self.fragments
            .positions(triangle, self.faces[self.source()].corners)
    }
}

impl fmt::Debug for Fragment<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Fragment")
            .field("source", &self.source())
            .field("barycentrics", &self.barycentrics())
            .finish()
    }
}
