//! Orders a fixed set of triangles without Bevy, and keeps what it can between views.

mod output;

use std::{fmt, slice, sync::Arc};

use glam::{DVec3, Vec3};

use crate::{
    Error, Limit, Strategy, View,
    cutting::{DeBergTrace, FALLBACK, MOST_TRACED},
    geometry::{Eye, Fragments, Part, Shape, faces_of, predicates},
    method::{FEWEST_FOR_BSP, Facts, Failure, Method, Structure},
    order::{
        Bsp, BspOrder, CROWDED_FOR_SWEEP, Convex, Disjoint, SplitInput, Splitting, Sweep,
        SweepInput, ViewCache, ViewOrder, check_intersections, suits_splitting,
    },
    work::{Budget, Parallelism, block_on},
};
pub use output::{Fragment, Order};
use output::{Numbering, Piercings};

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
    built: Built,
    /// A BSP is tried once, when the view first moves.
    may_build_bsp: bool,
    sweep: Box<Sweep>,
    splitting: Box<Splitting>,
    cache: ViewCache<Eye, (Method, ViewOrder)>,
    piercings: Piercings,
}

/// What serves every view.
#[expect(clippy::large_enum_variant, reason = "a sorter has only one")]
enum Built {
    Nothing,
    Convex {
        convex: Convex,
        fragments: Fragments,
        sequence: Vec<u32>,
    },
    Bsp {
        bsp: Bsp,
        fragments: Fragments,
        order: BspOrder,
    },
    /// The input of the paper's procedures.
    Disjoint(Disjoint),
}

impl Built {
    fn structure(&self) -> Structure {
        match self {
            Self::Nothing | Self::Disjoint(_) => Structure::None,
            Self::Convex { .. } => Structure::Convex,
            Self::Bsp { .. } => Structure::Bsp,
        }
    }
}

/// Walking so many cuts of a BSP takes less time than making one.
const CUTS_WALKED_PER_CUT_MADE: usize = 16;

/// Past this, splitting is given up for a sweep. Strips on a saddle have an order without any cut.
const MOST_CUTS_PER_TRIANGLE: usize = 32;

const NEVER_STOPS: &str = "work without a limit on its time is not stopped";

