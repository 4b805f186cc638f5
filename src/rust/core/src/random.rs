//! Random streams keyed by replicate, so that results do not depend on scheduling.

use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};

pub type Generator = rand::rngs::ChaCha8Rng;

/// A family of independent streams drawn from one seed.
#[derive(Debug, Clone, Copy)]
pub struct Streams {
    seed: u64,
    level: u64,
}

impl Streams {
    pub fn new(seed: u64) -> Self {
        Self { seed, level: 0 }
    }

    /// The streams of the simulations nested in replicate `index`.
    pub fn nested(self, index: usize) -> Self {
        Self { level: index as u64 + 1, ..self }
    }

    /// The stream of replicate `index`.
    pub fn get(self, index: usize) -> Generator {
        let mut generator = Generator::seed_from_u64(self.seed);
        generator.set_stream(self.level << 32 | index as u64);
        generator
    }
}

/// Uniform on [0, 1).
#[inline]
pub fn uniform(rng: &mut Generator) -> f64 {
    rng.random()
}

#[inline]
pub fn normal(rng: &mut Generator) -> f64 {
    rng.sample(StandardNormal)
}

#[inline]
pub fn exponential(rng: &mut Generator) -> f64 {
    rng.sample(Exp1)
}

/// A Poisson count. A mean of zero is allowed, which `rand_distr` refuses.
pub fn poisson(rng: &mut Generator, mean: f64) -> usize {
    if mean <= 0.0 {
        return 0;
    }
    rand_distr::Poisson::new(mean).map_or(usize::MAX, |law| rng.sample::<f64, _>(law) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn streams_repeat_and_differ() {
        let first = |streams: Streams, index| uniform(&mut streams.get(index));
        let streams = Streams::new(7);
        assert_eq!(first(streams, 3), first(streams, 3));
        assert_ne!(first(streams, 3), first(streams, 4));
        assert_ne!(first(streams, 0), first(streams.nested(0), 0));
        assert_ne!(first(streams, 0), first(Streams::new(8), 0));
    }
}
