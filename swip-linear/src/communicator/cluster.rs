//! What a run needs from MPI and PETSc. The crate `swip-petsc` provides it.
//!
//! All processes make each call, in the same order. Cells are numbered process after process.

/// The processes of a program.
pub trait Cluster: Send + Sync {
    /// Which of them this is.
    fn rank(&self) -> usize;

    /// How many there are.
    fn size(&self) -> usize;

    /// How many of them share this one's memory.
    fn size_on_machine(&self) -> usize;

    /// Each process's `words`, for those in the `audience`. None if they differ in their `purpose`.
    fn gather(&self, purpose: u64, words: &[f64], audience: Audience) -> Option<Vec<Vec<f64>>>;

    /// Ends all processes, since they are out of step. This one may know of a `cause`.
    fn abort(&self, cause: Option<String>) -> !;

    /// For vectors that have so many `own` cells, and then the cells with these numbers.
    fn halo(&self, own: usize, ghosts: Vec<usize>) -> Box<dyn Halo>;

    /// The square matrix of which this process has these rows.
    fn matrix(&self, rows: SparseRows) -> Box<dyn SharedMatrix>;
}

/// Who gets what is gathered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audience {
    /// Each process.
    All,
    /// The first.
    First,
}

/// The link between ghosts and the cells that they are copies of.
pub trait Halo: Send + Sync {
    /// Overwrites the ghosts with their owners' values.
    fn refresh(&self, vector: &mut [f64]);

    /// Adds the ghosts' values to their owners'.
    fn hand_in(&self, vector: &mut [f64]);
}

/// Compressed rows. Each has its diagonal entry, and its columns ascend.
#[derive(Debug)]
pub struct SparseRows {
    /// The rows of one cell.
    pub width: usize,
    /// Where each row starts, and where the last one ends.
    pub starts: Vec<usize>,
    /// Of each entry.
    pub columns: Vec<u32>,
    /// Of each entry.
    pub values: Vec<f64>,
}

/// A matrix `K`. Vectors have the process's own rows.
pub trait SharedMatrix: Send + Sync {
    /// Sets `product` to `K·vector`.
    fn multiply(&self, vector: &[f64], product: &mut [f64]);

    /// For `Θ + shift·K`, where `damping` has `Θ` by cell.
    fn solver(&self, shift: f64, damping: &[f64], advice: Advice<'_>) -> Box<dyn SharedSolver>;
}

/// What is known of a matrix, and asked for, that helps to choose its solver.
#[derive(Clone, Copy, Debug)]
pub struct Advice<'a> {
    /// Whether the user wants a factor.
    pub is_direct: bool,
    /// Otherwise it is symmetric and positive definite.
    pub couples_species: bool,
    /// For each coarser level, which of a cell's unknowns on the level before it keeps. The last
    /// has the means. There are none if diffusion is too slow to need them.
    pub levels: &'a [Vec<usize>],
    /// By cell, the coefficient of the function 1.
    pub units: &'a [f64],
}

/// A solver that is set up for one matrix.
pub trait SharedSolver: Send + Sync {
    /// Aims at this `reduction` of the residual. Gives the iterations, and whether it got there.
    fn solve(&self, load: &[f64], solution: &mut [f64], reduction: f64) -> (u64, bool);
}
