//! When to stop.

use std::time::Duration;

use web_time::Instant;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Deadline(Option<Instant>);

impl Deadline {
    pub(crate) const NEVER: Self = Self(None);

    pub(crate) fn after(time: Option<Duration>) -> Self {
        Self(time.and_then(|time| now().checked_add(time)))
    }

    #[cfg(test)]
    pub(crate) fn now() -> Self {
        Self(Some(now()))
    }

    pub(crate) fn extended_by(self, time: Duration) -> Self {
        Self(self.0.and_then(|deadline| deadline.checked_add(time)))
    }

    /// The deadline after 1/`parts` of the time that is left.
    pub(crate) fn after_one_part_in(self, parts: u32) -> Self {
        Self::after(self.time_left().map(|left| left / parts))
    }

    pub(crate) fn is_set(self) -> bool {
        self.0.is_some()
    }

    pub(crate) fn has_passed(self) -> bool {
        self.0.is_some_and(|deadline| now() >= deadline)
    }

    pub(crate) fn time_left(self) -> Option<Duration> {
        self.0
            .map(|deadline| deadline.saturating_duration_since(now()))
    }
}

/// Measures by the clock that deadlines go by.
#[derive(Clone, Copy)]
pub(crate) struct Stopwatch(Instant);

impl Stopwatch {
    pub(crate) fn start() -> Self {
        Self(now())
    }

    pub(crate) fn elapsed(self) -> Duration {
        now().saturating_duration_since(self.0)
    }
}

fn now() -> Instant {
    #[cfg(test)]
    if let Some((time, tick)) = TICKING_CLOCK.get() {
        TICKING_CLOCK.set(Some((time + tick, tick)));
        return time;
    }
    Instant::now()
}

#[cfg(test)]
thread_local! {
    static TICKING_CLOCK: std::cell::Cell<Option<(Instant, Duration)>> =
        const { std::cell::Cell::new(None) };
}

/// From now on this thread's time passes only when it is read, by one `tick`.
#[cfg(test)]
pub(crate) fn use_ticking_clock(tick: Duration) {
    TICKING_CLOCK.set(Some((Instant::now(), tick)));
}
