//! Each test starts itself again under `mpirun`, and compares what the processes find with the serial solver.

mod answers;
mod failures;
mod files;
mod installation;
mod job;
mod models;
mod solvers;
