//! A bound on the time of one call of Z3, for the work that its resource counter misses.
//!
//! This is the only place where a clock can change an answer short of the user's own time limit.
//! On Linux it reads the processor time of Z3's thread, which stands still while that thread waits
//! for a core, so a busy machine cuts off no more than an idle one. Elsewhere it reads the wall.

use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// How long one thread has run.
#[derive(Clone, Copy)]
pub enum ThreadClock {
    #[cfg(target_os = "linux")]
    Processor(libc::clockid_t),
    Wall(Instant),
}

impl ThreadClock {
    #[cfg(target_os = "linux")]
    pub fn of(thread: &JoinHandle<()>) -> Self {
        use std::os::unix::thread::JoinHandleExt;

        let mut clock = 0;
        // SAFETY: the handle keeps the thread's id valid, and `clock` is there to be written.
        match unsafe { libc::pthread_getcpuclockid(thread.as_pthread_t() as _, &mut clock) } {
            0 => Self::Processor(clock),
            _ => Self::Wall(Instant::now()),
        }
    }

    #[cfg(not(target_os = "linux"))]
    pub fn of(_thread: &JoinHandle<()>) -> Self {
        Self::Wall(Instant::now())
    }

    /// `None` once the thread has ended.
    fn read(self) -> Option<Duration> {
        match self {
            #[cfg(target_os = "linux")]
            Self::Processor(clock) => {
                let mut time = libc::timespec::default();
                // SAFETY: `time` is there to be written, and a stale clock is only an error.
                let status = unsafe { libc::clock_gettime(clock, &mut time) };
                (status == 0).then(|| Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
            }
            Self::Wall(start) => Some(start.elapsed()),
        }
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

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::sync::mpsc;

    use super::*;

    #[test]
    fn a_thread_reaches_its_backstop_by_working_and_not_by_waiting() {
        let (start, waiting) = mpsc::channel::<Backstop>();
        let thread = std::thread::spawn(move || {
            let backstop = waiting.recv().unwrap();
            while !backstop.is_reached() {}
        });
        let backstop = Backstop::after(Duration::from_millis(20), ThreadClock::of(&thread));
        std::thread::sleep(Duration::from_millis(40));
        assert!(!backstop.is_reached());
        start.send(backstop).unwrap();
        thread.join().unwrap();
    }
}
