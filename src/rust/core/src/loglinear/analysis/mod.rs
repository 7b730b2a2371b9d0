//! Our own tests. Each joins residuals, their dependence, a statistic and its null model.

mod attributes;
pub mod calendar;
pub mod dealt_maps;
pub mod effects;
pub mod far_pairs;
pub mod groups;
pub mod places;
pub mod recurrence;
pub mod roughness;
pub mod share;
pub mod shifts;

use crate::geometry::domain::Domain;

/// Why a p-value that allows for clusters cannot be relied on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Doubt {
    /// There are only this many events.
    Events(usize),
    /// The window holds too few independent patches of events.
    Patches,
    /// The map has only this many independent patches.
    Smooth(f64),
}

const FEWEST_EVENTS: usize = 20;

/// Blocks add up their evidence, while patterns that are compared each need their own.
fn too_few_events(domain: &Domain) -> Option<Doubt> {
    let count = domain.groups().iter().map(|sites| sites.len()).min().unwrap_or(0);
    (count < FEWEST_EVENTS).then_some(Doubt::Events(count))
}
