//! The mass and the extremes of each species over time.

use swip_kinetics::Model;

use super::Columns;
use crate::SolutionOf;

/// A record of each species' mass, minimum and maximum along one run.
///
/// ```
/// use swip_core::output::History;
/// use swip_core::prelude::*;
///
/// fn follow<M: Model>(run: &mut Simulation<'_, M>) -> Result<History, swip_core::Error> {
///     let mut history = History::new();
///     run.advance_through((0..=10).map(f64::from), |run| {
///         history.record(run.solution());
///         Ok(Flow::Continue)
///     })?;
///     Ok(history)
/// }
/// ```
#[derive(Clone, Debug, Default)]
pub struct History {
    pub(crate) species: Vec<String>,
    /// The time, and `[mass, minimum, maximum]` for each species.
    pub(crate) records: Vec<(f64, Vec<[f64; 3]>)>,
}

impl History {
    /// An empty record.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a row. A solution with other species than the rows so far starts the record afresh.
    pub fn record<M: Model>(&mut self, solution: &impl SolutionOf<M>) {
        let state = solution.contents().0;
        let names = state.discretisation.names();
        if self.species != names {
            *self = Self {
                species: names.to_vec(),
                records: Vec::new(),
            };
        }
        let measure = |species| {
            let [low, high] = state.range(species);
            [state.integral(species, |_| true), low, high]
        };
        self.records
            .push((state.time, (0..names.len()).map(measure).collect()));
    }

    /// `t`, then `mass_<species>`, `min_<species>` and `max_<species>`, each for all species in turn.
    pub fn columns(&self) -> Columns {
        let names = ["mass", "min", "max"].iter().flat_map(|kind| {
            self.species
                .iter()
                .map(move |name| format!("{kind}_{name}"))
        });
        let row = |(time, measures): &(f64, Vec<[f64; 3]>)| {
            let values = (0..3).flat_map(|kind| measures.iter().map(move |measure| measure[kind]));
            std::iter::once(*time).chain(values).collect()
        };
        Columns {
            names: std::iter::once("t".into()).chain(names).collect(),
            rows: self.records.iter().map(row).collect(),
        }
    }
}
