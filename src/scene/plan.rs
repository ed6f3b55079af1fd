//! Decides what a frame does about an island whose order is not at hand.

use std::time::Duration;

/// What a task costs a frame even if it is cut short at once.
#[derive(Debug, Clone, Copy)]
pub(super) enum Cost {
    /// The order follows from a preparation. That is no dearer than a sort by centroids.
    Prepared(Duration),
    Sweep(Duration),
    /// It cannot be cut short.
    Unbounded,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Situation {
    pub cost: Cost,
    /// `None` if the frame waits for everything.
    pub time_left: Option<Duration>,
    pub jobs_have_threads: bool,
    /// Attempts have lately run out of time.
    pub is_too_slow: bool,
    /// A sketch is not likely to beat a forecast.
    pub prefers_forecasts: bool,
}

/// How well an order for another moment suits the present.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Fit {
    /// There is none, or a sort by centroids would be better.
    None,
    Loose,
    /// It is likely to beat a sweep that is cut short.
    Close,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Plan {
    /// Order it now, as far as time allows.
    Attempt,
    /// The same, without the smallest triangles.
    Sketch,
    Recent,
    Centroid,
}

impl Situation {
    /// Finding the `fit` takes time, so it is asked for only if it matters.
    pub(super) fn plan(self, fit: impl FnOnce() -> Fit) -> Plan {
        let Some(time_left) = self.time_left else {
            return Plan::Attempt;
        };
        let (has_time, can_stop) = match self.cost {
            // A job would take the same time from the same thread.
            Cost::Prepared(_) if !self.jobs_have_threads => return Plan::Attempt,
            Cost::Prepared(least) => (least < time_left, false),
            Cost::Sweep(least) => (least < time_left, true),
            Cost::Unbounded => (false, false),
        };
        if has_time && !self.is_too_slow {
            return Plan::Attempt;
        }
        match fit() {
            Fit::Loose if has_time && can_stop && !self.prefers_forecasts => Plan::Sketch,
            Fit::Close | Fit::Loose => Plan::Recent,
            Fit::None if matches!(self.cost, Cost::Prepared(_)) => Plan::Attempt,
            Fit::None if has_time => Plan::Sketch,
            Fit::None => Plan::Centroid,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Cost::*, Plan::*, *};

    #[test]
    fn a_frame_takes_the_best_order_that_it_has_time_for() {
        let ms = Duration::from_millis;
        for (cost, time_left, fit, (is_too_slow, prefers_forecasts), plan) in [
            (Unbounded, None, Fit::Close, (true, true), Attempt),
            (Unbounded, Some(ms(9)), Fit::None, (false, false), Centroid),
            (
                Sweep(ms(1)),
                Some(ms(4)),
                Fit::Close,
                (false, false),
                Attempt,
            ),
            (Sweep(ms(1)), Some(ms(4)), Fit::Close, (true, false), Recent),
            (Sweep(ms(1)), Some(ms(4)), Fit::Loose, (true, false), Sketch),
            (Sweep(ms(1)), Some(ms(4)), Fit::Loose, (true, true), Recent),
            (Sweep(ms(1)), Some(ms(4)), Fit::None, (true, true), Sketch),
            (
                Sweep(ms(5)),
                Some(ms(4)),
                Fit::Loose,
                (false, false),
                Recent,
            ),
            (
                Sweep(ms(0)),
                Some(ms(0)),
                Fit::None,
                (false, false),
                Centroid,
            ),
            (
                Prepared(ms(5)),
                Some(ms(4)),
                Fit::None,
                (false, false),
                Attempt,
            ),
            (
                Prepared(ms(1)),
                Some(ms(4)),
                Fit::Loose,
                (true, false),
                Recent,
            ),
        ] {
            let situation = Situation {
                cost,
                time_left,
                jobs_have_threads: true,
                is_too_slow,
                prefers_forecasts,
            };
            assert_eq!(situation.plan(|| fit), plan, "{situation:?}, {fit:?}");
            let without_threads = Situation {
                jobs_have_threads: false,
                ..situation
            };
            let plan = if matches!(cost, Prepared(_)) {
                Attempt
            } else {
                plan
            };
            assert_eq!(without_threads.plan(|| fit), plan, "{without_threads:?}");
        }
    }
}
