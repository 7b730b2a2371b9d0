//! The constants that were set by simulation. `inst/studies/constants.R` scales each in turn, to
//! show what it trades.

use std::sync::RwLock;

static SCALED: RwLock<Option<(String, f64)>> = RwLock::new(None);

/// A constant's name and its value.
pub struct Tuned(pub &'static str, pub f64);

impl Tuned {
    pub fn get(&self) -> f64 {
        match SCALED.read().as_deref() {
            Ok(Some((name, factor))) if name == self.0 => self.1 * factor,
            _ => self.1,
        }
    }
}

/// Multiplies the named constant by a factor, and restores any other.
pub fn scale(change: Option<(String, f64)>) {
    if let Ok(mut scaled) = SCALED.write() {
        *scaled = change;
    }
}
