//! Mistakes in a problem or in the solver's settings.

use swip_kinetics::ModelError;
use swip_linear::communicator::Communicator;

use super::format::{memory, number, place};

/// Why `build` refuses a problem, or a run, a study or a record an argument.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum SetupError {
    #[error(
        "no diffusion is given for `{species}`; call `.diffusion(..)` or `.default_diffusion(..)`, with 0 if it does not diffuse"
    )]
    #[non_exhaustive]
    MissingDiffusion { species: String },
    #[error("the diffusion tensor {tensor:?} of `{species}` in cell {cell} is not {requirement}")]
    #[non_exhaustive]
    Diffusivity {
        species: String,
        cell: usize,
        tensor: [[f64; 2]; 2],
        requirement: &'static str,
    },
    #[error("there is no species {index}: the model has {count}, numbered from 0")]
    #[non_exhaustive]
    UnknownSpecies { index: usize, count: usize },
    #[error("in cell {cell}: {cause}")]
    #[non_exhaustive]
    CellParameters { cell: usize, cause: ModelError },
    #[error(
        "the model of cell {cell} has other species or terms than the problem's; only \
         coefficients may vary, as with `RuntimeModel::map_coefficients` or `with_parameter`"
    )]
    #[non_exhaustive]
    CellModel { cell: usize },
    #[error("the Robin coefficient of `{species}` must be finite and not negative, not {value}")]
    #[non_exhaustive]
    Robin { species: String, value: f64 },
    #[error("{role} of `{species}` at {} lies outside the mesh", place(point, z))]
    #[non_exhaustive]
    Outside {
        role: &'static str,
        species: String,
        point: [f64; 2],
        z: Option<f64>,
    },
    #[error("the probe at {} lies outside the mesh", place(point, z))]
    #[non_exhaustive]
    ProbeOutside { point: [f64; 2], z: Option<f64> },
    #[error(
        "the earlier solution's mesh does not reach {}; give `.initial(..)` a function that \
         uses `Solution::value` where it can",
        place(point, z)
    )]
    #[non_exhaustive]
    NotCovered { point: [f64; 2], z: Option<f64> },
    #[error(
        "{scheme} cannot treat reactions or transport implicitly: that needs one diagonal entry for all stages but the first, \
         and results that stay bounded for a stiff mode, as the built-in schemes have"
    )]
    #[non_exhaustive]
    NotImplicit { scheme: String },
    #[error("the degree must be from 1 to {max}, not {degree}")]
    #[non_exhaustive]
    Degree { degree: usize, max: usize },
    #[error("{setting} must be {requirement}, not {value:?}")]
    #[non_exhaustive]
    OutOfRange {
        setting: &'static str,
        requirement: &'static str,
        value: f64,
    },
    #[error(
        "{scheme} has no embedded weights to choose steps with; give `.time_step(..)` or another scheme"
    )]
    #[non_exhaustive]
    NotAdaptive { scheme: String },
    #[error(
        "the penalty is too small: the diffusion form of `{species}` is not coercive near {}; \
         raise the constant or use the default `Penalty::Automatic`",
        place(point, z)
    )]
    #[non_exhaustive]
    NotCoercive {
        species: String,
        point: [f64; 2],
        z: Option<f64>,
    },
    #[error(
        "the diffusion of `{species}` near {} is too stiff for a step of {step:e} in double \
         precision; give a smaller `.time_step(..)` or `.max_step(..)`",
        place(point, z)
    )]
    #[non_exhaustive]
    TooStiff {
        species: String,
        point: [f64; 2],
        z: Option<f64>,
        step: f64,
    },
    #[error(
        "the problem may need {} of memory and {} is available; use fewer cells or a \
         lower degree, or raise `.memory_limit(..)`",
        memory(*needed), memory(*available)
    )]
    #[non_exhaustive]
    TooLarge { needed: u64, available: u64 },
    #[error(
        "cannot advance from t = {time} to t = {target}: the target must be finite and not earlier"
    )]
    #[non_exhaustive]
    Target { time: f64, target: f64 },
    #[error("reaching t = {target} with a step of {step:e} takes more than {max:e} steps")]
    #[non_exhaustive]
    TooManySteps { target: f64, step: f64, max: f64 },
    #[error("the solution is from another run than those recorded so far; start a new record")]
    OtherRun,
    #[error("no function is given for the input `{input}`; call `.input(..)`")]
    #[non_exhaustive]
    MissingInput { input: String },
    #[error("there is no input {index}: the model has {count}, numbered from 0")]
    #[non_exhaustive]
    UnknownInput { index: usize, count: usize },
    #[error(
        "the iterative solver does not converge for `{species}` near {} with a step of {step:e}; give a \
         smaller `.time_step(..)` or `.max_step(..)`, or `.linear_solver(LinearSolver::Direct)`",
        place(point, z)
    )]
    #[non_exhaustive]
    NotConverged {
        species: String,
        point: [f64; 2],
        z: Option<f64>,
        step: f64,
    },
    #[error("the diffusion tensor {tensor:?} of `{species}` in cell {cell} is not {requirement}")]
    #[non_exhaustive]
    Diffusivity3 {
        species: String,
        cell: usize,
        tensor: [[f64; 3]; 3],
        requirement: &'static str,
    },
    #[error("`{species}` is confined to region {region}, and no cell has that region")]
    #[non_exhaustive]
    NoRegion { species: String, region: i32 },
    #[error("`{species}` is confined to no region at all")]
    #[non_exhaustive]
    Homeless { species: String },
    #[error("{regions:?} are not two different regions that share a face")]
    #[non_exhaustive]
    NoBorder { regions: [i32; 2] },
    #[error(
        "`{species}` has a membrane towards region {region}, where it does not live; add that region to `.confine(..)`, or \
         give the side where it lives a `.membrane_flux(..)`"
    )]
    #[non_exhaustive]
    AbsentAtMembrane { species: String, region: i32 },
    #[error("`{species}` has an inflow or outflow condition and no velocity; call `.velocity(..)`")]
    #[non_exhaustive]
    NoVelocity { species: String },
    #[error(
        "{role} of `{species}` at {} lies outside the regions that it is confined to",
        place(point, z)
    )]
    #[non_exhaustive]
    OutsideHabitat {
        role: &'static str,
        species: String,
        point: [f64; 2],
        z: Option<f64>,
    },

    #[error(
        "{feature} is not available under `swip_petsc::run`; do without it, or use the serial solver"
    )]
    #[non_exhaustive]
    NotDistributed { feature: &'static str },
}

