//! Parallel loops on a pool that lives for one call.
//!
//! rayon's global pool hangs in a forked child, and would leave threads behind
//! after an interrupt. Nothing in this crate may use it.

use std::sync::Mutex;

/// Starting a pool takes about as long as this many operations.
const START_COST: f64 = 1e6;

#[derive(Debug, Clone, Copy)]
pub struct Threads(usize);

impl Threads {
    pub const ONE: Self = Self(1);

    pub fn new(count: usize) -> Self {
        Self(count.max(1))
    }

    pub fn count(self) -> usize {
        self.0
    }

    /// These threads if `operations` repay starting them, otherwise one.
    pub fn for_work(self, operations: f64) -> Self {
        if operations > START_COST {
            self
        } else {
            Self::ONE
        }
    }

    /// `work` for each number below `count`.
    pub fn map<T: Send>(self, count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
        let mut out: Vec<Option<T>> = (0..count).map(|_| None).collect();
        self.for_chunks(&mut out, 1, || |k, out: &mut [Option<T>]| out[0] = Some(work(k)));
        out.into_iter().flatten().collect()
    }

    /// Hands each chunk of `out`, with its number, to a worker. `worker` is
    /// called once per thread, so what it allocates is reused between chunks.
    pub fn for_chunks<T: Send, W: FnMut(usize, &mut [T])>(
        self,
        out: &mut [T],
        size: usize,
        worker: impl Fn() -> W + Sync,
    ) {
        let count = self.0.min(out.len().div_ceil(size));
        let chunks = Mutex::new(out.chunks_mut(size).enumerate());
        let next = || chunks.lock().ok()?.next();
        let drain = || {
            let mut work = worker();
            while let Some((number, chunk)) = next() {
                super::interrupt::check();
                work(number, chunk);
            }
        };
        let pooled = count > 1
            && rayon::ThreadPoolBuilder::new()
                .num_threads(count - 1)
                .build_scoped(
                    |thread| thread.run(),
                    |pool| {
                        pool.in_place_scope(|scope| {
                            scope.spawn_broadcast(|_, _| drain());
                            drain();
                        })
                    },
                )
                .is_ok();
        // The system may refuse new threads; the answer is the same without them.
        if !pooled {
            drain();
        }
    }
}
