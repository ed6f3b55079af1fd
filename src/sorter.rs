//! The front door for use without Bevy. It keeps what it can between views.

use std::{fmt, slice, sync::Arc};

use glam::{DVec3, Vec3};

use crate::{
    Error, Limit, Strategy, View,
    cutting::{DeBergTrace, FALLBACK, MOST_TRACED, Variant},
    geometry::{Eye, Fragments, Part, Shape, Triangle, faces_of, predicates},
    method::{Method, Preparation, wants_partition},
    order::{
        Bsp, BspOrder, Convex, Counts, Disjoint, Sweep, SweepInput, ViewCache, ViewOrder,
        check_piercings,
    },
    work::{Budget, Parallelism, block_on},
};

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
    part: Part,
    strategy: Strategy,
    state: State,
}

#[expect(clippy::large_enum_variant, reason = "a sorter has only one")]
enum State {
    Convex {
        convex: Convex,
        fragments: Fragments,
        sequence: Vec<u32>,
    },
    Bsp {
        bsp: Bsp,
        fragments: Fragments,
        kept: BspOrder,
    },
    PerView {
        cutter: Cutter,
        cache: ViewCache<Eye, ViewOrder>,
        may_partition: bool,
    },
}

/// What makes the order for one view from nothing.
enum Cutter {
    Sweep(Box<Sweep>),
    Paper(Variant, Disjoint),
}

impl DepthSorter {
    /// Prepares `triangles`, which may touch, pierce, coincide and overlap in cycles. Those of zero
    /// area are dropped.
    ///
    /// # Errors
    ///
    /// If a coordinate is not finite, or the input passes a [`Limit`] that shows
    /// without a view.
    pub fn new(triangles: &[[Vec3; 3]], strategy: Strategy) -> Result<Self, Error> {
        Self::of(unindexed(triangles, strategy)?, strategy)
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
        let shape = Shape::new(vertices.to_vec(), triangles.into())?;
        strategy.check_size(triangles.len())?;
        Self::of(Part::unplaced(Arc::new(shape)), strategy)
    }

    fn of(part: Part, strategy: Strategy) -> Result<Self, Error> {
        let per_view = |cutter| State::PerView {
            cutter,
            cache: ViewCache::default(),
            may_partition: wants_partition(strategy, part.triangle_count(), Preparation::Nothing),
        };
        let state = if let Method::Paper(variant) = Method::choose(strategy, Preparation::Convex) {
            let disjoint = Disjoint::new(
                faces_of(slice::from_ref(&part)),
                &Budget::unlimited(Parallelism::CurrentPool),
            )?
            .expect("no deadline");
            per_view(Cutter::Paper(variant, disjoint))
        } else if let Some((convex, fragments)) = block_on(Convex::recognise(
            &part,
            &Budget::unlimited(Parallelism::CurrentPool),
        )) {
            State::Convex {
                convex,
                fragments,
                sequence: Vec::new(),
            }
        } else {
            check_piercings(&part)?;
            per_view(Cutter::Sweep(Box::default()))
        };
        Ok(Self {
            part,
            strategy,
            state,
        })
    }

    /// The fragments for `view`, back to front. The last few views are cached.
    ///
    /// With [`Strategy::Auto`], the second distinct view takes longest: it cuts for all views.
    ///
    /// # Errors
    ///
    /// If the view is not finite or has no direction, or this view passes a
    /// [`Limit`]. The sorter stays usable.
    pub fn order(&mut self, view: View) -> Result<Order<'_>, Error> {
        let eye = Eye::try_from(view)?;
        self.partition_if_moving(&eye);
        let (fragments, sequence, first_fragment, counts) = match &mut self.state {
            State::Convex {
                convex,
                fragments,
                sequence,
            } => {
                convex.order(&eye, sequence);
                (&*fragments, &sequence[..], 0, convex.counts)
            }
            State::Bsp {
                bsp,
                fragments,
                kept,
            } => {
                kept.update(bsp, eye);
                (&*fragments, kept.sequence(), 0, bsp.counts)
            }
            State::PerView { cutter, cache, .. } => {
                let ordered = cache.get_or_try_insert(eye, || {
                    let ordered = cutter.order(&self.part, eye)?;
                    let bytes = ordered.memory_bytes();
                    Ok::<_, Error>((ordered, bytes))
                })?;
                let (fragments, sequence) = (&ordered.fragments, &ordered.sequence[..]);
                (fragments, sequence, ordered.first_fragment, ordered.counts)
            }
        };
        Ok(Order {
            source: Source {
                shape: &self.part.shape,
                fragments,
                first_fragment,
            },
            sequence,
            counts,
        })
    }

    fn partition_if_moving(&mut self, eye: &Eye) {
        if let State::PerView {
            cache,
            may_partition: may_partition @ true,
            ..
        } = &mut self.state
            && cache.newest().is_some()
            && !cache.touch(eye)
        {
            *may_partition = false;
            let faces = faces_of(slice::from_ref(&self.part));
            let budget = Budget::unlimited(Parallelism::CurrentPool);
            if let Some((bsp, fragments)) = block_on(Bsp::build(&faces, 0, &budget)) {
                self.state = State::Bsp {
                    kept: BspOrder::with_length(fragments.triangles.len()),
                    bsp,
                    fragments,
                };
            }
        }
    }
}

