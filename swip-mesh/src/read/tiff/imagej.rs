//! The values that ImageJ gives to the numbers which it stores.

use super::description::ImageJ;
use super::samples::Samples;
use crate::MeshError;
use crate::read::Result;

/// The codes of ImageJ's calibration functions.
const STRAIGHT_LINE: f64 = 0.0;
const NO_FUNCTION: f64 = 20.0;

impl ImageJ {
    /// What is added to the stored numbers of a grey image.
    pub fn offset(&self, image: &Samples) -> Result<i32> {
        // ImageJ calibrates only images of up to 16 bits, and only if the values have a unit.
        if image.bits > 16 || self.text("vunit").is_none() {
            return Ok(0);
        }
        let line = [self.number("c0")?, self.number("c1")?];
        match (self.number("cf")?.unwrap_or(NO_FUNCTION), line) {
            (NO_FUNCTION, _) | (STRAIGHT_LINE, [None, _] | [Some(0.0), Some(1.0)]) => Ok(0),
            // It holds signed numbers as unsigned ones. Programs that copy its description may not.
            (STRAIGHT_LINE, [Some(-32768.0), Some(1.0)]) => {
                let is_shifted = image.bits == 16 && image.is_unsigned;
                Ok(if is_shifted { i16::MIN.into() } else { 0 })
            }
            _ => Err(MeshError::image(
                "ImageJ has calibrated its values, so either those or the stored numbers may be the \
                 labels; convert it to 32-bit for the former, or choose None in Analyze > Calibrate",
            )),
        }
    }
}
