//! A bound on the time of one call of Z3, for the work that its resource counter misses.

use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// How long one thread has run.
#[derive(Clone, Copy)]
pub enum ThreadClock {
    Wall(Instant),
}

impl ThreadClock {
    pub fn of(_thread: &JoinHandle<()>) -> Self {
        Self::Wall(Instant::now())
    }

    fn read(self) -> Option<Duration> {
        let Self::Wall(start) = self;
        Some(start.elapsed())
    }
}

/// A moment on a thread's clock.
#[derive(Clone, Copy)]
pub struct Backstop {
    clock: ThreadClock,
    end: Duration,
}

impl Backstop {
    /// When the thread has run for `time` more.
    pub fn after(time: Duration, clock: ThreadClock) -> Self {
        let end = clock.read().unwrap_or_default() + time;
        Self { clock, end }
    }

    pub fn later_by(self, time: Duration) -> Self {
        let end = self.end + time;
        Self { end, ..self }
    }

    pub fn is_reached(self) -> bool {
        self.clock.read().is_none_or(|now| now >= self.end)
    }
}
