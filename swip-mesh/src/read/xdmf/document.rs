//! An XML document as a tree. Nothing outside the document is ever fetched.

use std::borrow::Cow;

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::MeshError;
use crate::read::scanner::{Scanner, find};
use crate::read::{Result, whole};

const MAX_ELEMENTS: usize = 1 << 20;
const MAX_ATTRIBUTES: usize = 32;
/// References can have a value parsed many times, and a name is copied for each of its tags.
const MAX_VALUE_BYTES: usize = 1024;

/// The text of a file in UTF-8, or in Latin-1 if it declares that.
pub(super) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let fault = match str::from_utf8(bytes) {
        Ok(text) => return Ok(text.into()),
        Err(error) => error.valid_up_to(),
    };
    let declaration = &bytes[..find(&bytes[..fault], "?>").unwrap_or(0)];
    let declaration = String::from_utf8_lossy(declaration).to_ascii_lowercase();
    let is_latin1 = |word| matches!(word, "iso-8859-1" | "latin1" | "latin-1");
    if declaration.split(['"', '\'']).any(is_latin1) {
        return Ok(bytes.iter().copied().map(char::from).collect());
    }
    let file = Scanner::new(bytes).starting_at(fault);
    Err(file.error("this text is not UTF-8; save the file in that encoding"))
}

#[derive(Default)]
struct Element<'a> {
    /// Without its namespace.
    name: String,
    attributes: Vec<(String, String)>,
    text: Cow<'a, str>,
    /// Where it starts in the markup.
    position: usize,
    /// The index of the first element that is not inside it.
    end: usize,
}

pub(super) struct Document<'a> {
    markup: &'a str,
    /// In the order of the markup, after one that stands for the whole.
    elements: Vec<Element<'a>>,
}

impl<'a> Document<'a> {
    pub fn parse(markup: &'a str) -> Result<Self> {
        let mut elements = vec![Element::default()];
        let (mut reader, mut open) = (Reader::from_str(markup), Vec::new());
        loop {
            let position = reader.buffer_position() as usize;
            let fail = |reason: String| error_at(markup, position, reason);
            let event = reader
                .read_event()
                .map_err(|error| fail(format!("the XML is damaged or cut short: {error}")))?;
            let (count, inside) = (elements.len(), open.last().copied().unwrap_or(0));
            match event {
                Event::Start(_) | Event::Empty(_) if count > MAX_ELEMENTS => {
                    return Err(fail(format!("the limit is {MAX_ELEMENTS} XML elements")));
                }
                Event::Start(ref tag) | Event::Empty(ref tag) => {
                    elements.push(Element {
                        position,
                        end: count + 1,
                        ..element(tag).map_err(fail)?
                    });
                    open.extend(matches!(event, Event::Start(_)).then_some(count));
                }
                Event::End(_) => elements[open.pop().unwrap_or(0)].end = count,
                Event::Text(text) => elements[inside].append(text.into_inner()),
                Event::CData(text) => elements[inside].append(text.into_inner()),
                Event::GeneralRef(name) => {
                    elements[inside].append(character(&name).map_err(fail)?.into());
                }
                Event::DocType(text) if text.contains("<!ENTITY") => {
                    return Err(fail(NO_ENTITIES.to_owned()));
                }
                Event::Eof if inside > 0 => {
                    let name = &elements[inside].name;
                    return Err(fail(format!("the file is cut short inside <{name:.40}>")));
                }
                Event::Eof => {
                    elements[0].end = count;
                    return Ok(Self { markup, elements });
                }
                _ => {}
            }
        }
    }

    /// The parent of the outermost element.
    pub fn root(&self) -> Node<'_> {
        Node {
            document: self,
            index: 0,
        }
    }
}

const NO_ENTITIES: &str = "XML entities are not expanded; write their text in their place";

impl<'a> Element<'a> {
    fn append(&mut self, text: Cow<'a, str>) {
        if self.text.is_empty() {
            self.text = text;
        } else {
            self.text.to_mut().push_str(&text);
        }
    }
}

