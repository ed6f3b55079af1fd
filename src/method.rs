//! The strategies, and the one place where a method is chosen for them.

use std::{fmt, time::Duration};

use crate::{Error, Limit, cutting::Variant};

/// Fewer triangles than this are swept as quickly as a BSP is walked, into fewer fragments.
pub(crate) const FEWEST_FOR_BSP: usize = 16;
/// What was begun in time may run over by this share of the time that it had.
pub(crate) const GRACE: f32 = 0.25;
/// A method is begun if it is likely to end within that grace.
pub(crate) const PLANNED_OVERRUN: f64 = 1.0 + GRACE as f64;
/// It is kept until it takes this many times the time that it has, so that an island does not flip.
pub(crate) const MOST_OVERRUN: f64 = 1.5;

/// Roughly what a sweep on the screen takes for each triangle on a desktop, if little crosses.
pub(crate) const USUAL_SWEEP_COST: Duration = Duration::from_nanos(150);

/// How triangles are cut. Given the time, every strategy gives an exact order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "plugin",
    derive(bevy::reflect::Reflect),
    reflect(Clone, Debug, PartialEq, no_auto_register)
)]
#[non_exhaustive]
pub enum Strategy {
    /// The cheapest exact frame. Once the view moves, still geometry is cut for all views at once,
    /// which makes more fragments and makes each new view very cheap.
    #[default]
    Auto,
    /// Cuts only triangles that pierce each other, and the cycles of each view.
    FewestCuts,
    /// The procedure of section 2 of Mark de Berg's "Removing Depth-Order Cycles Among Triangles",
    /// followed only where a cycle remains. The paper proves a subquadratic number of fragments for
    /// cuttings and cut sets of bounded size; here their sizes are measured, not proven. On everyday
    /// scenes it is much slower than `FewestCuts`. It takes at most [`Limit::PaperTriangles`].
    DeBerg,
    /// The procedure of the paper's section 4, whose cutting follows the number of edges that cross on
    /// screen. It has the same limit, and its sizes too are only measured.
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
}

impl fmt::Display for Strategy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, formatter)
    }
}

/// What has been built for some triangles that serves every view.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Structure {
    None,
    /// They are known to be one convex surface.
    Convex,
    /// All or most of them are in a BSP.
    Bsp,
}

/// Every way in which triangles get their order for one view. [`choose`](Self::choose) ranks them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Method {
    /// Keep the order that was made for the same triangles and the same view, even if it is not exact.
    Cached,
    /// Far faces, then near ones.
    Convex,
    /// Walk the BSP, and cut in what moves through it.
    Bsp,
    /// Compare neighbouring triangles, and cut at intersections and cycles.
    Sweep,
    /// The same on one screen, leaving out what is narrower than some share of a pixel.
    ScreenSweep,
    /// Divide by planes, in a BSP for this view alone.
    Split,
    /// Follow the paper's procedure.
    Paper(Variant),
    /// Order whole triangles by depth or as the renderer would, and ties by their rule. Not exact.
    Rough,
}

/// How long each method is expected to take. `None` if it is known to fail on this input.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Costs {
    pub bsp: Option<Duration>,
    /// For a screen sweep, at the coarsest thresholds.
    pub sweep: Option<Duration>,
    pub split: Option<Duration>,
    pub paper: Option<Duration>,
}

/// Why a method gave no order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Failure {
    OutOfTime,
    /// The input passes a limit.
    Refused,
}

impl Costs {
    /// Keeps a method that has just failed from being chosen again.
    pub(crate) fn rule_out(&mut self, method: Method, failure: Failure) {
        match (method, failure) {
            (Method::Bsp, _) => self.bsp = None,
            (Method::Sweep | Method::ScreenSweep, _) => self.sweep = None,
            (Method::Split, _) => self.split = None,
            (Method::Paper(_), Failure::Refused) => self.paper = None,
            // Being late is no reason for `Auto` to stand in.
            (Method::Paper(_), Failure::OutOfTime) => self.paper = Some(Duration::MAX),
            (Method::Cached | Method::Convex | Method::Rough, _) => {}
        }
    }
}