fn unlimited() -> Budget {
    Budget::unlimited(Parallelism::CurrentPool)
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
        let built = if strategy.variant().is_some() {
            Built::Disjoint(disjoint_pieces(&part)?)
        } else if let Some((convex, fragments)) = block_on(Convex::recognise(&part, &unlimited())) {
            Built::Convex {
                convex,
                fragments,
                sequence: Vec::new(),
            }
        } else {
            check_intersections(&part)?;
            Built::Nothing
        };
        Ok(Self {
            may_build_bsp: strategy.uses(Structure::Bsp) && part.triangle_count() >= FEWEST_FOR_BSP,
            piercings: Piercings::of(part.clone()),
            part,
            strategy,
            built,
            sweep: Box::default(),
            splitting: Box::default(),
            cache: ViewCache::default(),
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
        let is_cached = self.cache.touch(&eye);
        if let Some((_, last)) = self.cache.newest().filter(|_| !is_cached)
            && std::mem::take(&mut self.may_build_bsp)
        {
            self.build_bsp(last.counts.cuts);
        }
        let mut facts = Facts {
            is_cached,
            ..Facts::unlimited(self.strategy, self.built.structure())
        };
        facts.suits_splitting = facts.has_choice_of_splitting()
            && suits_splitting(slice::from_ref(&self.part), &eye, CROWDED_FOR_SWEEP);
        let mut piercings = None;
        let (fragments, sequence, first_fragment, counts) =
            match (Method::choose(&facts), &mut self.built) {
                (
                    Method::Convex,
                    Built::Convex {
                        convex,
                        fragments,
                        sequence,
                    },
                ) => {
                    convex.order(&eye, sequence);
                    (&*fragments, &sequence[..], 0, convex.counts)
                }
                (
                    Method::Bsp,
                    Built::Bsp {
                        bsp,
                        fragments,
                        order,
                    },
                ) => {
                    order.update(bsp, eye);
                    (&*fragments, order.sequence(), 0, bsp.counts)
                }
                (method, built) => {
                    let (method, order) = self.cache.get_or_try_insert(eye, || {
                        let mut run = |method| match (method, &*built) {
                            (Method::Paper(variant), Built::Disjoint(disjoint)) => Ok(variant
                                .order(disjoint, eye, &unlimited())?
                                .expect(NEVER_STOPS)),
                            (Method::Sweep, _) => sweep(&mut self.sweep, &self.part, eye),
                            (Method::Split, _) => split(&mut self.splitting, &self.part, eye),
                            _ => unreachable!(
                                "{method:?} is not chosen without a budget or a structure"
                            ),
                        };
                        let (method, order) = match run(method) {
                            // Splitting gives up early, where its cuts grow out of proportion.
                            Err(_) if method == Method::Split => {
                                facts.costs.rule_out(method, Failure::Refused);
                                let next = Method::choose(&facts);
                                (next, run(next)?)
                            }
                            order => (method, order?),
                        };
                        let bytes = order.memory_bytes();
                        Ok::<_, Error>(((method, order), bytes))
                    })?;
                    piercings = (*method == Method::Split).then_some(&self.piercings);
                    (
                        &order.fragments,
                        &order.sequence[..],
                        order.first_fragment,
                        order.counts,
                    )
                }
            };
        Ok(Order {
            numbering: Numbering {
                shape: &self.part.shape,
                fragments,
                first_fragment,
            },
            sequence,
            counts,
            piercings,
        })
    }

    /// It is given up only if it takes far more cuts than one view did, and so is not the cheaper.
    fn build_bsp(&mut self, cuts_of_a_view: usize) {
        let faces = faces_of(slice::from_ref(&self.part));
        if let Some((bsp, fragments)) = block_on(Bsp::build(
            &faces,
            CUTS_WALKED_PER_CUT_MADE * cuts_of_a_view,
            &unlimited(),
        )) {
            let order = BspOrder::with_length(fragments.triangles.len());
            self.built = Built::Bsp {
                bsp,
                fragments,
                order,
            };
            (self.sweep, self.splitting, self.cache) = Default::default();
        }
    }
}

fn disjoint_pieces(part: &Part) -> Result<Disjoint, Error> {
    Ok(Disjoint::new(faces_of(slice::from_ref(part)), &unlimited())?.expect(NEVER_STOPS))
}

fn sweep(sweep: &mut Sweep, part: &Part, eye: Eye) -> Result<ViewOrder, Error> {
    let input = SweepInput::new(slice::from_ref(part), eye, FALLBACK);
    let (mut order, _) = block_on(sweep.run(&input, &unlimited()))?.expect(NEVER_STOPS);
    drop_triangles_without_area(&part.shape, &mut order);
    Ok(order)
}

fn split(splitting: &mut Splitting, part: &Part, eye: Eye) -> Result<ViewOrder, Error> {
    let input = SplitInput {
        most_cuts: MOST_CUTS_PER_TRIANGLE * part.triangle_count(),
        ..SplitInput::new(slice::from_ref(part), eye)
    };
    let (fragments, counts) = block_on(splitting.run(&input, &unlimited()))?.expect(NEVER_STOPS);
    Ok(ViewOrder {
        sequence: (0..fragments.triangles.len() as u32).collect(),
        first_fragment: 0,
        fragments,
        counts,
    })
}

fn drop_triangles_without_area(shape: &Shape, ordered: &mut ViewOrder) {
    let has_area = |triangle: usize| {
        let [a, b, c] = shape.corners(triangle);
        predicates::normal_of([a.as_dvec3(), b.as_dvec3(), c.as_dvec3()]) != DVec3::ZERO
    };
    if (0..shape.triangles().len()).all(has_area) {
        return;
    }
    let numbering = Numbering {
        shape,
        fragments: &ordered.fragments,
        first_fragment: ordered.first_fragment,
    };
    (ordered.sequence).retain(|&index| has_area(Fragment { numbering, index }.source()));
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
        Self::of(&disjoint_pieces(&part)?)
    }
}

fn unindexed(triangles: &[[Vec3; 3]], strategy: Strategy) -> Result<Part, Error> {
    strategy.check_size(triangles.len())?;
    Ok(Part::unplaced(Arc::new(Shape::unindexed(triangles)?)))
}
