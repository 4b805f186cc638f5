//! A coarse raster that tells at once whether most points are in a polygon.

use super::slabs::Slabs;
use super::{Frame, Point, Raster};

const SIDE: usize = 96;

#[derive(Debug)]
pub(super) struct Interior {
    raster: Raster,
    /// Whether each pixel is inside, or `None` if an edge may touch it.
    pixels: Vec<Option<bool>>,
    /// How many rings of pixels, itself the first, are wholly inside round each one.
    depths: Vec<u8>,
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
        Self { raster, depths: depths(&pixels), pixels }
    }

    /// A distance within which a point of the polygon has no edge.
    #[inline]
    pub fn clearance(&self, p: Point) -> f64 {
        let step = self.raster.step();
        f64::from(self.depths[self.raster.pixel(p)].saturating_sub(1)) * step.x.min(step.y)
    }

    /// For a point of the frame, or `None` if it is near an edge.
    #[inline]
    pub fn contains(&self, p: Point) -> Option<bool> {
        self.pixels[self.raster.pixel(p)]
    }
}

/// The chessboard distance to a pixel that is not inside, by a sweep each way (Rosenfeld and Pfaltz
/// 1966). An edge touches or has passed every pixel on the raster's rim.
fn depths(pixels: &[Option<bool>]) -> Vec<u8> {
    let mut depths: Vec<u8> = pixels.iter().map(|&pixel| u8::from(pixel == Some(true))).collect();
    for is_first in [true, false] {
        for column in 1..SIDE - 1 {
            for index in column * SIDE + 1..(column + 1) * SIDE - 1 {
                let before = [1, SIDE - 1, SIDE, SIDE + 1].map(|back| depths[index - back]);
                let most = if is_first && depths[index] > 0 { u8::MAX } else { depths[index] };
                depths[index] = before.into_iter().fold(most, |least, depth| least.min(depth + 1));
            }
        }
        depths.reverse();
    }
    depths
}
