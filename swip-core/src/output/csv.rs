//! Comma-separated values.

use std::path::Path;

use super::{Columns, History};
use crate::Error;
use crate::file::write_atomically;

impl Columns {
    /// Writes a header and the rows, with every digit that the numbers have.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        write_atomically(path.as_ref(), |out| {
            let mut writer = csv::Writer::from_writer(out);
            writer.write_record(self.names.iter().map(|name| as_text(name)))?;
            for row in &self.rows {
                writer.write_record(row.iter().map(|&value| number(value)))?;
            }
            writer.flush()
        })
    }
}

impl History {
    /// Writes the [columns](Self::columns).
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.columns().write_csv(path)
    }
}

/// Spreadsheets run a field that starts like a formula, unless an apostrophe comes first.
fn as_text(name: &str) -> String {
    let formula = name.trim_start().starts_with(['=', '+', '-', '@']);
    if formula {
        format!("'{name}")
    } else {
        name.into()
    }
}

fn number(value: f64) -> String {
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}
