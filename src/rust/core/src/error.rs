//! Errors that a user can act on.

/// What went wrong, and the argument of the R function that caused it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    pub argument: &'static str,
    /// Completes a sentence that starts with the argument's name.
    pub cause: String,
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn new(argument: &'static str, cause: impl Into<String>) -> Self {
        Self { argument, cause: cause.into() }
    }
}

/// Checks that `bytes` can be allocated, because a failed allocation aborts
/// the process and would take R with it.
pub fn ensure_memory(argument: &'static str, bytes: usize) -> Result<()> {
    let mut probe = Vec::<u8>::new();
    let outcome = probe.try_reserve_exact(bytes);
    std::hint::black_box(&probe);
    outcome.map_err(|_| {
        let cause = format!(
            "needs about {} MB of memory, more than is available. \
             Use fewer pixels (`dimyx`), fewer events or fewer threads.",
            bytes >> 20
        );
        Error::new(argument, cause)
    })
}