/// Which of some triangles may be cut.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Freedom {
    CutAny,
    /// Some must stay whole, and only a sweep can be told to cut the others in their place.
    KeepSomeWhole,
    /// Most must, so that even a coarse sweep is better than cuts which are then undone.
    KeepMostWhole,
    /// All are to be sorted, and no more.
    SortOnly,
}

/// All that the choice of a method depends on.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Facts {
    pub strategy: Strategy,
    /// The order is for a camera's screen, and not for every ray from the eye.
    pub has_screen: bool,
    pub is_cached: bool,
    pub structure: Structure,
    pub freedom: Freedom,
    /// Some surfaces tie from farther away than the tolerance, which only a sweep can see.
    pub has_thick_layers: bool,
    /// Splitting is likely to be quicker than a sweep, as it is where much crosses.
    pub suits_splitting: bool,
    /// `None` if there is no budget.
    pub time_left: Option<Duration>,
    pub costs: Costs,
}

impl Facts {
    /// For a caller that has no order yet, and waits for an exact one.
    pub(crate) fn unlimited(strategy: Strategy, structure: Structure) -> Self {
        let cost = Some(Duration::ZERO);
        Self {
            strategy,
            has_screen: false,
            is_cached: false,
            structure,
            freedom: Freedom::CutAny,
            has_thick_layers: false,
            suits_splitting: false,
            time_left: None,
            costs: Costs {
                bsp: cost,
                sweep: cost,
                split: cost,
                paper: cost,
            },
        }
    }

    /// Whether it is worth finding out [`suits_splitting`](Self::suits_splitting).
    pub(crate) fn has_choice_of_splitting(&self) -> bool {
        let choose = |suits_splitting| {
            Method::choose(&Self {
                suits_splitting,
                ..*self
            })
        };
        choose(true) != choose(false)
    }
}

impl Method {
    /// Whether it gives an exact order if it has the time.
    pub(crate) fn is_exact(self) -> bool {
        !matches!(self, Self::Cached | Self::Rough)
    }

    /// Whether it can choose which triangle of a pair to cut, and so spare one that must stay whole.
    pub(crate) fn is_sweep(self) -> bool {
        matches!(self, Self::Sweep | Self::ScreenSweep)
    }

    /// Whether it only reads a [`Structure`], which is as quick as a cache.
    pub(crate) fn walks_structure(self) -> bool {
        match self {
            Self::Convex | Self::Bsp => true,
            Self::Cached
            | Self::Sweep
            | Self::Split
            | Self::Paper(_)
            | Self::ScreenSweep
            | Self::Rough => false,
        }
    }

    /// The best method that is likely to end in time.
    pub(crate) fn choose(facts: &Facts) -> Self {
        let Facts {
            strategy,
            structure,
            costs,
            has_thick_layers,
            ..
        } = *facts;
        let fits = |cost: Option<Duration>| {
            let most = facts.time_left.map(|left| left.mul_f64(PLANNED_OVERRUN));
            cost.is_some_and(|cost| most.is_none_or(|most| cost <= most))
        };
        // Only once the paper's procedure has refused an input does `Auto` stand in for it.
        let paper = (strategy.variant()).filter(|_| costs.paper.is_some() && !has_thick_layers);
        let may_cut_freely =
            strategy != Strategy::FewestCuts && facts.freedom != Freedom::KeepMostWhole;
        let may_split = may_cut_freely && !has_thick_layers && fits(costs.split);
        let sweep = match facts.has_screen && strategy != Strategy::FewestCuts {
            true => Self::ScreenSweep,
            false => Self::Sweep,
        };
        match (paper, structure) {
            _ if facts.is_cached => Self::Cached,
            (None, Structure::Convex) => Self::Convex,
            _ if facts.freedom == Freedom::SortOnly => Self::Rough,
            _ if facts.freedom == Freedom::KeepSomeWhole && fits(costs.sweep) => sweep,
            (Some(variant), _) if fits(costs.paper) => Self::Paper(variant),
            (Some(_), _) => Self::Rough,
            (None, Structure::Bsp) if may_cut_freely && fits(costs.bsp) => Self::Bsp,
            _ if may_split && facts.suits_splitting => Self::Split,
            _ if fits(costs.sweep) => sweep,
            _ if may_split => Self::Split,
            _ => Self::Rough,
        }
    }
}

