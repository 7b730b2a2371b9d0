//! Counting sort.

use crate::runtime::interrupt::checked;

/// Orders the items `0..count` by their key, which is below `keys`. Returns
/// where each key's items start, with the total last, and the items.
pub fn group_by(keys: usize, count: usize, key: impl Fn(usize) -> usize) -> (Vec<usize>, Vec<u32>) {
    let mut starts = vec![0; keys + 2];
    for item in checked(0..count, 1 << 16) {
        starts[key(item) + 2] += 1;
    }
    for k in 2..starts.len() {
        starts[k] += starts[k - 1];
    }
    let mut order = vec![0; count];
    for item in checked(0..count, 1 << 16) {
        let slot = &mut starts[key(item) + 1];
        order[*slot] = item as u32;
        *slot += 1;
    }
    starts.pop();
    (starts, order)
}
