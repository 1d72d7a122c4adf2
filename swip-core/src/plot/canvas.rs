//! A raster image with lines and text.

use std::io::{self, Write};
use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, ScaleFont};

pub(super) type Colour = [u8; 3];
pub(super) const INK: Colour = [30, 30, 30];

static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is valid")
});

/// The colour scale, viridis, at a fraction from 0 to 1.
pub(super) fn scale_colour(fraction: f64) -> Colour {
    colorous::VIRIDIS
        .eval_continuous(fraction.clamp(0.0, 1.0))
        .into_array()
}

/// Coordinates are in pixels from the top left corner.
pub(super) struct Canvas {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<Colour>,
}

impl Canvas {
    pub fn white(width: usize, height: usize) -> Self {
        Self {
            width,
            height,
            pixels: vec![[255; 3]; width * height],
        }
    }

    pub fn blend(&mut self, [x, y]: [i64; 2], colour: Colour, opacity: f64) {
        if (0..self.width as i64).contains(&x) && (0..self.height as i64).contains(&y) {
            for (old, new) in self.pixels[y as usize * self.width + x as usize]
                .iter_mut()
                .zip(colour)
            {
                *old = (f64::from(*old)
                    + opacity.clamp(0.0, 1.0) * (f64::from(new) - f64::from(*old))
                    + 0.5) as u8;
            }
        }
    }

    pub fn fill(&mut self, [left, top]: [i64; 2], [width, height]: [i64; 2], colour: Colour) {
        for y in top..top + height {
            (left..left + width).for_each(|x| self.blend([x, y], colour, 1.0));
        }
    }

    /// A smooth line one pixel wide. Only the part on the canvas costs time.
    pub fn line(&mut self, a: [f64; 2], b: [f64; 2], colour: Colour, opacity: f64) {
        let major = usize::from((b[1] - a[1]).abs() > (b[0] - a[0]).abs());
        let (minor, limit) = (1 - major, [self.width, self.height][major] as f64);
        let slope = (b[minor] - a[minor]) / (b[major] - a[major]);
        let [first, last] = [a[major].min(b[major]), a[major].max(b[major])]
            .map(|end| end.clamp(0.0, limit).round() as i64);
        for along in first..last {
            let across = a[minor] + slope * (along as f64 + 0.5 - a[major]) - 0.5;
            let share = across - across.floor();
            for (offset, share) in [(0.0, 1.0 - share), (1.0, share)] {
                let mut pixel = [along; 2];
                pixel[minor] = (across.floor() + offset) as i64;
                self.blend(pixel, colour, opacity * share);
            }
        }
    }

    pub fn paste(&mut self, other: &Self, [left, top]: [usize; 2]) {
        for (y, row) in other.pixels.chunks(other.width).enumerate() {
            self.pixels[(top + y) * self.width + left..][..other.width].copy_from_slice(row);
        }
    }

    /// Text whose middle line is at `y`. `anchor` is 0 to start at `x`, 0.5 to centre, 1 to end there.
    pub fn text(&mut self, text: &str, [x, y]: [f64; 2], size: f32, anchor: f32) {
        let font = FONT.as_scaled(size);
        let width: f32 = text.chars().map(|c| font.h_advance(font.glyph_id(c))).sum();
        let mut pen = ab_glyph::point(x as f32 - anchor * width, (y as f32 + 0.31 * size).round());
        for id in text.chars().map(|c| font.glyph_id(c)) {
            if let Some(outline) = font.outline_glyph(id.with_scale_and_position(size, pen)) {
                let corner = outline.px_bounds().min;
                outline.draw(|x, y, cover| {
                    self.blend(
                        [
                            corner.x as i64 + i64::from(x),
                            corner.y as i64 + i64::from(y),
                        ],
                        INK,
                        cover.into(),
                    )
                });
            }
            pen.x += font.h_advance(id);
        }
    }

    pub fn write_png(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(out, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        Ok(writer.finish()?)
    }
}
