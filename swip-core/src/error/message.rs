//! The errors that one process can meet alone, as messages for the others.

use std::io;

use swip_linear::communicator::{Message, Words};

use super::{DataError, Error, FileError};

fn take<T: Message>(words: &mut Words) -> T {
    T::unpack(words)
}

impl Message for DataError {
    fn pack(&self, words: &mut Vec<f64>) {
        match *self {
            Self::NotFinite {
                role,
                ref species,
                point,
                z,
                time,
            } => (0_usize, ((role, species.clone()), ((point, z), time))).pack(words),
            Self::WrongLength {
                role,
                given,
                expected,
            } => (1_usize, (role, [given, expected])).pack(words),
            Self::Input {
                ref input,
                point,
                z,
                time,
            } => (2_usize, (input.clone(), ((point, z), time))).pack(words),
            Self::SkippedPulse {
                role,
                point,
                z,
                time,
                step,
            } => (3_usize, (role, ((point, z), [time, step]))).pack(words),
        }
    }

    fn unpack(words: &mut Words) -> Self {
        match usize::unpack(words) {
            0 => {
                let ((role, species), ((point, z), time)) = take(words);
                Self::NotFinite {
                    role,
                    species,
                    point,
                    z,
                    time,
                }
            }
            1 => {
                let (role, [given, expected]) = take(words);
                Self::WrongLength {
                    role,
                    given,
                    expected,
                }
            }
            3 => {
                let (role, ((point, z), [time, step])) = take(words);
                Self::SkippedPulse {
                    role,
                    point,
                    z,
                    time,
                    step,
                }
            }
            _ => {
                let (input, ((point, z), time)) = take(words);
                Self::Input {
                    input,
                    point,
                    z,
                    time,
                }
            }
        }
    }
}

/// The others become [`Error::Other`], with their message.
impl Message for Error {
    fn pack(&self, words: &mut Vec<f64>) {
        match self {
            Self::Data(error) => {
                0_usize.pack(words);
                error.pack(words);
            }
            Self::File(FileError::Write { path, cause }) => {
                (1_usize, [path.display().to_string(), cause.to_string()]).pack(words)
            }
            other => (2_usize, other.to_string()).pack(words),
        }
    }

    fn unpack(words: &mut Words) -> Self {
        match usize::unpack(words) {
            0 => Self::Data(take(words)),
            1 => {
                let [path, cause]: [String; 2] = take(words);
                FileError::Write {
                    path: path.into(),
                    cause: io::Error::other(cause),
                }
                .into()
            }
            _ => Self::other(String::unpack(words)),
        }
    }
}