impl Strategy {
    /// Whether it would use a structure, so that building one is of use.
    pub(crate) fn uses(self, structure: Structure) -> bool {
        Method::choose(&Facts::unlimited(self, structure)).walks_structure()
    }
}

#[cfg(test)]
mod tests {
    use super::{Method::*, *};

    #[test]
    fn only_auto_walks_a_bsp_and_nothing_stands_in_for_the_paper() {
        let methods = |strategy| {
            [Structure::None, Structure::Convex, Structure::Bsp]
                .map(|structure| Method::choose(&Facts::unlimited(strategy, structure)))
        };
        assert_eq!(methods(Strategy::Auto), [Sweep, Convex, Bsp]);
        assert_eq!(methods(Strategy::FewestCuts), [Sweep, Convex, Sweep]);
        assert_eq!(methods(Strategy::DeBerg), [Paper(Variant::Plain); 3]);
        for &strategy in Strategy::ALL {
            assert_eq!(strategy.uses(Structure::Bsp), strategy == Strategy::Auto);
        }
    }

    #[test]
    fn failures_lead_to_a_sort_even_if_no_time_was_measured() {
        for (strategy, failure, expected) in [
            (
                Strategy::Auto,
                Failure::OutOfTime,
                &[Bsp, Sweep, Split, Rough][..],
            ),
            (
                Strategy::DeBerg,
                Failure::OutOfTime,
                &[Paper(Variant::Plain), Rough],
            ),
            (
                Strategy::DeBerg,
                Failure::Refused,
                &[Paper(Variant::Plain), Bsp, Sweep, Split, Rough],
            ),
        ] {
            let mut facts = Facts::unlimited(strategy, Structure::Bsp);
            facts.time_left = Some(Duration::ZERO);
            for &method in expected {
                assert_eq!(Method::choose(&facts), method);
                facts.costs.rule_out(method, failure);
            }
        }
    }

    #[test]
    fn work_that_cannot_end_in_time_is_not_begun() {
        let ms = |count| Some(Duration::from_millis(count));
        let mut facts = Facts::unlimited(Strategy::Auto, Structure::Bsp);
        facts.costs = Costs {
            bsp: ms(10),
            sweep: ms(5),
            split: ms(6),
            paper: ms(11),
        };
        let choose = |facts: Facts| {
            [8, 4, 2, 1].map(|left| {
                Method::choose(&Facts {
                    time_left: ms(left),
                    ..facts
                })
            })
        };
        assert_eq!(choose(facts), [Bsp, Sweep, Rough, Rough]);
        assert_eq!(
            choose(Facts {
                is_cached: true,
                ..facts
            }),
            [Cached; 4]
        );

        (facts.has_screen, facts.suits_splitting) = (true, true);
        (facts.costs.bsp, facts.costs.sweep) = (ms(11), ms(2));
        assert_eq!(choose(facts), [Split, ScreenSweep, ScreenSweep, Rough]);
        facts.freedom = Freedom::KeepSomeWhole;
        (facts.costs.sweep, facts.costs.split) = (ms(7), ms(5));
        assert_eq!(choose(facts)[..2], [ScreenSweep, Split]);
        facts.freedom = Freedom::KeepMostWhole;
        assert_eq!(choose(facts)[..2], [ScreenSweep, Rough]);

        facts.freedom = Freedom::CutAny;
        (facts.costs.sweep, facts.costs.split) = (ms(5), ms(6));
        facts.strategy = Strategy::FewestCuts;
        assert_eq!(choose(facts), [Sweep, Sweep, Rough, Rough]);

        facts.costs.bsp = ms(10);
        facts.strategy = Strategy::DeBerg;
        assert_eq!(choose(facts), [Rough; 4]);
        facts.costs.paper = None;
        assert_eq!(choose(facts), [Bsp, ScreenSweep, Rough, Rough]);
    }
}