impl Cutter {
    fn order(&mut self, part: &Part, eye: Eye) -> Result<ViewOrder, Error> {
        let sweep = match self {
            Self::Paper(variant, disjoint) => {
                return Ok(variant
                    .order(disjoint, eye, &Budget::unlimited(Parallelism::CurrentPool))?
                    .expect("no deadline"));
            }
            Self::Sweep(sweep) => sweep,
        };
        let input = SweepInput::new(slice::from_ref(part), eye, FALLBACK);
        let (budget, mut ordered) = (
            Budget::unlimited(Parallelism::CurrentPool),
            ViewOrder::default(),
        );
        let swept = block_on(sweep.run(&input, &budget))?;
        block_on(sweep.write(&input, swept, &budget, &mut ordered));
        drop_triangles_without_area(&part.shape, &mut ordered);
        Ok(ordered)
    }
}

fn drop_triangles_without_area(shape: &Shape, ordered: &mut ViewOrder) {
    let has_area = |triangle: usize| {
        let [a, b, c] = shape.corners(triangle);
        predicates::normal_of([a.as_dvec3(), b.as_dvec3(), c.as_dvec3()]) != DVec3::ZERO
    };
    if (0..shape.triangles().len()).all(has_area) {
        return;
    }
    let source = Source {
        shape,
        fragments: &ordered.fragments,
        first_fragment: ordered.first_fragment,
    };
    (ordered.sequence).retain(|&index| has_area(Fragment { source, index }.source()));
    ordered.counts.fragments = ordered.sequence.len();
}

impl fmt::Debug for DepthSorter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("DepthSorter")
            .field("triangles", &self.part.triangle_count())
            .field("strategy", &self.strategy)
            .finish_non_exhaustive()
    }
}

impl DeBergTrace {
    /// Follows the procedure on `triangles`.
    ///
    /// # Errors
    ///
    /// As for a [`DepthSorter`] with [`Strategy::DeBerg`], but it takes at most 2,000 triangles.
    pub fn new(triangles: &[[Vec3; 3]]) -> Result<Self, Error> {
        Limit::PaperTriangles
            .at_most(MOST_TRACED)
            .check(triangles.len())?;
        let part = unindexed(triangles, Strategy::DeBerg)?;
        Self::of(
            &Disjoint::new(
                faces_of(&[part]),
                &Budget::unlimited(Parallelism::CurrentPool),
            )?
            .expect("no deadline"),
        )
    }
}

fn unindexed(triangles: &[[Vec3; 3]], strategy: Strategy) -> Result<Part, Error> {
    strategy.check_size(triangles.len())?;
    Ok(Part::unplaced(Arc::new(Shape::unindexed(triangles)?)))
}

/// What the numbers in a sequence stand for.
#[derive(Clone, Copy)]
struct Source<'a> {
    shape: &'a Shape,
    fragments: &'a Fragments,
    /// Lesser numbers are input triangles.
    first_fragment: u32,
}

/// Fragments in an order in which painting them gives the right picture.
#[derive(Clone, Copy)]
pub struct Order<'a> {
    source: Source<'a>,
    sequence: &'a [u32],
    counts: Counts,
}

impl<'a> Order<'a> {
    /// Back to front. The fragments of an input triangle cover it exactly once.
    pub fn fragments(
        &self,
    ) -> impl ExactSizeIterator<Item = Fragment<'a>> + DoubleEndedIterator + Clone + use<'a> {
        let source = self.source;
        (self.sequence.iter()).map(move |&index| Fragment { source, index })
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
    source: Source<'a>,
    index: u32,
}

impl Fragment<'_> {
    #[inline]
    fn triangle(&self) -> Triangle {
        match self.index.checked_sub(self.source.first_fragment) {
            Some(fragment) => self.source.fragments.triangles[fragment as usize],
            None => Triangle::whole(self.index),
        }
    }

    /// The index of the input triangle.
    #[inline]
    pub fn source(&self) -> usize {
        self.triangle().face as usize
    }

    /// Each corner as weights of the input triangle's corners, in that triangle's winding.
    #[inline]
    pub fn barycentrics(&self) -> [DVec3; 3] {
        (self.triangle().corners).map(|corner| self.source.fragments.barycentric(corner))
    }

    /// The position of each corner.
    pub fn corners(&self) -> [DVec3; 3] {
        let corners = self.source.shape.corners(self.source());
        (self.source.fragments).positions(&self.triangle(), corners.map(|corner| corner.as_dvec3()))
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
