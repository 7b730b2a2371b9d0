//! Prints the seconds that one thread takes to draw a pattern: the least that a
//! replicate could cost. Reads a square image of events per pixel from standard
//! input. `bench/run` calls it.

use ppgof_core::driver::{null::poisson::PoissonNull, null::NullModel};
use ppgof_core::geometry::{events::Events, grid::Grid};
use ppgof_core::runtime::stream::Seed;
use std::{error::Error, hint::black_box, io, sync::Arc, time::Instant};

const DRAWS: usize = 200_000;

fn main() -> Result<(), Box<dyn Error>> {
    let text = io::read_to_string(io::stdin())?;
    let intensity = text.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>()?;
    let side = intensity.len().isqrt();
    let grid = Grid::new([side; 2], [1.0; 2], [[0.0, side as f64]; 2], 0..intensity.len());
    let null = PoissonNull::new(Arc::new(grid.map_err(|error| error.cause)?), intensity);
    let (mut events, start) = (Events::default(), Instant::now());
    for replicate in 0..DRAWS {
        null.draw(&mut Seed::new(1).stream(replicate), black_box(&mut events));
    }
    println!("{}", start.elapsed().as_secs_f64() / DRAWS as f64);
    Ok(())
}
