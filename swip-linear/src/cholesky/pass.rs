//! The species that go through a matrix together, and their place in the work vectors.

use crate::simd::Lanes;

/// The work vectors hold `stride` species per tile. A pass has `count` of them, from `first` on.
#[derive(Clone, Copy)]
pub(super) struct Pass {
    pub matrix: usize,
    pub first: usize,
    pub count: usize,
    pub stride: usize,
}

impl Pass {
    #[inline(always)]
    pub fn get<const S: usize>(self, tiles: &[Lanes], tile: usize) -> &[Lanes; S] {
        let species = &tiles[tile * self.stride + self.first..][..S];
        species.try_into().expect("the slice has that length")
    }

    #[inline(always)]
    pub fn get_mut<const S: usize>(self, tiles: &mut [Lanes], tile: usize) -> &mut [Lanes; S] {
        let species = &mut tiles[tile * self.stride + self.first..][..S];
        species.try_into().expect("the slice has that length")
    }
}
