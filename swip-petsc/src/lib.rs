//! Runs a swip program on several processes, which share the cells of its mesh.
//!
//! The program stays the same but for its `main`, and starts with `mpirun`. The manual's page on
//! clusters says what to install, what is supported, and how it performs.
//!
//! ```no_run
//! use swip_core::prelude::*;
//!
//! reaction_system! { struct Fisher { species { u } d(u)/dt = u * (1 - u); } }
//!
//! fn main() {
//!     swip_petsc::run(program)
//! }
//!
//! fn program() -> Result<(), swip_core::Error> {
//!     let mesh = Mesh3::grid([0.0; 3], [1.0; 3], [40; 3])?;
//!     let problem = Problem::new(&mesh, Fisher).diffusion(Fisher::u, 0.01).initial(|[x, _, _]| [x]);
//!     let mut run = problem.solver().build()?;
//!     run.advance_to(1.0)?;
//!     println!("{}", run.solution().integral(Fisher::u));
//!     Ok(())
//! }
//! ```

mod ffi;
mod halo;
mod matrix;
mod object;
mod options;
mod solver;
mod vector;
mod world;

use std::fmt::Debug;
use std::fs::File;
use std::io::Write;
use std::sync::Arc;

use swip_core::__private::communicator;
use swip_core::Error;

use crate::world::{World, fail};

#[cfg(doctest)]
#[doc = include_str!("../../docs/clusters.md")]
mod manual {}

/// Starts MPI and PETSc, runs the `program` on this process with one thread, and exits. Call it first in `main`.
///
/// All processes run the whole program, and must make the same calls to swip. Only the first one's
/// standard output is shown. An error or a panic on any of them ends all, with its message.
/// PETSc reads its options from the command line and from `PETSC_OPTIONS`.
pub fn run<E: Debug>(program: impl FnOnce() -> Result<(), E>) -> ! {
    let Some((universe, granted)) = mpi::initialize_with_threading(mpi::Threading::Serialized)
    else {
        fail("MPI is started already; call `swip_petsc::run` once, at the start of `main`")
    };
    std::panic::set_hook(Box::new(|panic| fail(&panic.to_string())));
    assert!(
        granted >= mpi::Threading::Serialized,
        "this MPI is built without support for threads"
    );
    let world = Arc::new(World::new());
    if !world::is_first() {
        let null = File::options().write(true).open("/dev/null");
        null.and_then(|null| Ok(rustix::stdio::dup2_stdout(null)?))
            .expect("the output can be discarded");
    }
    ffi::initialise();
    // Each core has a process, so more threads would only get in the way.
    let _pool = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread()
        .build();
    communicator::join(world.clone());

    if let Err(error) = program() {
        fail(&format!("{error:?}"));
    }
    std::io::stdout()
        .flush()
        .expect("the output can be written");
    world.meet_at_end();
    ffi::finalise();
    drop(universe);
    std::process::exit(0)
}

/// Does `work` on the first process alone, such as writing a file of your own. The others wait for it.
///
/// It must not measure or save a shared run, since that takes all processes.
///
/// # Errors
/// That of `work`, on all processes.
pub fn once(work: impl FnOnce() -> Result<(), Error>) -> Result<(), Error> {
    communicator::once(work)
}
