//! The marked point bootstrap (Loh and Stein 2004, as used by Yau and Loh 2012).
//!
//! Each point is marked with its share of the summary function, which counts its neighbours
//! wherever they are. Blocks of points are resampled with their marks, so no pair is cut or made.

use std::ops::Range;

use super::{Incidents, Replicated};
use crate::data::{Domain, Pattern};
use crate::fitting::{Contrast, Minimiser, Posed, Sample};
use crate::random::{Streams, uniform};
use crate::{Error, Result, Task};

pub struct MarkedBootstrap<'a> {
    pub domain: &'a Domain,
    pub contrast: &'a Contrast,
    pub minimiser: &'a Minimiser,
    /// The numbers of columns and rows of blocks.
    pub blocks: [usize; 2],
    pub streams: Streams,
}

impl MarkedBootstrap<'_> {
    pub fn estimates(
        &self,
        pattern: &Pattern,
        indices: Range<usize>,
        task: &Task,
    ) -> Result<Replicated> {
        let (window, sample) = (&self.domain.window, &Sample::one(self.domain, pattern));
        let blocks = window.equal_blocks(self.blocks);
        let shares = task.quiet().map(blocks.len(), |index, task| {
            let size = pattern.points.iter().filter(|&&p| blocks[index].holds(p)).count();
            Ok((size as f64, self.contrast.share(window, pattern, blocks[index], task)?))
        })?;
        if shares.iter().filter(|(size, _)| *size > 0.0).count() < 2 {
            return Err(Error::input("All the points are in one block. Use more `blocks`."));
        }
        let pairs = |size: f64| size * (size - 1.0);
        Replicated::collect(indices, task, |_, index, task| {
            let rng = &mut self.streams.get(index);
            let mut redrawn = 0;
            let (size, mut curve) = loop {
                let mut size = 0.0;
                let mut curve = vec![0.0; shares[0].1.len()];
                for _ in 0..shares.len() {
                    let (more, share) = &shares[(uniform(rng) * shares.len() as f64) as usize];
                    size += more;
                    curve.iter_mut().zip(share).for_each(|(total, part)| *total += part);
                }
                if size >= 2.0 {
                    break (size, curve);
                }
                redrawn += 1;
            };
            curve.iter_mut().for_each(|value| *value *= pairs(pattern.len() as f64) / pairs(size));
            let criteria = &self.contrast.criteria_of(curve)?;
            let posed = Posed { size: [size, window.area()], ..Posed::new(sample, criteria) };
            let estimate = self.minimiser.minimise(posed, task)?;
            let incidents = Incidents { redrawn, ..Incidents::of(&estimate) };
            Ok((estimate.values, incidents))
        })
    }
}
