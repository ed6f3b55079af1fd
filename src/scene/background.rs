//! Orders one island for one camera on other threads: for a view that stays, or for the frames
//! to come.

use std::{sync::Arc, time::Duration};

use web_time::Instant;

use super::{
    clock::{Clock, Timings},
    finished::Finished,
    forecast::History,
    scratch_pool::MOST_IDLE_BYTES,
    task::Task,
    view::Snapshot,
    wish::{Purpose, Wish},
    workspace::{Aim, Carryover, Scratch, Workspace},
};
use crate::{
    Error,
    geometry::triangles_in,
    work::{Budget, Deadline, Job, Progress, Queue, thread_count},
};

/// No motion is smooth for longer than this many seconds.
const FARTHEST_FORECAST: f64 = 1.0;
/// On fewer triangles, a second thread of low priority holds a job up more often than it helps.
const SHARED_FROM: usize = 25_000;
/// A job is given this many times its typical duration, and a longer allowance lasts some frames.
const MARGIN: f64 = 1.3;
const ALLOWANCE_LASTS: u64 = 120;

type Memory = Box<(Scratch, Carryover)>;

/// What a job has made.
pub(super) struct Delivery {
    /// That of the frame which started it.
    pub purpose: Purpose,
    /// It is made for a later moment instead, and so is exact for no frame.
    pub is_forecast: bool,
    pub task: Arc<Task>,
    pub result: Result<Finished, Error>,
}

struct Running {
    job: Job<(Delivery, Duration, Memory)>,
    /// The frame that it is made for, if that is worth waiting for it.
    due: Option<u64>,
}

#[derive(Default)]
pub(super) struct Background {
    running: Vec<Running>,
    /// What the last jobs worked in, while more are to come.
    #[expect(clippy::vec_box, reason = "they are large, and move with every job")]
    memory: Vec<Box<(Scratch, Carryover)>>,
    history: History,
    /// Of the jobs since the last stop.
    durations: Timings,
    /// The same without batching, which a frame can do the quick way.
    ordering_times: Timings,
    /// Until this frame, an order is not expected in the very next one.
    is_slow_until: u64,
    /// The size of the last memory that came back. That of a running job cannot be looked at.
    bytes_of_a_job: usize,
}

impl Background {
    pub(super) fn is_running(&self) -> bool {
        !self.running.is_empty()
    }

    pub(super) fn stop(&mut self) {
        (
            self.running,
            self.memory,
            self.durations,
            self.ordering_times,
        ) = Default::default();
    }

    pub(super) fn typical_ordering_time(&self) -> Duration {
        self.ordering_times.typical()
    }

    fn typical_duration(&self) -> Duration {
        self.durations.typical()
    }

    pub(super) fn observe(&mut self, now: &Arc<Snapshot>, clock: &Clock) {
        let frames = clock.frames_for(self.typical_duration());
        self.history.record(now, clock.seconds_in(frames / 6.0));
    }

    pub(super) fn wait_if_due(&self, frame: u64, deadline: Deadline) {
        let due = self.running.iter().filter(|own| own.due == Some(frame));
        due.for_each(|own| {
            if deadline.is_set() {
                own.job.advance(deadline)
            } else {
                own.job.wait()
            }
        });
    }

    /// Gives a job some of the frame's time, if it has no thread.
    pub(super) fn lend(&self, slice: Deadline) {
        self.running.iter().for_each(|own| own.job.advance(slice));
    }

    /// The result of a job that has ended.
    pub(super) fn collect(&mut self) -> Option<Delivery> {
        let has_ended = |own: &Running| !matches!(*own.job.progress(), Progress::Running);
        let job = self
            .running
            .remove(self.running.iter().position(has_ended)?)
            .job;
        let Some(Ok((delivery, duration, memory))) = job.take() else {
            return None;
        };
        let batching = delivery
            .result
            .as_ref()
            .map_or(Duration::ZERO, |own| own.batching);
        self.durations.add(duration);
        self.ordering_times.add(duration.saturating_sub(batching));
        self.bytes_of_a_job = memory.0.memory_bytes() + memory.1.memory_bytes();
        self.memory.push(memory);
        Some(delivery)
    }

    /// Takes an order that is no longer needed, for its memory.
    pub(super) fn recycle(&mut self, finished: Finished) {
        if let Some(memory) = self.memory.last_mut() {
            memory.1.spare = finished;
        }
    }

    /// Starts on the wished order, unless another is under way.
    pub(super) fn order(&mut self, wish: &Wish) {
        if !self.is_running() {
            self.start(wish, None, None);
        }
    }

    /// Starts on an order for the frames that will draw it, if it is time for another.
    pub(super) fn order_ahead(&mut self, wish: &Wish, clock: &Clock) {
        let frames = clock.frames_for(self.typical_duration());
        if clock.frames_for(self.typical_duration().mul_f64(MARGIN)) > 1.0 {
            self.is_slow_until = clock.frame + ALLOWANCE_LASTS;
        }
        // Two jobs at once still give every frame an order of its own.
        let lanes = if clock.frame < self.is_slow_until {
            thread_count().min(2)
        } else {
            1
        };
        if frames <= lanes as f64 {
            let due = Some(clock.frame + lanes as u64);
            if self.running.len() < lanes && self.running.iter().all(|own| own.due < due) {
                self.start(wish, Some(clock.seconds_in(lanes as f64)), due);
            }
        } else if !self.is_running() {
            // It is drawn from when it comes until the next one does.
            self.start(
                wish,
                Some(clock.seconds_in(1.5 * frames).min(FARTHEST_FORECAST)),
                None,
            );
        }
    }

    /// `lead` is how many seconds ahead to look.
    fn start(&mut self, wish: &Wish, lead: Option<f64>, due: Option<u64>) {
        let (task, purpose) = (Arc::clone(&wish.task), wish.purpose.clone());
        let (begun, mut memory) = (Instant::now(), self.memory.pop().unwrap_or_default());
        let history = self.history.clone();
        let work = async move |budget: Budget| {
            let is_large = triangles_in(&task.snapshot.parts) >= SHARED_FROM;
            let budget =
                &budget.with_parallelism(budget.parallelism.only_if(is_large && due.is_none()));
            let forecast = lead.and_then(|lead| history.forecast(task.snapshot.time + lead));
            let ahead = forecast.and_then(|then| task.moved_to(then));
            let (is_forecast, task) = (ahead.is_some(), ahead.map_or(task, Arc::new));
            let (scratch, own) = &mut *memory;
            if !task.is_sweep() && scratch.sweep_bytes() > MOST_IDLE_BYTES {
                scratch.forget_sweep();
            }
            let result = task
                .run(&mut Workspace {
                    scratch,
                    own,
                    budget,
                    aim: Aim::ExactOrNothing,
                    is_for_later: lead.is_some(),
                })
                .await;
            (
                Delivery {
                    purpose,
                    is_forecast,
                    task,
                    result,
                },
                begun.elapsed(),
                memory,
            )
        };
        let job = Job::start(Queue::Orders, work);
        self.running.push(Running { job, due });
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.bytes_of_a_job * (self.memory.len() + self.running.len())
    }
}
