//! Numbers from the data sets of one HDF5 file. No other file is opened on its word.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use hdf5_reader::error::Error;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::layout::{ChunkIndexing, DataLayout};
use hdf5_reader::{
    ByteOrder, Dataset, Datatype, FileStorage, Hdf5File, OpenOptions, Storage, StorageBuffer,
};

use super::numbers::Numbers;
use crate::ReadOptions;
use crate::read::scanner::Number;

/// Why a data set cannot be read. The caller knows which one it is.
type Result<T> = std::result::Result<T, String>;

/// A chunk's entry in the index takes as much memory as this many numbers.
const CHUNK_OVERHEAD: usize = 32;
const MAX_HEADER_BYTES: usize = 1 << 20;

pub(super) struct Hdf5 {
    file: Hdf5File,
    pub length: u64,
}

impl Hdf5 {
    pub fn open(path: &Path) -> Result<Self> {
        // Merely opening a pipe or a device may block, or set something off.
        let metadata = std::fs::metadata(path).map_err(|error| error.to_string())?;
        if !metadata.is_file() {
            return Err("it is not a regular file".to_owned());
        }
        let storage = Metered::new(FileStorage::open(path).map_err(explain)?);
        // With no resolvers, links and storage outside the file are not followed.
        let options = OpenOptions {
            external_file_resolver: None,
            external_link_resolver: None,
            chunk_cache_bytes: 0,
            max_object_header_bytes: MAX_HEADER_BYTES,
            ..OpenOptions::default()
        };
        let file = Hdf5File::from_storage_with_options(Arc::new(storage), options);
        Ok(Self {
            file: file.map_err(explain)?,
            length: metadata.len(),
        })
    }

    pub fn data_set(&self, name: &str, options: &ReadOptions) -> Result<DataSet> {
        let data = self.file.dataset(name).map_err(explain)?;
        let (number, order) = match *data.dtype() {
            Datatype::FixedPoint {
                size: size @ (1 | 2 | 4 | 8),
                signed,
                byte_order,
            } if signed => (Number::Signed(size.into()), byte_order),
            Datatype::FixedPoint {
                size: size @ (1 | 2 | 4 | 8),
                byte_order,
                ..
            } => (Number::Unsigned(size.into()), byte_order),
            Datatype::FloatingPoint {
                size: size @ (4 | 8),
                byte_order,
            } => (Number::Float(size.into()), byte_order),
            _ => return Err("it holds neither integers nor floats of 4 or 8 bytes".to_owned()),
        };
        let data = DataSet {
            data,
            number,
            big_endian: order == ByteOrder::BigEndian,
        };
        self.check_storage(&data, options)?;
        Ok(data)
    }

    fn check_storage(&self, set: &DataSet, options: &ReadOptions) -> Result<()> {
        let header = self.file.get_or_parse_header(set.data.address());
        let header = header.map_err(explain)?;
        let is_external = |message| matches!(message, &HdfMessage::ExternalFiles(_));
        if header.messages.iter().any(is_external) {
            return Err("its numbers are stored in another file, which is not opened".to_owned());
        }
        // The fill value would stand in for what an interrupted program never wrote.
        let is_unwritten = |message: &HdfMessage| match message {
            HdfMessage::DataLayout(message) => match message.layout {
                DataLayout::Contiguous { address, .. } | DataLayout::Chunked { address, .. } => {
                    address >= self.length
                }
                _ => false,
            },
            _ => false,
        };
        if set.len() > 0 && header.messages.iter().any(is_unwritten) {
            return Err("its numbers were never written, or the file is cut short".to_owned());
        }
        let is_misplaced = |message: &HdfMessage| match message {
            HdfMessage::DataLayout(message) => set.has_misplaced_chunks(&message.layout),
            _ => false,
        };
        if !options.second_release && header.messages.iter().any(is_misplaced) {
            return Err(
                "its rows have room to grow, which is not read in this layout; save it without \
                 a maxshape, or without libver=\"latest\""
                    .to_owned(),
            );
        }
        Ok(())
    }
}

pub(super) struct DataSet {
    data: Dataset,
    number: Number,
    big_endian: bool,
}

