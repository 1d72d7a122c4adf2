//! The solver's settings and their limits.

use crate::diffusion::Penalty;
use crate::error::SetupError;
use crate::problem::check_species;
use crate::run::Reactions;
use crate::solution::Tolerance;
use crate::space::MAX_DEGREE;
use crate::stage::{LinearSolver, Precision, Scheme};
use crate::time::{Plan, Tableau};

/// Below this, rounding errors would decide the steps.
const MIN_TOLERANCE: f64 = 1e-13;

/// Below this, they would decide the degrees.
const MIN_ACCURACY: f64 = 1e-10;

/// The repeat of a run for its digits is this many times as accurate: enough to tell its errors
/// apart from the first run's, at a few times the cost.
const FINER: f64 = 30.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stepping {
    /// With this largest step.
    Fixed(f64),
    /// With this tolerance.
    Adaptive(f64),
}

#[derive(Clone, Debug)]
pub(crate) enum Degrees {
    /// One for all cells, or one per cell.
    Given(Vec<usize>),
    /// For this accuracy.
    Adaptive(f64),
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub degrees: Degrees,
    /// Whether an accuracy that the mesh does not allow is an error.
    pub insists: bool,
    pub penalty: Penalty,
    /// None leaves it to [`Settings::tableau`].
    pub tableau: Option<Tableau>,
    pub stepping: Stepping,
    /// The species, the absolute and the relative tolerance.
    pub species_tolerances: Vec<(usize, f64, f64)>,
    pub reactions: Reactions,
    pub max_step: Option<f64>,
    pub breakpoints: Vec<f64>,
    pub precision: Precision,
    pub linear_solver: LinearSolver,
    pub nonnegative: Vec<usize>,
    pub max_added_mass: f64,
    pub memory_limit: Option<u64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            degrees: Degrees::Given(vec![2]),
            insists: true,
            penalty: Penalty::default(),
            tableau: None,
            stepping: Stepping::Adaptive(1e-6),
            species_tolerances: Vec::new(),
            max_step: None,
            breakpoints: Vec::new(),
            precision: Precision::default(),
            linear_solver: LinearSolver::default(),
            nonnegative: Vec::new(),
            max_added_mass: 0.01,
            reactions: Reactions::default(),
            memory_limit: None,
        }
    }
}

impl Settings {
    pub fn check(&self, species: usize, has_transport: bool) -> Result<(), SetupError> {
        match self.degrees {
            Degrees::Given(ref degrees) => {
                if let Some(&degree) = degrees
                    .iter()
                    .find(|degree| !(1..=MAX_DEGREE).contains(degree))
                {
                    return Err(SetupError::Degree {
                        degree,
                        max: MAX_DEGREE,
                    });
                }
            }
            Degrees::Adaptive(accuracy) => SetupError::require(
                (MIN_ACCURACY..=0.1).contains(&accuracy),
                "the accuracy",
                "between 1e-10 and 0.1",
                accuracy,
            )?,
        }
        match self.penalty {
            Penalty::Automatic => {}
            Penalty::Paper(constant) => {
                SetupError::require_positive("the penalty constant", constant)?
            }
            Penalty::Coercive(constant) => SetupError::require(
                0.0 < constant && constant < 1.0,
                "the coercivity constant",
                "between 0 and 1",
                constant,
            )?,
        }
        match self.stepping {
            Stepping::Fixed(step) => SetupError::require_positive("the time step", step)?,
            Stepping::Adaptive(_) if self.tableau().embedded_order().is_none() => {
                return Err(SetupError::NotAdaptive {
                    scheme: self.tableau().name().into(),
                });
            }
            Stepping::Adaptive(tolerance) => check_tolerance("the tolerance", tolerance)?,
        }
        if (self.reactions == Reactions::Implicit || has_transport)
            && !Plan::new(self.tableau()).suits_any_stiffness
        {
            return Err(SetupError::NotImplicit {
                scheme: self.tableau().name().into(),
            });
        }
        SetupError::require(
            self.max_added_mass > 0.0,
            "the share of mass that the limiter may add",
            "positive",
            self.max_added_mass,
        )?;
        for &(index, absolute, relative) in &self.species_tolerances {
            check_species(index, species)?;
            SetupError::require_positive("an absolute tolerance", absolute)?;
            if relative != 0.0 {
                check_tolerance("a relative tolerance other than 0", relative)?;
            }
        }
        if let Some(step) = self.max_step {
            SetupError::require_positive("the largest step", step)?;
        }
        for &time in &self.breakpoints {
            SetupError::require(time.is_finite(), "a breakpoint", "finite", time)?;
        }
        self.nonnegative
            .iter()
            .try_for_each(|&index| check_species(index, species).map(drop))
    }

    /// For an accuracy, the pair whose error is furthest under its estimate.
    pub fn tableau(&self) -> Tableau {
        self.tableau.clone().unwrap_or_else(|| match self.degrees {
            Degrees::Given(_) => Tableau::default(),
            Degrees::Adaptive(_) => Tableau::ark4_seven_stages(),
        })
    }

    pub fn largest_step(&self) -> f64 {
        match self.stepping {
            Stepping::Fixed(step) => step.min(self.max_step.unwrap_or(step)),
            Stepping::Adaptive(_) => self.max_step.unwrap_or(f64::INFINITY),
        }
    }

    /// Those of a run that should be some thirty times as accurate.
    pub fn finer(&self) -> Self {
        let tighter = |tolerance: f64| (tolerance / FINER).max(MIN_TOLERANCE.min(tolerance));
        Self {
            degrees: match &self.degrees {
                Degrees::Given(degrees) => Degrees::Given(
                    degrees
                        .iter()
                        .map(|degree| (degree + 2).min(MAX_DEGREE))
                        .collect(),
                ),
                Degrees::Adaptive(accuracy) => {
                    Degrees::Adaptive((accuracy / FINER).max(MIN_ACCURACY))
                }
            },
            stepping: match self.stepping {
                Stepping::Fixed(step) => {
                    Stepping::Fixed(step / FINER.powf(1.0 / self.tableau().order() as f64).ceil())
                }
                Stepping::Adaptive(tolerance) => Stepping::Adaptive(tighter(tolerance)),
            },
            species_tolerances: self
                .species_tolerances
                .iter()
                .map(|&(species, absolute, relative)| {
                    (species, absolute / FINER, tighter(relative))
                })
                .collect(),
            insists: false,
            ..self.clone()
        }
    }

    /// `is_immobile` goes by species, and `degrees` by cell.
    pub fn scheme(&self, is_immobile: &[bool], degrees: Vec<usize>) -> Scheme {
        let mut tolerances = Vec::new();
        if let Stepping::Adaptive(share) = self.stepping {
            tolerances.resize(is_immobile.len(), Tolerance::Share(share));
            for &(index, absolute, relative) in &self.species_tolerances {
                tolerances[index] = Tolerance::Given { absolute, relative };
            }
        }
        Scheme {
            degree: degrees.iter().copied().max().unwrap_or(1),
            degrees,
            is_immobile: is_immobile.to_vec(),
            penalty: self.penalty,
            tableau: self.tableau(),
            precision: self.precision,
            keeps_reactions_explicit: self.reactions == Reactions::Explicit,
            linear_solver: self.linear_solver,
            tolerances,
            memory_limit: self.memory_limit,
        }
    }
}

fn check_tolerance(setting: &'static str, value: f64) -> Result<(), SetupError> {
    SetupError::require(
        (MIN_TOLERANCE..=1.0).contains(&value),
        setting,
        "between 1e-13 and 1",
        value,
    )
}
