//! A coarse raster that tells at once whether most points are in a polygon.

use super::slabs::Slabs;
use super::{Frame, Point, Raster};

const SIDE: usize = 96;

#[derive(Debug)]
pub(super) struct Interior {
    raster: Raster,
    /// Whether each pixel is inside, or `None` if an edge may touch it.
    pixels: Vec<Option<bool>>,
}

impl Interior {
    pub fn new(frame: Frame, edges: &[[Point; 2]], slabs: &Slabs) -> Self {
        let raster = Raster::new(frame, SIDE, SIDE);
        let step = raster.step();
        let mut pixels = vec![Some(false); raster.count()];
        for &[a, b] in edges {
            // A piece of an edge is no longer than a pixel, so its frame meets few of them.
            let pieces = ((b.x - a.x) / step.x).abs().max(((b.y - a.y) / step.y).abs()).ceil();
            for piece in 0..pieces as u32 {
                let at = |k: u32| a + (b - a) * (f64::from(k) / pieces);
                let Frame { low, high } = Frame::around([at(piece), at(piece + 1)]);
                let (left, bottom) = raster.column_and_row(low - step * 0.01);
                let (right, top) = raster.column_and_row(high + step * 0.01);
                for column in left..=right {
                    pixels[column * SIDE + bottom..=column * SIDE + top].fill(None);
                }
            }
        }
        // Untouched pixels that adjoin are on one side of the boundary.
        let mut known = None;
        for (index, pixel) in pixels.iter_mut().enumerate() {
            known = known.filter(|_| index % SIDE > 0);
            known = pixel.map(|_| known.unwrap_or_else(|| slabs.contains(raster.centre(index))));
            *pixel = known;
        }
        Self { raster, pixels }
    }

    /// For a point of the frame, or `None` if it is near an edge.
    #[inline]
    pub fn contains(&self, p: Point) -> Option<bool> {
        self.pixels[self.raster.pixel(p)]
    }
}
