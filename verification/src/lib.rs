//! The checks are in `tests/`. This library only makes the manual's examples run as doctests.

macro_rules! pages {
    ($($module:ident: $path:literal),* $(,)?) => {$(
        #[cfg(doctest)]
        #[doc = include_str!(concat!("../../", $path))]
        mod $module {}
    )*};
}

pages! {
    language: "docs/language.md",
}
