//! Random streams keyed by replicate, so that results do not depend on scheduling.

use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};

pub type Generator = rand::rngs::ChaCha8Rng;

/// A family of independent streams, keyed by a seed and a path of replicates' indices.
#[derive(Debug, Clone, Copy)]
pub struct Streams {
    /// Stands for the seed and all of the path but its last index.
    key: u64,
    /// One more than that index, or zero for the empty path.
    branch: u64,
}

/// No replicate has this index, so its stream is free to make keys.
const KEY_STREAM: usize = u32::MAX as usize;

impl Streams {
    pub fn new(seed: u64) -> Self {
        Self { key: seed, branch: 0 }
    }

    /// From the high and the low half of a seed.
    pub fn from_words([high, low]: [u32; 2]) -> Self {
        Self::new(u64::from(high) << 32 | u64::from(low))
    }

    /// The streams of the simulations nested in replicate `index`, at any depth.
    pub fn nested(self, index: usize) -> Self {
        let key = if self.branch == 0 { self.key } else { self.get(KEY_STREAM).random() };
        Self { key, branch: index as u64 + 1 }
    }

    /// The stream of replicate `index`.
    pub fn get(self, index: usize) -> Generator {
        let mut generator = Generator::seed_from_u64(self.key);
        generator.set_stream(self.branch << 32 | index as u64);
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

    #[test]
    fn every_path_has_its_own_streams() {
        let mut level = vec![Streams::new(7)];
        let mut firsts = Vec::new();
        for _ in 0..5 {
            for streams in &level {
                firsts.extend((0..3).map(|index| uniform(&mut streams.get(index)).to_bits()));
            }
            level = level.iter().flat_map(|own| (0..3).map(|index| own.nested(index))).collect();
        }
        assert_eq!(firsts.iter().collect::<std::collections::HashSet<_>>().len(), firsts.len());
    }
}
