//! Algorithm 2 of Borrajo et al. (2024).

use crate::driver::{calibrate::MonteCarlo, model::IntensityModel, null::independent::Support};
use crate::geometry::events::Events;

/// Its steps 3 and 4: the bootstrap that treats one replicate of the `first` stage as the data,
/// with `pilot` fitted to it.
pub fn second_stage(
    first: &MonteCarlo<Events>,
    replicate: usize,
    pilot: &dyn IntensityModel,
    support: &Support,
) -> MonteCarlo<Events> {
    let mut events = Events::default();
    first.null.draw(&mut first.seed.stream(replicate), &mut events);
    MonteCarlo {
        statistic: first.statistic.clone(),
        null: support.null(pilot.fit(&events)),
        seed: first.seed.below(replicate),
    }
}
