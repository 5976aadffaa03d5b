//! How the process ends: with a status, or after Ctrl-C by that signal.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::smt::Budget;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// A budget that the first Ctrl-C ends, so that the run can report what it has. The second ends the
/// process.
pub fn interruptible() -> Budget {
    let budget = Budget::default();
    let shared = budget.clone();
    // Without a handler, Ctrl-C still stops the run, only without a report.
    let _ = ctrlc::set_handler(move || {
        if INTERRUPTED.swap(true, Ordering::SeqCst) {
            exit(3);
        }
        shared.cancel();
    });
    budget
}

/// Ends the process without running Z3's destructors, since a thread may still be inside Z3. All
/// output is flushed.
pub fn exit(status: i32) -> ! {
    // A shell leaves a loop only if the program in it dies by the signal.
    #[cfg(unix)]
    if INTERRUPTED.load(Ordering::SeqCst) {
        // SAFETY: neither call takes a pointer, and the default action runs no code of this
        // process.
        unsafe {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            libc::raise(libc::SIGINT);
        }
    }
    // SAFETY: it takes no pointer, and does not return.
    unsafe { libc::_exit(status) }
}
