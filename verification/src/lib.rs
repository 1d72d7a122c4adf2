//! The checks are in `tests/`. This library only makes the manual's examples run as doctests.

macro_rules! pages {
    ($($module:ident: $path:literal),* $(,)?) => {$(
        #[cfg(doctest)]
        #[doc = include_str!(concat!("../../", $path))]
        mod $module {}
    )*};
}

pages! {
    accuracy: "docs/accuracy.md",
    getting_started: "docs/getting-started.md",
    language: "docs/language.md",
    long_runs: "docs/long-runs.md",
    meshes: "docs/meshes.md",
    output: "docs/output.md",
    solid_files: "docs/solid-files.md",
    solids: "docs/solids.md",
    solving: "docs/solving.md",
    transport: "docs/transport.md",
    verification: "docs/verification.md",
    readme: "README.md",
}
