//! Stops a long computation when the user asks.
//!
//! Loops call [`check`] every few milliseconds. It unwinds, so that nothing in between needs to
//! know of interrupts, and every thread stops at its next check.

use std::cell::Cell;
use std::panic::{catch_unwind, resume_unwind, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// How often the host is asked.
const PERIOD: Duration = Duration::from_millis(50);

static STOPPING: AtomicBool = AtomicBool::new(false);

/// Says whether the user has asked to stop.
pub type Poll = fn() -> bool;

thread_local! {
    /// Set on the host's own thread alone, with the time to ask it next.
    static HOST: Cell<Option<(Poll, Instant)>> = const { Cell::new(None) };
}

struct Stopped;

pub fn check() {
    if let Some((poll, _)) = HOST.get().filter(|host| Instant::now() > host.1) {
        HOST.set(Some((poll, Instant::now() + PERIOD)));
        STOPPING.fetch_or(poll(), Ordering::Relaxed);
    }
    if STOPPING.load(Ordering::Relaxed) {
        resume_unwind(Box::new(Stopped));
    }
}

/// A [`check`] before one quick pass over `count` items. Short passes, as in replicates, skip it.
#[inline(always)]
pub fn before_pass(count: usize) {
    if count > 1 << 16 {
        check();
    }
}

/// The items, with a [`check`] after every so many.
pub fn checked<T>(items: impl Iterator<Item = T>, every: usize) -> impl Iterator<Item = T> {
    items.enumerate().map(move |(number, item)| {
        if number % every == every - 1 {
            check();
        }
        item
    })
}

/// The result of `work`, or `None` if `poll` stopped it. Only this thread calls `poll`.
pub fn watching<T>(poll: Poll, work: impl FnOnce() -> T) -> Option<T> {
    HOST.set(Some((poll, Instant::now() + PERIOD)));
    let outcome = catch_unwind(AssertUnwindSafe(work));
    HOST.set(None);
    if STOPPING.swap(false, Ordering::Relaxed) {
        return None;
    }
    Some(outcome.unwrap_or_else(|panic| resume_unwind(panic)))
}
