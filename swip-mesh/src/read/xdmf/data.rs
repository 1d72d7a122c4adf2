//! The numbers of a `<DataItem>`: its own text, or an HDF5 data set.

use std::collections::btree_map::{BTreeMap, Entry};
use std::path::{Component, Path, PathBuf};

use super::document::Node;
use super::hdf5::Hdf5;
use super::numbers::Numbers;
use crate::read::Result;
use crate::read::load::unpack_limit;
use crate::read::scanner::parse_real;
use crate::{ReadOptions, memory};

const MAX_FILES: usize = 64;

pub(super) struct Store<'a> {
    /// That of the XDMF file.
    folder: &'a Path,
    files: BTreeMap<PathBuf, Hdf5>,
    /// The size of the XDMF file and of those in `files`.
    bytes: usize,
    unpacked: usize,
    options: &'a ReadOptions,
}

impl<'a> Store<'a> {
    pub fn new(folder: &'a Path, markup_bytes: usize, options: &'a ReadOptions) -> Self {
        Self {
            folder,
            files: BTreeMap::new(),
            bytes: markup_bytes,
            unpacked: 0,
            options,
        }
    }

    /// Counts numbers against the limit, before they are made.
    pub fn spend(&mut self, node: Node<'_>, numbers: usize) -> Result<()> {
        self.unpacked = self.unpacked.saturating_add(numbers);
        if self.unpacked > unpack_limit(self.bytes) {
            return Err(node.error(format!(
                "unpacking {numbers} more numbers goes over the limit for files of this size; \
                 if the count is true, save them without compression"
            )));
        }
        memory::check_numbers(numbers)
    }

    pub fn read(&mut self, item: Node<'_>) -> Result<Numbers> {
        let kind = item.kind("ItemType", "Uniform");
        if kind != "uniform" {
            return Err(item.error(format!("items of the type {kind:?} are not read; {RESAVE}")));
        }
        let shape = item.counts("Dimensions")?;
        let mut numbers = match &*item.get("Format").unwrap_or("XML").to_ascii_lowercase() {
            "xml" => self.inline(item)?,
            "hdf" | "hdf5" => self.stored(item)?,
            other => {
                return Err(item.error(format!(
                    "the format {other:?} is not read, only XML and HDF; {RESAVE}"
                )));
            }
        };
        if let Some(shape) = shape {
            let found = numbers.values.len();
            if shape.iter().copied().fold(1, usize::saturating_mul) != found {
                return Err(item.error(format!(
                    "its Dimensions are {shape:?}, but it has {found} numbers"
                )));
            }
            numbers.shape = shape;
        }
        Ok(numbers)
    }

    fn inline(&mut self, item: Node<'_>) -> Result<Numbers> {
        let words = item.text().split_ascii_whitespace();
        // Long words take time too, if many references lead to them.
        self.spend(item, words.clone().count().max(item.text().len() / 32))?;
        let number = |(index, word): (usize, &str)| {
            parse_real(word.as_bytes()).ok_or_else(|| {
                let word: String = word.chars().take(40).collect();
                item.error(format!(
                    "expected a number as value {index}, found {word:?}"
                ))
            })
        };
        let values: Vec<f64> = words.enumerate().map(number).collect::<Result<_>>()?;
        // FEniCS does not declare the type of its tags.
        let is_of_integer = |c: char| c.is_ascii_digit() || c.is_ascii_whitespace() || c == '-';
        Ok(Numbers {
            shape: vec![values.len()],
            are_integers: item.text().chars().all(is_of_integer),
            values,
        })
    }

    fn stored(&mut self, item: Node<'_>) -> Result<Numbers> {
        let address = item.text();
        let fail = |reason: String| item.error(format!("{address:?}: {reason}"));
        let (file, name) = (address.split_once(":/").or_else(|| address.split_once(':')))
            .ok_or_else(|| fail("expected file.h5:/name".to_owned()))?;
        let options = self.options;
        let set = self
            .open(file.trim().as_ref())
            .and_then(|file| file.data_set(name, options));
        let set = set.map_err(fail)?;
        self.spend(item, set.cost())?;
        set.read().map_err(fail)
    }

    fn open(&mut self, file: &Path) -> Result<&Hdf5, String> {
        let stays_inside = |part| matches!(part, Component::Normal(_) | Component::CurDir);
        if !file.components().all(stays_inside) {
            return Err(
                "an HDF5 file must lie in or below the folder of the XDMF file, and be \
                 named relative to it"
                    .to_owned(),
            );
        }
        let path = self.folder.join(file).canonicalize();
        let is_full = self.files.len() == MAX_FILES;
        match self.files.entry(path.map_err(|error| error.to_string())?) {
            Entry::Occupied(entry) => Ok(entry.into_mut()),
            Entry::Vacant(_) if is_full => Err(format!("the limit is {MAX_FILES} HDF5 files")),
            Entry::Vacant(entry) => {
                let file = Hdf5::open(entry.key())?;
                let length = file.length.try_into().unwrap_or(usize::MAX);
                self.bytes = self.bytes.saturating_add(length);
                Ok(entry.insert(file))
            }
        }
    }
}

pub(super) const RESAVE: &str = "open the file in ParaView and save it as .vtu";
