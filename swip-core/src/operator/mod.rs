//! The right side of the semi-discrete equations, `w' = F(w, t) = −K·w + b(t) + R(w, t) + T(w, t)`.
//!
//! `K` is the SWIP matrix, `b` the load of the boundary data, `R` the reaction with the source, and
//! `T` transport. The basis is orthonormal, so the mass matrix is the identity.

mod amplification;
mod history;
mod jacobian;
mod outflow;
mod points;
mod rates;
mod record;
mod survey;
mod transport;

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use swip_linear::communicator::Communicator;
use swip_linear::{BlockRow, Stiffness};

use crate::data::{BoundaryLoad, Conditions, ExplicitTerms, InputEdges, Source};
use crate::diffusion::Penalty;
use crate::error::{DataError, SetupError};
use crate::pointwise::{Moment, Pointwise};
use crate::problem::Checked;
use crate::reaction::{Reaction, project_cut};
use crate::solution::{Discretisation, State};
use crate::space::{Point, Scan};
use crate::time::{StageData, Terms};
use crate::transport::{Setting, Transport};

pub(crate) use history::{DataHistory, Rise};
pub(crate) use jacobian::{Block, Jacobian, ReactionJacobian};
pub(crate) use outflow::{Ledger, Trend};
pub(crate) use rates::{Change, Rates};
pub(crate) use survey::{Findings, Survey};
pub(crate) use transport::TransportOperator;

/// The terms of `F`, with their data for one step. The solver of the stages holds `K`, in the form
/// that suits its method.
pub(crate) struct Operator<'a> {
    pub discretisation: Arc<Discretisation>,
    pub reaction: Reaction<'a>,
    /// If some species live at points, this takes the reaction there, and `reaction` has only the inputs.
    pub points: Option<Pointwise>,
    pub boundary: BoundaryLoad<'a>,
    pub source: Source<'a>,
    edges: InputEdges<'a>,
    pub survey: Survey<'a>,
    pub transport: Option<TransportOperator<'a>>,
    /// Whether anything is a given function of time.
    pub has_data: bool,
    input_points: Vec<Point>,
    rates: rates::Workspaces,
    /// The blocks of `K`, once a Jacobian has needed them.
    stiffness: OnceLock<Vec<Vec<BlockRow>>>,
    pub schedule: Arc<StageData>,
    /// Data are evaluated between these times, so that a step sees only its own side of a jump.
    pub window: [f64; 2],
    /// The times of the schedule's nodes, in the step last prepared.
    pub times: Vec<f64>,
}

impl<'a> Operator<'a> {
    pub fn new(
        problem: Checked<'a>,
        (discretisation, points): (Arc<Discretisation>, Option<Pointwise>),
        penalty: Penalty,
        schedule: Arc<StageData>,
    ) -> Result<Self, SetupError> {
        let Discretisation {
            space,
            kinetics,
            layout,
            unknowns,
            ..
        } = &*discretisation;
        let nodes = schedule.nodes.len();
        let source = Source::new(
            points
                .as_ref()
                .map_or(&discretisation, |points| &points.modal)
                .clone(),
            problem.source,
            problem.point_sources,
            nodes,
        )?;
        let is_on_boundary = |&face: &usize| space.mesh.face(face).outer.is_none();
        let conditions = Conditions {
            rules: problem.rules,
            imposed: problem.imposed,
            carried: problem.laws.carried.clone(),
            read_by_transport: BTreeSet::from_iter(problem.laws.faces().filter(is_on_boundary)),
        };
        let boundary = BoundaryLoad::new(
            discretisation.clone(),
            Arc::new(conditions),
            schedule.clone(),
            |_| true,
        );
        let data = (&source, &problem.inputs, &boundary);
        let survey = Survey::new(space, data, &problem.laws.velocities);
        let setting = Setting {
            space,
            unknowns,
            names: discretisation.names(),
            kinetics,
            inputs: &problem.inputs,
            forms: &Vec::from_iter(
                (0..kinetics.species).map(|species| discretisation.form(species)),
            ),
            penalty,
        };
        let transport = discretisation
            .has_transport
            .then(|| Transport::new(problem.laws, &setting));
        let reads_inputs =
            problem.inputs.count() > 0 || transport.as_ref().is_some_and(Transport::has_data);
        let has_data = reads_inputs || !boundary.is_empty() || !source.loads.is_empty();
        let mut operator = Self {
            edges: InputEdges::new(discretisation.clone(), &problem.inputs, nodes),
            survey,
            reaction: match points {
                Some(_) => Reaction::unprojected(problem.inputs),
                None => Reaction::new(space, unknowns, kinetics, problem.inputs, &layout.portions),
            },
            points,
            boundary,
            source,
            transport: transport.map(|transport| TransportOperator::new(transport, nodes)),
            has_data: space.comm().any(has_data),
            input_points: if reads_inputs {
                record::input_points(space)
            } else {
                Vec::new()
            },
            rates: rates::Workspaces::new(&discretisation),
            stiffness: OnceLock::new(),
            schedule,
            window: [f64::NEG_INFINITY, f64::INFINITY],
            times: vec![0.0; nodes],
            discretisation,
        };
        operator.scan(0.0, Scan::WhereAnySpeciesIsConstant);
        Ok(operator)
    }

