//! The descriptions on a file's first image, by the program whose conventions they follow.

use super::directory::{Directory, Tag};
use crate::ReadOptions;
use crate::read::Result;

const DESCRIPTION: Tag = Tag(270, "ImageDescription");

/// Micro-Manager writes two: one of OME, and one of ImageJ.
#[derive(Default)]
pub(super) struct Description {
    pub imagej: Option<ImageJ>,
    /// The XML.
    pub ome: Option<String>,
    pub array: Option<Array>,
}

/// Lines of `key=value`.
pub(super) struct ImageJ(String);

/// The array that tifffile was given.
pub(super) struct Array {
    pub shape: Vec<usize>,
    /// Whether only its first slice has tags.
    pub is_truncated: bool,
}

impl Description {
    pub fn read(page: &Directory<'_>, options: &ReadOptions) -> Result<Self> {
        let mut texts = page.each(DESCRIPTION)?;
        if options.second_release {
            texts = Vec::from_iter(texts.pop());
        }
        let mut description = Self::default();
        for text in texts {
            let text = String::from_utf8_lossy(text);
            let text = text.trim_end_matches('\0');
            if text.starts_with("ImageJ=") {
                description.imagej = Some(ImageJ(text.to_owned()));
            } else if text.trim_end().ends_with("OME>") {
                description.ome = Some(text.to_owned());
            } else if let Some(list) = text.strip_prefix("{\"shape\": [") {
                let sizes = list.split(']').next().unwrap_or_default().split(',');
                description.array = Some(Array {
                    shape: sizes.filter_map(|size| size.trim().parse().ok()).collect(),
                    is_truncated: text.contains("\"truncated\": true") && !options.second_release,
                });
            }
        }
        Ok(description)
    }
}

impl ImageJ {
    pub fn text(&self, key: &str) -> Option<&str> {
        let mut lines = self.0.lines();
        let value = lines.find_map(|line| line.strip_prefix(key)?.strip_prefix('='));
        value.map(|value| value.trim_end_matches('\0'))
    }

    pub fn number(&self, key: &str) -> Result<Option<f64>> {
        number(key, self.text(key))
    }
}

pub(super) fn number(key: &str, text: Option<&str>) -> Result<Option<f64>> {
    let parse = |text: &str| {
        let value = text.trim().parse().ok().filter(|x: &f64| x.is_finite());
        value.ok_or_else(|| {
            crate::MeshError::image(format!("its {key} is {text:?}, which is no number"))
        })
    };
    text.map(parse).transpose()
}
