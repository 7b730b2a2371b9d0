//! Vector instructions, chosen at run time.
//!
//! Hot loops are plain Rust over fixed-size arrays, compiled once for the
//! baseline processor and once for AVX2. Neither version fuses or reorders
//! operations, so both give the same bits.

use std::sync::atomic::{AtomicBool, Ordering};

/// Elements handled per step: enough independent sums to hide their latency.
pub const LANES: usize = 16;

static PORTABLE: AtomicBool = AtomicBool::new(false);

/// Forces the baseline code, for tests and benchmarks.
pub fn set_portable(portable: bool) {
    PORTABLE.store(portable, Ordering::Relaxed);
}

/// Runs `work` with the best instruction set. Only inlined code benefits, so
/// mark the closure and what it calls `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    let arch =
        if PORTABLE.load(Ordering::Relaxed) { pulp::Arch::Scalar } else { pulp::Arch::new() };
    arch.dispatch(work)
}

/// `std::array::from_fn`, which the compiler does not always inline, and so does not vectorise.
#[inline(always)]
pub fn array_of<T: Copy + Default, const N: usize>(mut value: impl FnMut(usize) -> T) -> [T; N] {
    let mut values = [T::default(); N];
    for (i, slot) in values.iter_mut().enumerate() {
        *slot = value(i);
    }
    values
}

/// The `N` values that start at `start`, with one bounds check.
#[inline(always)]
pub fn lanes<const N: usize>(values: &[f64], start: usize) -> &[f64; N] {
    values[start..start + N].try_into().expect("N values")
}

#[inline(always)]
pub fn lanes_mut<const N: usize>(values: &mut [f64], start: usize) -> &mut [f64; N] {
    (&mut values[start..start + N]).try_into().expect("N values")
}

/// `sum += factor * values`, lane by lane.
#[inline(always)]
pub fn add_scaled<const N: usize>(sum: &mut [f64; N], factor: f64, values: &[f64; N]) {
    *sum = array_of(|i| sum[i] + factor * values[i]);
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let whole = a.len() - a.len() % LANES;
    let mut sum = [0.0; LANES];
    for (a, b) in a.chunks_exact(LANES).zip(b.chunks_exact(LANES)) {
        sum = array_of(|i| sum[i] + a[i] * b[i]);
    }
    let rest: f64 = a[whole..].iter().zip(&b[whole..]).map(|(a, b)| a * b).sum();
    sum.iter().sum::<f64>() + rest
}

/// A sum whose additions do not wait for each other.
pub fn sum(values: &[f64]) -> f64 {
    let chunks = values.chunks_exact(LANES);
    let rest: f64 = chunks.remainder().iter().sum();
    let lanes = chunks.fold([0.0; LANES], |sum, v| array_of(|i| sum[i] + v[i]));
    lanes.iter().sum::<f64>() + rest
}

/// The exponential to a relative 1e-11, for arguments clamped to +-700.
/// Unlike `f64::exp` it has no call or branch, so loops over it vectorise.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    // Adding 1.5 * 2^52 rounds to an integer and leaves it in the low bits.
    const ROUND: f64 = 6_755_399_441_055_744.0;
    const FACTORIALS: [f64; 10] =
        [362_880.0, 40_320.0, 5_040.0, 720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0];
    let x = x.clamp(-700.0, 700.0);
    let shifted = x * std::f64::consts::LOG2_E + ROUND;
    let rest = x - (shifted - ROUND) * std::f64::consts::LN_2;
    let series = FACTORIALS.iter().fold(0.0, |sum, f| sum * rest + 1.0 / f);
    series * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52)
}