    /// Whether `F` may change its slope abruptly with the state, at a ramp or a degenerate front.
    pub fn has_kinks(&self) -> bool {
        let kinetics = &self.discretisation.kinetics;
        !kinetics.ramped_species().is_empty()
            || (0..kinetics.species).any(|species| self.mass_in_fronts(species).is_some())
    }

    /// See [`Transport::mass_in_fronts`]. The state is that of the last stage.
    pub fn mass_in_fronts(&self, species: usize) -> Option<f64> {
        let transport = self.transport.as_ref()?;
        transport.form.mass_in_fronts(&transport.buffers(), species)
    }

    /// `F` at any state, which is its time derivative. It replaces the data of the last step. Species
    /// at points have the values of the run's state.
    pub fn residual(
        &mut self,
        stiffness: &mut Stiffness,
        state: &State,
    ) -> Result<State, DataError> {
        self.source.expire();
        self.prepare(state.time, 0.0, None)?;
        let (mut residual, mut rates) = (state.clone(), vec![0.0; state.vector.len()]);
        stiffness.apply_negated(&mut residual.vector);
        match self.points {
            Some(_) => rates = self.reaction_at(Moment::of(state))?,
            None => self.react([0; 2], &state.vector, &mut rates)?,
        }
        let all = 0..self.discretisation.space.cells.len();
        self.boundary.add(&all, 0, &[], 1.0, &mut residual.vector);
        for (sum, rate) in residual.vector.iter_mut().zip(rates) {
            *sum += rate;
        }
        self.add_transport(None, &state.vector, &mut residual.vector);
        Ok(residual)
    }

    pub fn comm(&self) -> &Communicator {
        self.discretisation.space.comm()
    }

    pub fn within_window(&self, time: f64) -> f64 {
        time.max(self.window[0]).min(self.window[1])
    }

    /// Evaluates the data for a step. `explicit_from` is its start, unless all terms are implicit.
    pub fn prepare(
        &mut self,
        time: f64,
        step: f64,
        explicit_from: Option<&[f64]>,
    ) -> Result<(), DataError> {
        for node in 0..self.times.len() {
            self.times[node] = self.within_window(time + self.schedule.nodes[node] * step);
            if node == 0 || step > 0.0 {
                self.source.sample(node, self.times[node])?;
                // Outside a step, points take the inputs as they find them.
                if step > 0.0 || self.points.is_none() {
                    self.edges.sample(node, self.times[node])?;
                }
                if let Some(transport) = &mut self.transport {
                    transport.sample(node, self.times[node])?;
                }
            }
        }
        self.prepare_boundary(step, explicit_from)
    }

    /// The part of [`prepare`](Self::prepare) that depends on which terms are explicit.
    pub fn prepare_boundary(
        &mut self,
        step: f64,
        explicit_from: Option<&[f64]>,
    ) -> Result<(), DataError> {
        let (source, inputs) = (self.source.field(), &self.reaction.inputs);
        // The boundary has no points, and so does not know the reaction of species that live at them.
        let explicit = explicit_from
            .filter(|_| self.points.is_none())
            .map(|state| ExplicitTerms {
                source,
                inputs,
                state,
                step,
            });
        self.boundary.prepare(&self.times, explicit.as_ref())
    }

    /// Sets `rates` to `R` for a stage, with the data at one of the schedule's nodes.
    pub fn react(
        &self,
        [stage, node]: [usize; 2],
        state: &[f64],
        rates: &mut [f64],
    ) -> Result<(), DataError> {
        let Discretisation {
            layout, unknowns, ..
        } = &*self.discretisation;
        let outcome = layout.visit(
            unknowns,
            rates,
            &|portion, rates| {
                self.react_on(portion, [stage, node], &state[self.range(portion)], rates)
            },
            Result::and,
        );
        self.comm().agree(outcome)
    }

