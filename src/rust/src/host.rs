//! What is asked of R itself. All the package's unsafe code is here.

use extendr_api::{GetSexp, Length, Rinternals, Robj};
use std::ffi::{c_int, c_void};
use std::ops::Deref;

extern "C" {
    fn REAL_RO(vector: *mut c_void) -> *const f64;
    fn R_CheckUserInterrupt();
    fn R_ToplevelExec(work: unsafe extern "C" fn(*mut c_void), data: *mut c_void) -> c_int;
}

/// Has the user pressed Ctrl-C? R then forgets that, so the caller must signal it again.
pub fn interrupted() -> bool {
    unsafe extern "C" fn check(_: *mut c_void) {
        R_CheckUserInterrupt();
    }
    // SAFETY: only R's thread polls, and R's jump ends in R_ToplevelExec, above no Rust value.
    unsafe { R_ToplevelExec(check, std::ptr::null_mut()) == 0 }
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
