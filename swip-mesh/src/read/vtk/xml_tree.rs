//! Finds the pieces and data arrays in the markup of a VTK XML file, and decodes nothing.

use std::collections::BTreeMap;
use std::ops::Range;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::MeshError;
use crate::read::scanner::Scanner;
use crate::read::{Result, whole};

#[derive(Default)]
pub(super) struct Element {
    attributes: BTreeMap<String, String>,
    /// Where it starts in the markup.
    pub position: usize,
    /// The name of the element around it.
    pub parent: String,
    /// Where its own text lies in the markup.
    pub text: Vec<Range<usize>>,
}

impl Element {
    pub fn get(&self, name: &str) -> &str {
        self.attributes.get(name).map_or("", |value| value.trim())
    }
}

#[derive(Default)]
pub(super) struct Tree<'a> {
    pub markup: &'a str,
    pub root: Element,
    /// Each with its data arrays.
    pub pieces: Vec<(Element, Vec<Element>)>,
    /// The data arrays of the whole grid.
    pub fields: Vec<Element>,
    pub appended: Option<Element>,
}

impl<'a> Tree<'a> {
    /// `markup` is a whole file, or ends with the tag that opens the appended data.
    pub fn parse(markup: &'a str) -> Result<Self> {
        let mut tree = Self {
            markup,
            ..Self::default()
        };
        let mut reader = Reader::from_str(markup);
        let mut open: Vec<String> = Vec::new();
        loop {
            let position = reader.buffer_position() as usize;
            let event = reader.read_event().map_err(|error| {
                tree.error(
                    position,
                    format!("the XML is damaged or cut short: {error}"),
                )
            })?;
            match &event {
                Event::Start(tag) | Event::Empty(tag) => {
                    tree.add(tag, position, &open)?;
                    if matches!(event, Event::Start(_)) {
                        open.push(tag.name().0.chars().take(32).collect());
                    }
                }
                Event::End(_) => _ = open.pop(),
                Event::Text(_) => {
                    if let [around @ .., tag] = &open[..]
                        && tag == "DataArray"
                        && let Some(array) = tree.arrays_in(around).and_then(|all| all.last_mut())
                    {
                        array.text.push(position..reader.buffer_position() as usize);
                    }
                }
                Event::Eof => break,
                _ => {}
            }
        }
        match open.last() {
            Some(name) if tree.appended.is_none() => Err(tree.error(
                markup.len(),
                format!("the file is cut short inside <{name}>"),
            )),
            _ if tree.root.get("type").is_empty() => {
                Err(tree.error(0, "expected <VTKFile type=...>"))
            }
            _ => Ok(tree),
        }
    }

    fn add(&mut self, tag: &BytesStart<'_>, position: usize, open: &[String]) -> Result<()> {
        let mut attributes = BTreeMap::new();
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| self.error(position, error.to_string()))?;
            let value = attribute
                .normalized_value(XmlVersion::Implicit1_0)
                .map_err(|error| self.error(position, error.to_string()))?;
            attributes.insert(attribute.key.0.to_owned(), value.into_owned());
        }
        let element = Element {
            attributes,
            position,
            parent: open.last().cloned().unwrap_or_default(),
            text: Vec::new(),
        };
        match (open, tag.name().0) {
            ([], "VTKFile") => self.root = element,
            ([_], "AppendedData") => self.appended = Some(element),
            ([_, _], "Piece") => self.pieces.push((element, Vec::new())),
            (_, "DataArray") => {
                if let Some(arrays) = self.arrays_in(open) {
                    arrays.push(element);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Where the data arrays inside these open elements are kept, if they are.
    fn arrays_in(&mut self, open: &[String]) -> Option<&mut Vec<Element>> {
        match open {
            [_, _, fields] if fields == "FieldData" => Some(&mut self.fields),
            [_, _, piece, _] if piece == "Piece" => Some(&mut self.pieces.last_mut()?.1),
            _ => None,
        }
    }

    /// The array of a piece that has this name, or the first if the name is empty.
    pub fn array<'e>(
        &self,
        piece: &Element,
        arrays: &'e [Element],
        parent: &str,
        name: &str,
    ) -> Result<&'e Element> {
        let found = arrays.iter().find(|array| {
            array.parent == parent
                && (name.is_empty() || array.get("Name").eq_ignore_ascii_case(name))
        });
        found.ok_or_else(|| {
            let reason = format!("this piece lacks the array {name:?} in <{parent}>");
            self.error(piece.position, reason)
        })
    }

    /// An attribute that is a count, or `default` if it is absent.
    pub fn count(&self, element: &Element, name: &str, default: usize) -> Result<usize> {
        match element.get(name) {
            "" => Ok(default),
            text => text.parse().ok().and_then(whole).ok_or_else(|| {
                self.error(
                    element.position,
                    format!("{name} must be a count, not {text:?}"),
                )
            }),
        }
    }

    pub fn error(&self, position: usize, reason: impl Into<String>) -> MeshError {
        Scanner::new(self.markup.as_bytes())
            .starting_at(position)
            .error(reason)
    }
}
