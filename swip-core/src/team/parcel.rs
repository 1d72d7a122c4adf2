//! Small values as lists of numbers, in which form they go from process to process.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::sync::{Mutex, PoisonError};

pub(crate) type Words = std::vec::IntoIter<f64>;

pub(crate) trait Parcel: Sized {
    fn pack(&self, words: &mut Vec<f64>);

    fn unpack(words: &mut Words) -> Self;
}

/// Makes a parcel of a struct, field by field.
macro_rules! parcel {
    ($name:ident { $($field:ident),* }) => {
        impl $crate::team::Parcel for $name {
            fn pack(&self, words: &mut Vec<f64>) {
                $($crate::team::Parcel::pack(&self.$field, words);)*
            }

            fn unpack(words: &mut $crate::team::Words) -> Self {
                Self { $($field: $crate::team::Parcel::unpack(words)),* }
            }
        }
    };
}
pub(crate) use parcel;

impl Parcel for f64 {
    fn pack(&self, words: &mut Vec<f64>) {
        words.push(*self);
    }

    fn unpack(words: &mut Words) -> Self {
        words.next().expect("a parcel is unpacked as it was packed")
    }
}

impl Parcel for usize {
    fn pack(&self, words: &mut Vec<f64>) {
        words.push(*self as f64);
    }

    fn unpack(words: &mut Words) -> Self {
        f64::unpack(words) as usize
    }
}

impl Parcel for bool {
    fn pack(&self, words: &mut Vec<f64>) {
        words.push(f64::from(*self));
    }

    fn unpack(words: &mut Words) -> Self {
        f64::unpack(words) != 0.0
    }
}

impl Parcel for Infallible {
    fn pack(&self, _: &mut Vec<f64>) {}

    fn unpack(_: &mut Words) -> Self {
        unreachable!("there is none to pack")
    }
}

impl Parcel for String {
    fn pack(&self, words: &mut Vec<f64>) {
        Vec::from_iter(self.bytes().map(usize::from)).pack(words);
    }

    fn unpack(words: &mut Words) -> Self {
        let bytes = Vec::from_iter(
            Vec::<usize>::unpack(words)
                .into_iter()
                .map(|byte| byte as u8),
        );
        Self::from_utf8_lossy(&bytes).into()
    }
}

/// These are the program's own few phrases. Each is kept once.
impl Parcel for &'static str {
    fn pack(&self, words: &mut Vec<f64>) {
        String::from(*self).pack(words);
    }

    fn unpack(words: &mut Words) -> Self {
        static PHRASES: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
        let (text, mut phrases) = (
            String::unpack(words),
            PHRASES.lock().unwrap_or_else(PoisonError::into_inner),
        );
        let phrase = phrases.get(&*text).copied().unwrap_or_else(|| text.leak());
        phrases.insert(phrase);
        phrase
    }
}

impl<T: Parcel> Parcel for Option<T> {
    fn pack(&self, words: &mut Vec<f64>) {
        self.is_some().pack(words);
        self.iter().for_each(|value| value.pack(words));
    }

    fn unpack(words: &mut Words) -> Self {
        bool::unpack(words).then(|| T::unpack(words))
    }
}

impl<T: Parcel, E: Parcel> Parcel for Result<T, E> {
    fn pack(&self, words: &mut Vec<f64>) {
        self.is_ok().pack(words);
        match self {
            Ok(value) => value.pack(words),
            Err(error) => error.pack(words),
        }
    }

    fn unpack(words: &mut Words) -> Self {
        if bool::unpack(words) {
            Ok(T::unpack(words))
        } else {
            Err(E::unpack(words))
        }
    }
}

impl<T: Parcel> Parcel for Vec<T> {
    fn pack(&self, words: &mut Vec<f64>) {
        self.len().pack(words);
        self.iter().for_each(|value| value.pack(words));
    }

    fn unpack(words: &mut Words) -> Self {
        (0..usize::unpack(words))
            .map(|_| T::unpack(words))
            .collect()
    }
}

impl<T: Parcel, const N: usize> Parcel for [T; N] {
    fn pack(&self, words: &mut Vec<f64>) {
        self.iter().for_each(|value| value.pack(words));
    }

    fn unpack(words: &mut Words) -> Self {
        std::array::from_fn(|_| T::unpack(words))
    }
}

impl<A: Parcel, B: Parcel> Parcel for (A, B) {
    fn pack(&self, words: &mut Vec<f64>) {
        self.0.pack(words);
        self.1.pack(words);
    }

    fn unpack(words: &mut Words) -> Self {
        (A::unpack(words), B::unpack(words))
    }
}
