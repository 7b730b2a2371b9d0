//! What is asked of R itself. All the package's unsafe code is here.

use extendr_api::{GetSexp, Length, Operators, Pairlist, Rinternals, Robj};
use std::cell::RefCell;
use std::ffi::c_void;
use std::ops::Deref;

extern "C" {
    fn REAL_RO(vector: *mut c_void) -> *const f64;
}

thread_local! {
    /// The R function that shows progress, and says whether to stop.
    pub static POLL: RefCell<Option<Robj>> = const { RefCell::new(None) };
}

/// Has the user pressed Ctrl-C, or has a time limit passed? Only R's thread has a `POLL`, and any
/// jump out of it ends in this call.
pub fn interrupted() -> bool {
    let stop = |poll: Robj| poll.call(Pairlist::new()).ok().and_then(|stop| stop.as_bool());
    POLL.with_borrow(Clone::clone).is_some_and(|poll| stop(poll) != Some(false))
}

/// A vector of doubles, read where R holds it. extendr asks for a pointer to write to, which
/// makes R copy a vector that shares its memory with another.
#[derive(Clone)]
pub struct Numbers {
    owner: Robj,
    start: *const f64,
    length: usize,
}

// SAFETY: other threads only read the doubles, which `owner` keeps alive and unchanged. They end
// before the call that lent them the vector does, so `owner` is dropped on R's thread.
unsafe impl Send for Numbers {}
unsafe impl Sync for Numbers {}

impl Numbers {
    pub fn new(value: &Robj) -> Option<Self> {
        // SAFETY: the value is a vector of doubles.
        let start = value.is_real().then(|| unsafe { REAL_RO(value.get().cast()) })?;
        Some(Self { owner: value.clone(), start, length: value.len() })
    }

    pub fn columns(&self) -> usize {
        self.owner.ncols()
    }
}

impl Deref for Numbers {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        if self.length == 0 {
            return &[];
        }
        // SAFETY: R does not move a vector, and this one has `length` doubles.
        unsafe { std::slice::from_raw_parts(self.start, self.length) }
    }
}

impl AsRef<[f64]> for Numbers {
    fn as_ref(&self) -> &[f64] {
        self
    }
}
