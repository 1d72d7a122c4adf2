//! Where the headers of NIfTI-1 and NIfTI-2 keep their fields, under the standard's names.

use Number::{Float, Signed, Unsigned};

pub use crate::read::scanner::Number;

/// The first byte of a number, or of several in a row, and how each is stored.
#[derive(Clone, Copy, Debug)]
pub struct Field(pub usize, pub Number);

#[derive(Debug)]
pub struct Layout {
    /// In bytes. It is also the first field, [`SIZEOF_HDR`].
    pub size: usize,
    /// Its place and its bytes, for a header that the voxels follow in the same file.
    pub magic: (usize, &'static [u8]),
    /// The number of axes, and the length of each of seven.
    pub dim: Field,
    /// One of [`DATATYPES`].
    pub datatype: Field,
    pub bitpix: Field,
    /// The handedness of the quaternion's axes, and the spacing along each of seven.
    pub pixdim: Field,
    pub vox_offset: Field,
    /// `scl_slope` and `scl_inter`.
    pub scl: Field,
    /// `qform_code` and `sform_code`.
    pub form_codes: Field,
    /// `quatern_b`, `c` and `d`, and `qoffset_x`, `y` and `z`.
    pub quatern: Field,
    /// Three rows of four.
    pub srow: Field,
    pub xyzt_units: Field,
}

pub const SIZEOF_HDR: Field = Field(0, Signed(4));
/// The bytes after a header, which tell whether extensions follow.
pub const EXTENDER: usize = 4;

pub const NIFTI_1: Layout = Layout {
    size: 348,
    magic: (344, b"n+1\0"),
    dim: Field(40, Signed(2)),
    datatype: Field(70, Signed(2)),
    bitpix: Field(72, Signed(2)),
    pixdim: Field(76, Float(4)),
    vox_offset: Field(108, Float(4)),
    scl: Field(112, Float(4)),
    xyzt_units: Field(123, Unsigned(1)),
    form_codes: Field(252, Signed(2)),
    quatern: Field(256, Float(4)),
    srow: Field(280, Float(4)),
};

pub const NIFTI_2: Layout = Layout {
    size: 540,
    magic: (4, b"n+2\0\r\n\x1A\n"),
    datatype: Field(12, Signed(2)),
    bitpix: Field(14, Signed(2)),
    dim: Field(16, Signed(8)),
    pixdim: Field(104, Float(8)),
    vox_offset: Field(168, Signed(8)),
    scl: Field(176, Float(8)),
    form_codes: Field(344, Signed(4)),
    quatern: Field(352, Float(8)),
    srow: Field(400, Float(8)),
    xyzt_units: Field(500, Signed(4)),
};

/// The codes of the real numbers.
pub const DATATYPES: [(u16, Number); 10] = [
    (2, Unsigned(1)),
    (4, Signed(2)),
    (8, Signed(4)),
    (16, Float(4)),
    (64, Float(8)),
    (256, Signed(1)),
    (512, Unsigned(2)),
    (768, Unsigned(4)),
    (1024, Signed(8)),
    (1280, Unsigned(8)),
];
