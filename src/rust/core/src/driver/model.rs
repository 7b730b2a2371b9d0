//! Models of the intensity that a test refits to each replicate.

use crate::geometry::events::Events;

/// Overwrites its second argument with the intensity, at every site, fitted to
/// the events. It owns whatever working space it needs.
pub type Fitter<'a> = Box<dyn FnMut(&Events, &mut Vec<f64>) + 'a>;

/// A model of the intensity that can be refitted to any pattern.
pub trait IntensityModel: Send + Sync {
    fn fitter(&self) -> Fitter<'_>;

    fn fit(&self, events: &Events) -> Vec<f64> {
        let mut intensity = Vec::new();
        self.fitter()(events, &mut intensity);
        intensity
    }
}

/// An intensity that was fitted elsewhere, and is only scaled to the number of events.
pub struct Given(pub Vec<f64>);

impl IntensityModel for Given {
    fn fitter(&self) -> Fitter<'_> {
        let total: f64 = self.0.iter().sum();
        Box::new(move |events, out| {
            out.clear();
            out.extend(self.0.iter().map(|value| value * (events.len() as f64 / total)));
        })
    }
}
