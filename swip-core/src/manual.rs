//! The manual. Begin with [`getting_started`].

// Its tables are not written for rustdoc, which takes `[x, y]` for a link.
#![allow(rustdoc::broken_intra_doc_links)]

macro_rules! pages {
    ($($page:ident),*) => {$(
        #[doc = swip_macros::manual_page!($page)]
        pub mod $page {}
    )*};
}

pages! {
    accuracy, architecture, clusters, getting_started, language, long_runs, meshes, method, output, paper,
    performance, solid_files, solids, solving, transport, verification
}
