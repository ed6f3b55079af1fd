//! The strategies, and the one place where a method is chosen for them.

use std::fmt;

use crate::{Error, Limit, cutting::Variant};

/// Fewer triangles than this are swept as quickly as a partition is walked, into fewer fragments.
const FEWEST_TO_PARTITION: usize = 16;

/// How triangles are cut. Every strategy gives an exact order.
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
    fn variant(self) -> Option<Variant> {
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

/// What has been worked out about some triangles for all views.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Preparation {
    Nothing,
    Convex,
    Bsp,
}

/// How one view is ordered.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Method {
    /// Far faces, then near ones.
    Convex,
    /// A walk through the partition.
    Bsp,
    Sweep,
    Paper(Variant),
}

impl Method {
    pub(crate) fn choose(strategy: Strategy, preparation: Preparation) -> Self {
        match (strategy.variant(), preparation) {
            (Some(variant), _) => Self::Paper(variant),
            (None, Preparation::Convex) => Self::Convex,
            (None, Preparation::Bsp) if strategy == Strategy::Auto => Self::Bsp,
            (None, _) => Self::Sweep,
        }
    }
}

/// Whether it pays to partition rigid triangles that are ordered for more than one view.
pub(crate) fn wants_partition(
    strategy: Strategy,
    triangles: usize,
    preparation: Preparation,
) -> bool {
    Method::choose(strategy, Preparation::Bsp) == Method::Bsp
        && preparation == Preparation::Nothing
        && triangles >= FEWEST_TO_PARTITION
}

#[cfg(test)]
mod tests {
    use super::{Method::*, Preparation as Has, *};

    #[test]
    fn only_auto_partitions_and_nothing_stands_in_for_the_paper() {
        let methods = |strategy| {
            [Has::Nothing, Has::Convex, Has::Bsp].map(|has| Method::choose(strategy, has))
        };
        assert_eq!(methods(Strategy::Auto), [Sweep, Convex, Bsp]);
        assert_eq!(methods(Strategy::FewestCuts), [Sweep, Convex, Sweep]);
        assert_eq!(methods(Strategy::DeBerg), [Paper(Variant::Plain); 3]);
        for &strategy in Strategy::ALL {
            let wants = wants_partition(strategy, 1000, Has::Nothing);
            assert_eq!(wants, strategy == Strategy::Auto);
        }
        assert!(!wants_partition(Strategy::Auto, 1000, Has::Convex));
        assert!(!wants_partition(Strategy::Auto, 3, Has::Nothing));
    }
}
