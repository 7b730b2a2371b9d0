//! Tells the host that an iteration stopped short, from whichever thread it ran on.

use std::sync::atomic::{AtomicBool, Ordering};

static UNCONVERGED: AtomicBool = AtomicBool::new(false);

pub fn unconverged() {
    UNCONVERGED.store(true, Ordering::Relaxed);
}

/// Has any iteration stopped short since the last call of this?
pub fn take_unconverged() -> bool {
    UNCONVERGED.swap(false, Ordering::Relaxed)
}
