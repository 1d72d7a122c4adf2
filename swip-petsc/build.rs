//! Finds PETSc, and generates the few bindings that are used from its own headers.

use std::error::Error;
use std::path::PathBuf;

use bindgen::callbacks::{ItemInfo, ParseCallbacks};

const HEADER: &str = "src/bindings.h";
const FUNCTIONS: &[&str] = &[
    "Petsc(Initialize|Finalize|PopSignalHandler|PushErrorHandler|ReturnErrorHandler|ErrorMessage|ObjectDestroy)",
    "PetscOptions(HasName|SetValue|ClearValue)",
    "PetscHasExternalPackage",
    "ISCreateBlock",
    "Vec(CreateMPIWithArray|CreateSeqWithArray|PlaceArray|ResetArray)",
    "VecScatter(Create|Begin|End)",
    "Mat(Create|SetSizes|SetBlockSizes|SetType|SetOption|SeqAIJSetPreallocationCSR|MPIAIJSetPreallocationCSR)",
    "Mat(GetOwnershipRange|Mult|Duplicate|Copy|Scale|DiagonalSet)",
    "KSP(Create|SetOperators|SetOptionsPrefix|SetFromOptions|SetUp|SetUpOnBlocks|GetPC)",
    "KSP(SetTolerances|Solve|GetConvergedReason|GetIterationNumber)",
    "PC(SetType|MGSetLevels|MGSetInterpolation)",
];

/// PETSc's `Vec` would hide Rust's.
#[derive(Debug)]
struct Renaming;

impl ParseCallbacks for Renaming {
    fn item_name(&self, item: ItemInfo<'_>) -> Option<String> {
        (item.name == "Vec").then(|| "PetscVec".into())
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let petsc = pkg_config::Config::new().atleast_version("3.18").probe("PETSc").map_err(|error| {
        format!("PETSc is not found; install libpetsc-real-dev, or add its lib/pkgconfig to PKG_CONFIG_PATH: {error}")
    })?;
    let mpi = build_probe_mpi::probe().map_err(|errors| format!("MPI is not found: {errors:?}"))?;
    println!("cargo::rerun-if-changed={HEADER}");
    // A cluster's or conda's libraries lie where the loader does not look. Cargo passes these on to
    // this package's own programs only, so the manual tells how a user's program gets them.
    for folder in petsc.link_paths.iter().chain(&mpi.lib_paths) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
    }
    let includes = petsc.include_paths.iter().chain(&mpi.include_paths);
    bindgen::builder()
        .header(HEADER)
        .clang_args(includes.map(|path| format!("-I{}", path.display())))
        .allowlist_function(FUNCTIONS.join("|"))
        .allowlist_var("PETSC_COMM_WORLD")
        .blocklist_type("MPI_Comm")
        .parse_callbacks(Box::new(Renaming))
        .prepend_enum_name(false)
        .generate_comments(false)
        .generate()?
        .write_to_file(PathBuf::from(std::env::var("OUT_DIR")?).join("petsc.rs"))?;
    Ok(())
}