impl DataSet {
    fn extents(&self) -> impl Iterator<Item = usize> {
        let shape = self.data.shape().iter();
        shape.map(|&extent| extent.try_into().unwrap_or(usize::MAX))
    }

    pub fn len(&self) -> usize {
        self.extents().fold(1, usize::saturating_mul)
    }

    /// HDF5 numbers the chunks of these two indices within the largest shape, but hdf5-reader 0.13
    /// does so within the present one.
    fn has_misplaced_chunks(&self, layout: &DataLayout) -> bool {
        let DataLayout::Chunked {
            dims: sides,
            chunk_indexing: Some(ChunkIndexing::FixedArray { .. } | ChunkIndexing::Implicit),
            ..
        } = layout
        else {
            return false;
        };
        let shapes = self
            .data
            .shape()
            .iter()
            .zip(self.data.max_dims().unwrap_or_default());
        let counts = shapes.zip(sides).map(|((present, largest), &side)| {
            [present, largest].map(|extent| extent.div_ceil(side.max(1).into()))
        });
        // The first axis with several chunks may grow without moving any.
        let mut later = counts.skip_while(|&[present, _]| present <= 1).skip(1);
        later.any(|[present, largest]| present != largest)
    }

    /// How many numbers reading it unpacks. Chunks are unpacked whole, however little is used.
    pub fn cost(&self) -> usize {
        let Some(chunk) = self.data.chunks() else {
            return self.len();
        };
        let chunk = chunk.iter().map(|&side| (side as usize).max(1));
        let counts = self.extents().zip(chunk.clone());
        let counts = counts.map(|(extent, side)| extent.div_ceil(side));
        let each = chunk.fold(1, usize::saturating_mul);
        let all = counts.fold(each.saturating_add(CHUNK_OVERHEAD), usize::saturating_mul);
        all.max(self.len())
    }

    pub fn read(&self) -> Result<Numbers> {
        let bytes = self.data.read_raw_bytes().map_err(explain)?;
        let words = bytes.chunks_exact(self.number.size());
        Ok(Numbers {
            values: words
                .map(|word| self.number.decode(word, self.big_endian))
                .collect(),
            shape: self.extents().collect(),
            are_integers: !matches!(self.number, Number::Float(_)),
        })
    }
}

fn explain(error: Error) -> String {
    match error {
        Error::Context { source, .. } => explain(*source),
        Error::InvalidMagic => "it is not an HDF5 file".to_owned(),
        Error::DatasetNotFound(_) | Error::GroupNotFound(_) => {
            "the file has no such data set; links to other files are not followed".to_owned()
        }
        Error::UnsupportedLayoutClass(3) => {
            "it is a virtual data set, whose sources are not opened".to_owned()
        }
        Error::UnsupportedFilter(filter) => {
            format!("its compression ({filter}) is not read; save it with gzip or with none")
        }
        other => format!("the HDF5 data cannot be read: {other}"),
    }
}

/// A file that may be read only so many times over, since its parts can point at the same bytes
/// again and again.
struct Metered {
    file: FileStorage,
    allowed: u64,
    taken: AtomicU64,
}

impl Metered {
    const PASSES: u64 = 32;
    const FREE_BYTES: u64 = 1 << 24;
    /// What a call to the system costs, in bytes.
    const CALL: u64 = 64;

    fn new(file: FileStorage) -> Self {
        Self {
            allowed: (file.len().saturating_mul(Self::PASSES)).saturating_add(Self::FREE_BYTES),
            taken: AtomicU64::new(0),
            file,
        }
    }
}

impl Storage for Metered {
    fn len(&self) -> u64 {
        self.file.len()
    }

    fn read_range(&self, offset: u64, len: usize) -> std::result::Result<StorageBuffer, Error> {
        let cost = (len as u64).min(self.len()) + Self::CALL;
        if self.taken.fetch_add(cost, Ordering::Relaxed) > self.allowed {
            let reason = "the same bytes are referred to over and over";
            return Err(Error::Other(reason.to_owned()));
        }
        self.file.read_range(offset, len)
    }
}
