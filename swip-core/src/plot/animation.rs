//! Animated GIFs.

use std::collections::HashMap;
use std::path::Path;
use std::{fmt, io};

use swip_kinetics::Model;

use super::axis::extent;
use super::canvas::{Colour, scale_colour};
use super::shortcuts::overview;
use crate::error::FileError;
use crate::file::write_atomically;
use crate::solution::State;
use crate::{Error, SolutionOf};

/// Of a GIF's 256 colours, these are greys for the text; the rest sample the colour scale.
const GREYS: usize = 32;
/// In hundredths of a second.
const FRAME_DELAY: u16 = 10;

/// Snapshots of a run, to be drawn as an animation with one colour range per species.
#[derive(Clone, Default)]
pub struct Animation {
    frames: Vec<State>,
}

impl Animation {
    /// An animation with no frames.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a frame, and keeps a copy of the solution for it.
    pub fn record<M: Model>(&mut self, solution: &impl SolutionOf<M>) {
        self.frames.push(solution.contents().0.whole().into_owned());
    }

    /// Draws the frames as [`Solution::write_png`](crate::Solution::write_png) would, ten a second, in a loop.
    ///
    /// # Errors
    /// If there is no frame, the frames differ in layout, or the file cannot be written.
    pub fn write_gif(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let refuse = |reason| FileError::Picture {
            path: path.into(),
            reason,
        };
        let layout = |state: &State| {
            (
                state.discretisation.species_count(),
                state.space().mesh.bounds(),
            )
        };
        let first = self.frames.first().ok_or(refuse("no frame was recorded"))?;
        if self
            .frames
            .iter()
            .any(|frame| layout(frame) != layout(first))
        {
            return Err(refuse("the frames have different species or domains").into());
        }
        let range = |species| {
            extent(self.frames.iter().flat_map(|frame| frame.range(species))).unwrap_or_default()
        };
        let ranges: Vec<_> = (0..layout(first).0).map(range).collect();
        let draw = |frame| {
            overview(frame, |species| ranges[species])
                .panel_size(360)
                .draw(path)
        };
        let size = draw(first).map(|canvas| [canvas.width as u16, canvas.height as u16])?;

        let grey = |level: usize| [(level * 255 / (GREYS - 1)) as u8; 3];
        let scale = (0..256 - GREYS).map(|level| scale_colour(level as f64 / (255 - GREYS) as f64));
        let palette: Vec<Colour> = (0..GREYS).map(grey).chain(scale).collect();
        let mut known = HashMap::new();
        write_atomically(path, |out| {
            let mut encoder = gif::Encoder::new(out, size[0], size[1], palette.as_flattened())
                .map_err(io::Error::other)?;
            encoder
                .set_repeat(gif::Repeat::Infinite)
                .map_err(io::Error::other)?;
            for frame in &self.frames {
                let pixels = draw(frame).map_err(io::Error::other)?.pixels.into_iter();
                let indices: Vec<u8> = pixels
                    .map(|colour| {
                        *known
                            .entry(colour)
                            .or_insert_with(|| nearest(&palette, colour))
                    })
                    .collect();
                let frame = gif::Frame {
                    delay: FRAME_DELAY,
                    ..gif::Frame::from_indexed_pixels(size[0], size[1], indices, None)
                };
                encoder.write_frame(&frame).map_err(io::Error::other)?;
            }
            encoder.into_inner().map(drop).map_err(io::Error::other)
        })
    }
}

fn nearest(palette: &[Colour], colour: Colour) -> u8 {
    let distance = |index: &u8| {
        palette[usize::from(*index)]
            .iter()
            .zip(colour)
            .map(|(a, b)| u32::from(a.abs_diff(b)).pow(2))
            .sum::<u32>()
    };
    (0..=u8::MAX).min_by_key(distance).unwrap_or(0)
}

impl fmt::Debug for Animation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Animation")
            .field("frames", &self.frames.len())
            .finish()
    }
}
