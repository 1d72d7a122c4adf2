//! The constants that the macro defines for a model's species and inputs.

use std::fmt::{self, Debug};
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

macro_rules! handle {
    ($(#[$doc:meta])* $Handle:ident, $make:ident) => {
        $(#[$doc])*
        ///
        /// The type parameter makes it a compile error to use it with another model.
        pub struct $Handle<M> {
            index: usize,
            name: &'static str,
            model: PhantomData<fn() -> M>,
        }

        /// The one of `M` at `index`.
        pub const fn $make<M>(index: usize, name: &'static str) -> $Handle<M> {
            $Handle {
                index,
                name,
                model: PhantomData,
            }
        }

        impl<M> $Handle<M> {
            /// Its position among those declared.
            pub const fn index(self) -> usize {
                self.index
            }

            /// Its name.
            pub const fn name(self) -> &'static str {
                self.name
            }
        }

        impl<M> From<$Handle<M>> for usize {
            fn from(handle: $Handle<M>) -> Self {
                handle.index
            }
        }

        // Deriving these traits would ask them of `M` too.
        impl<M> Clone for $Handle<M> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<M> Copy for $Handle<M> {}

        impl<M> PartialEq for $Handle<M> {
            fn eq(&self, other: &Self) -> bool {
                self.index == other.index
            }
        }

        impl<M> Eq for $Handle<M> {}

        impl<M> Hash for $Handle<M> {
            fn hash<H: Hasher>(&self, state: &mut H) {
                self.index.hash(state);
            }
        }

        impl<M> Debug for $Handle<M> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name)
            }
        }

        impl<M> fmt::Display for $Handle<M> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                Debug::fmt(self, f)
            }
        }
    };
}

handle! {
    /// A species of the model `M`, such as `Prions::tau`. It prints as its name.
    Species, species
}

handle! {
    /// An input of the model `M`, such as `Switch::light`. It prints as its name.
    Input, input
}