    /// The same on one portion of the cells.
    fn react_on(
        &self,
        portion: usize,
        [stage, node]: [usize; 2],
        state: &[f64],
        rates: &mut [f64],
    ) -> Result<(), DataError> {
        if let Some(points) = &self.points {
            points.react(portion, [stage, node], state, rates);
        } else {
            self.reaction
                .project(portion, self.times[node], state, rates)?;
            self.react_on_cuts(portion, node, state, rates)?;
        }
        if let Some(load) = self.source.loads.get(node) {
            let Discretisation {
                layout, unknowns, ..
            } = &*self.discretisation;
            self.source
                .add(load, (unknowns, layout.portions[portion].clone()), rates);
        }
        Ok(())
    }

    /// Replaces the rates of those of a portion's cells that the edge of an input cuts.
    fn react_on_cuts(
        &self,
        portion: usize,
        node: usize,
        state: &[f64],
        rates: &mut [f64],
    ) -> Result<(), DataError> {
        let Discretisation {
            space,
            kinetics,
            layout,
            unknowns,
            ..
        } = &*self.discretisation;
        let (positions, cuts) = (&layout.portions[portion], &self.edges.nodes[node].cuts);
        let [first, end] = [positions.start, positions.end]
            .map(|bound| cuts.partition_point(|cut| space.positions[cut.cell] < bound));
        for cut in &cuts[first..end] {
            let position = space.positions[cut.cell];
            let start = unknowns.range_from(positions.start, position, 0).start;
            let range = start..start + unknowns.of_cell(position).len();
            project_cut(
                (space, kinetics, &self.reaction.inputs),
                (cut, &self.edges.rule, self.times[node]),
                &state[range.clone()],
                &mut rates[range],
            )?;
        }
        Ok(())
    }

    /// Where a portion's cells lie in a vector.
    pub fn range(&self, portion: usize) -> std::ops::Range<usize> {
        let Discretisation {
            layout, unknowns, ..
        } = &*self.discretisation;
        unknowns.of_cells(layout.portions[portion].clone())
    }

    /// See [`TransportOperator::begin`]; infinite without transport.
    pub fn begin_transport(&mut self, state: &[f64], sizes: &[f64]) -> f64 {
        self.transport.as_mut().map_or(f64::INFINITY, |transport| {
            transport.begin(&self.discretisation, &self.boundary, (state, sizes))
        })
    }

    /// Adds `T` at a stage, or at the start of the step.
    pub fn add_transport(&self, stage: Option<usize>, state: &[f64], rates: &mut [f64]) {
        if let Some(transport) = &self.transport {
            let node = stage.map_or(0, |stage| self.schedule.stages[stage].node);
            transport.add_rates((&self.boundary, stage.unwrap_or(0), node), state, rates);
        }
    }

    /// Adds `scale` times the `T` that [`begin_transport`](Self::begin_transport) has found.
    pub fn add_first_transport(&self, scale: f64, rates: &mut [f64]) {
        if let Some(transport) = &self.transport {
            for (rate, first) in rates.iter_mut().zip(&transport.first_rates) {
                *rate += scale * first;
            }
        }
    }

    /// A species whose boundary data are not zero at the start of the step last prepared.
    pub fn loaded_species(&self) -> Option<usize> {
        let loaded = self.boundary.values(0).filter(|datum| datum.value != 0.0);
        loaded.map(|datum| datum.species).min()
    }
}

impl Terms for Operator<'_> {
    type Error = DataError;

    fn couples_cells(&self) -> bool {
        self.transport.is_some()
    }

    fn add_coupled(&self, stage: usize, state: &[f64], rates: &mut [f64]) {
        if stage == 0 {
            self.add_first_transport(1.0, rates)
        } else {
            self.add_transport(Some(stage), state, rates)
        }
    }

    fn add_load(
        &self,
        portion: usize,
        stage: usize,
        predictor: &[f64],
        scale: f64,
        vector: &mut [f64],
    ) {
        self.boundary.add(
            &self.discretisation.layout.portions[portion],
            stage,
            predictor,
            scale,
            vector,
        );
    }

    fn react(
        &self,
        portion: usize,
        stage: usize,
        state: &[f64],
        rates: &mut [f64],
    ) -> Result<(), DataError> {
        self.react_on(
            portion,
            [stage, self.schedule.stages[stage].explicit_node],
            state,
            rates,
        )
    }
}
