//! A point's factor in the conditional intensity, as a fold over its neighbours.
//!
//! Chains and pseudolikelihoods find the neighbours in their own ways, and share this.

#[derive(Debug, Clone, Copy)]
pub struct Neighbour {
    pub squared: f64,
    /// The time between the two.
    pub time_lag: f64,
    /// Its own neighbours under a saturating term, but for the point.
    pub others: u32,
}

impl Neighbour {
    /// For a term that sees only distances.
    #[inline]
    pub fn at(squared: f64) -> Self {
        Self { squared, time_lag: 0.0, others: 0 }
    }
}

pub trait Factor {
    /// All that the factor needs to know of some neighbours.
    type Tally: Copy + PartialEq;
    const ALONE: Self::Tally;

    fn add(&self, tally: Self::Tally, neighbour: Neighbour) -> Self::Tally;

    fn value(&self, tally: Self::Tally) -> f64;

    #[inline]
    fn tally(&self, neighbours: impl Iterator<Item = Neighbour>) -> Self::Tally {
        neighbours.fold(Self::ALONE, |tally, neighbour| self.add(tally, neighbour))
    }

    #[inline]
    fn among(&self, neighbours: impl Iterator<Item = Neighbour>) -> f64 {
        self.value(self.tally(neighbours))
    }
}

/// The product of a function of the squared distance over the neighbours.
pub struct Pairwise<F>(pub F);

impl<F: Fn(f64) -> f64> Factor for Pairwise<F> {
    type Tally = f64;
    const ALONE: f64 = 1.0;

    #[inline]
    fn add(&self, product: f64, neighbour: Neighbour) -> f64 {
        product * self.0(neighbour.squared)
    }

    #[inline]
    fn value(&self, product: f64) -> f64 {
        product
    }
}