impl SetupError {
    /// Fails if several processes share the run.
    pub(crate) fn require_alone(comm: &Communicator, feature: &'static str) -> Result<(), Self> {
        if comm.is_shared() {
            return Err(Self::NotDistributed { feature });
        }
        Ok(())
    }

    pub(crate) fn require(
        holds: bool,
        setting: &'static str,
        requirement: &'static str,
        value: f64,
    ) -> Result<(), Self> {
        if holds {
            Ok(())
        } else {
            Err(Self::OutOfRange {
                setting,
                requirement,
                value,
            })
        }
    }

    pub(crate) fn require_positive(setting: &'static str, value: f64) -> Result<(), Self> {
        Self::require(
            value > 0.0 && value.is_normal(),
            setting,
            "positive and finite",
            value,
        )
    }
}

/// A function that the user gave returned something unusable.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum DataError {
    #[error("{role} of `{species}` is not finite at {}, t = {}", place(point, z), number(*time))]
    #[non_exhaustive]
    NotFinite {
        role: &'static str,
        species: String,
        point: [f64; 2],
        z: Option<f64>,
        time: f64,
    },
    #[error("{role} has {given} values, but the model has {expected} species")]
    #[non_exhaustive]
    WrongLength {
        role: &'static str,
        given: usize,
        expected: usize,
    },
    #[error("the input `{input}` is not finite at {}, t = {}", place(point, z), number(*time))]
    #[non_exhaustive]
    Input {
        input: String,
        point: [f64; 2],
        z: Option<f64>,
        time: f64,
    },
    #[error(
        "{role} has a pulse at {}, t = {}, that a fixed step of {} skips; use a shorter or an adaptive step",
        place(point, z), number(*time), number(*step)
    )]
    #[non_exhaustive]
    SkippedPulse {
        role: &'static str,
        point: [f64; 2],
        z: Option<f64>,
        time: f64,
        step: f64,
    },
}
