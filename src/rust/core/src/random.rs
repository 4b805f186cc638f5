//! Random streams keyed by replicate, so that results do not depend on scheduling.

use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};

/// With 256 bits of state, streams that start at unrelated states never meet.
pub type Generator = rand::rngs::Xoshiro256PlusPlus;

/// A family of independent streams, keyed by a seed and a path of replicates' indices.
#[derive(Debug, Clone, Copy)]
pub struct Streams {
    /// A hash of the seed and the path.
    key: [u64; 2],
}

const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// The finaliser of SplitMix64 (Steele, Lea and Flood 2014), which is one to one.
#[inline(always)]
pub(crate) fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(GOLDEN_GAMMA);
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}

impl Streams {
    pub fn new(seed: u64) -> Self {
        Self { key: [mix(seed), mix(mix(seed))] }
    }

    /// From the high and the low half of a seed.
    pub fn from_words([high, low]: [u32; 2]) -> Self {
        Self::new(u64::from(high) << 32 | u64::from(low))
    }

    /// The streams of the simulations nested in replicate `index`, at any depth.
    pub fn nested(self, index: usize) -> Self {
        let first = mix(self.key[0] ^ mix(index as u64));
        Self { key: [mix(self.key[1] ^ first), first] }
    }

    /// The stream of replicate `index`.
    pub fn get(self, index: usize) -> Generator {
        let [a, b] = self.nested(index).key;
        let words = [a, b, mix(!a), mix(!b)].map(u64::to_le_bytes);
        Generator::from_seed(words.as_flattened().try_into().expect("four words"))
    }
}

/// Uniform on [0, 1).
#[inline]
pub fn uniform(rng: &mut Generator) -> f64 {
    rng.random()
}

/// Uniform on the whole numbers below `count`, but for a relative `count / 2^64`.
#[inline]
pub fn below(rng: &mut Generator, count: usize) -> usize {
    ((u128::from(rng.random::<u64>()) * count as u128) >> 64) as usize
}

#[inline]
pub fn normal(rng: &mut Generator) -> f64 {
    rng.sample(StandardNormal)
}

#[inline]
pub fn exponential(rng: &mut Generator) -> f64 {
    rng.sample(Exp1)
}

/// A short run of SplitMix64 from a random start. No word depends on the one before it, so loops
/// over them vectorise.
#[derive(Clone, Copy)]
pub struct Words(u64);

impl Words {
    pub fn new(rng: &mut Generator) -> Self {
        Self(rng.random())
    }

    #[inline(always)]
    pub fn get(self, index: usize) -> u64 {
        mix(self.0.wrapping_add(GOLDEN_GAMMA.wrapping_mul(index as u64)))
    }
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
            level = level
                .iter()
                .flat_map(|streams| (0..3).map(|index| streams.nested(index)))
                .collect();
        }
        assert_eq!(firsts.iter().collect::<std::collections::HashSet<_>>().len(), firsts.len());
    }
}