fn element(tag: &BytesStart<'_>) -> Result<Element<'static>, String> {
    let mut attributes = Vec::new();
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(|error| error.to_string())?;
        let value = attribute.normalized_value(XmlVersion::Implicit1_0);
        let value = value.map_err(|error| error.to_string())?;
        let (key, value) = (attribute.key.0, value.trim());
        // Notes and lists of times may be long, and are not read.
        if value.len() > MAX_VALUE_BYTES && key != "Value" {
            return Err(format!(
                "the limit for {key:.40} is {MAX_VALUE_BYTES} bytes"
            ));
        }
        attributes.push((key.to_owned(), value.to_owned()));
        if attributes.len() > MAX_ATTRIBUTES {
            return Err(format!("the limit is {MAX_ATTRIBUTES} XML attributes"));
        }
    }
    let name = tag.name().0;
    Ok(Element {
        name: name.rsplit(':').next().unwrap_or(name).to_owned(),
        attributes,
        ..Element::default()
    })
}

fn character(reference: &BytesRef<'_>) -> Result<String, String> {
    match reference.resolve_char_ref() {
        Ok(Some(character)) => Ok(character.to_string()),
        Ok(None) => resolve_predefined_entity(reference)
            .map(str::to_owned)
            .ok_or_else(|| NO_ENTITIES.to_owned()),
        Err(error) => Err(error.to_string()),
    }
}

fn error_at(markup: &str, position: usize, reason: String) -> MeshError {
    let file = Scanner::new(markup.as_bytes());
    file.starting_at(position).error(reason)
}

/// An element in its document.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    document: &'a Document<'a>,
    /// Rises in the order of the markup.
    pub index: usize,
}

impl<'a> Node<'a> {
    fn element(self) -> &'a Element<'a> {
        &self.document.elements[self.index]
    }

    pub fn root(self) -> Self {
        self.document.root()
    }

    pub fn is(self, name: &str) -> bool {
        self.element().name == name
    }

    pub fn text(self) -> &'a str {
        self.element().text.trim_ascii()
    }

    pub fn get(self, attribute: &str) -> Option<&'a str> {
        let mut attributes = self.element().attributes.iter();
        Some(&attributes.find(|(name, _)| name == attribute)?.1)
    }

    /// The value in lower case of an attribute for which XDMF also accepts the name `Type`.
    pub fn kind(self, attribute: &str, default: &str) -> String {
        let kind = self.get(attribute).or_else(|| self.get("Type"));
        kind.unwrap_or(default).to_ascii_lowercase()
    }

    /// The counts in an attribute, if it is there.
    pub fn counts(self, attribute: &str) -> Result<Option<Vec<usize>>> {
        let parse = |text: &str| {
            let words = text.split_ascii_whitespace();
            let counts: Option<Vec<_>> = words.map(|word| whole(word.parse().ok()?)).collect();
            counts
                .filter(|counts| !counts.is_empty())
                .ok_or_else(|| self.error(format!("{attribute} must hold counts, not {text:?}")))
        };
        self.get(attribute).map(parse).transpose()
    }

    pub fn count(self, attribute: &str) -> Result<Option<usize>> {
        Ok(self.counts(attribute)?.map(|counts| counts[0]))
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        let at = move |index| (index < self.element().end).then_some(Self { index, ..self });
        std::iter::successors(at(self.index + 1), move |child| at(child.element().end))
    }

    pub fn with_descendants(self) -> impl ExactSizeIterator<Item = Self> {
        (self.index..self.element().end).map(move |index| Self { index, ..self })
    }

    pub fn error(self, reason: impl std::fmt::Display) -> MeshError {
        let Element { name, position, .. } = self.element();
        // meshio writes a whole file on one line.
        let label = self.get("Name").map(|label| format!(" {label:?}"));
        let reason = format!("<{name}{}>: {reason}", label.unwrap_or_default());
        error_at(self.document.markup, *position, reason)
    }
}
