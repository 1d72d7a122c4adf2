//! Small values as lists of numbers, in which form they go from process to process.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::sync::{Mutex, PoisonError};

pub type Words = std::vec::IntoIter<f64>;

pub trait Message: Sized {
    fn pack(&self, words: &mut Vec<f64>);

    fn unpack(words: &mut Words) -> Self;
}

/// Makes a message of a struct, field by field.
#[macro_export]
macro_rules! message {
    ($name:ident { $($field:ident),* }) => {
        impl $crate::communicator::Message for $name {
            fn pack(&self, words: &mut Vec<f64>) {
                $($crate::communicator::Message::pack(&self.$field, words);)*
            }

            fn unpack(words: &mut $crate::communicator::Words) -> Self {
                Self { $($field: $crate::communicator::Message::unpack(words)),* }
            }
        }
    };
}

impl Message for f64 {
    fn pack(&self, words: &mut Vec<f64>) {
        words.push(*self);
    }

    fn unpack(words: &mut Words) -> Self {
        words
            .next()
            .expect("a message is unpacked as it was packed")
    }
}

impl Message for usize {
    fn pack(&self, words: &mut Vec<f64>) {
        words.push(*self as f64);
    }

    fn unpack(words: &mut Words) -> Self {
        f64::unpack(words) as usize
    }
}

impl Message for bool {
    fn pack(&self, words: &mut Vec<f64>) {
        words.push(f64::from(*self));
    }

    fn unpack(words: &mut Words) -> Self {
        f64::unpack(words) != 0.0
    }
}

impl Message for Infallible {
    fn pack(&self, _: &mut Vec<f64>) {}

    fn unpack(_: &mut Words) -> Self {
        unreachable!("there is none to pack")
    }
}

impl Message for String {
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
impl Message for &'static str {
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

impl<T: Message> Message for Option<T> {
    fn pack(&self, words: &mut Vec<f64>) {
        self.is_some().pack(words);
        self.iter().for_each(|value| value.pack(words));
    }

    fn unpack(words: &mut Words) -> Self {
        bool::unpack(words).then(|| T::unpack(words))
    }
}

impl<T: Message, E: Message> Message for Result<T, E> {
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

impl<T: Message> Message for Vec<T> {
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

impl<T: Message, const N: usize> Message for [T; N] {
    fn pack(&self, words: &mut Vec<f64>) {
        self.iter().for_each(|value| value.pack(words));
    }

    fn unpack(words: &mut Words) -> Self {
        std::array::from_fn(|_| T::unpack(words))
    }
}

impl<A: Message, B: Message> Message for (A, B) {
    fn pack(&self, words: &mut Vec<f64>) {
        self.0.pack(words);
        self.1.pack(words);
    }

    fn unpack(words: &mut Words) -> Self {
        (A::unpack(words), B::unpack(words))
    }
}
