//! Discretising a problem.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use super::carriage::Carriage;
use super::implicit::Implicit;
use super::method::Method;
use super::newton::Newton;
use super::treatment::Policy;
use super::{LocalTerms, Need, Rates, Scheme, SemiDiscrete, Treatment};
use crate::Error;
use crate::data::Source;
use crate::data::initial_state;
use crate::data::{BoundaryLoad, Conditions};
use crate::diffusion::Form;
use crate::problem::Checked;
use crate::reaction::Reaction;
use crate::solution::{Discretisation, Operator, State};
use crate::space::Space;
use crate::time::{Plan, StageData};
use crate::transport::{Setting, Transport};
use swip_linear::Unknowns;

impl<'a> SemiDiscrete<'a> {
    /// The system and its first state, which is the `earlier` one if that is given.
    pub fn new(
        problem: Checked<'a>,
        scheme: &Scheme,
        need: Need,
        earlier: Option<&State>,
    ) -> Result<(Self, State), Error> {
        let plan = Arc::new(Plan::new(scheme.tableau.clone()));
        let Method {
            layout,
            placement,
            factor_bytes,
            budget,
        } = Method::choose(&problem, scheme, &plan, need)?;
        let space = Arc::new(Space::new(&problem.mesh, scheme.degrees.clone(), placement));
        let operator = |(coefficients, species)| Operator {
            form: Form::new(&space, coefficients, scheme.penalty),
            species,
        };
        let operators = problem.operators.into_iter().map(operator).collect();
        let discretisation = Arc::new(Discretisation {
            unknowns: Arc::new(Unknowns::new(
                problem.kinetics.species,
                vec![space.modes; space.cells.len()],
            )),
            space,
            layout: Arc::new(layout),
            structure: problem.structure,
            kinetics: problem.kinetics,
            operators,
            has_transport: !problem.laws.is_empty(),
            origin: problem.origin,
            whole: OnceLock::new(),
        });
        let initial = match earlier {
            Some(state) => state.regraded(&discretisation),
            None => initial_state(&discretisation, problem.initial.as_ref(), &problem.releases)?,
        };

        let schedule = Arc::new(StageData::new(&plan.tableau));
        let source = Source::new(
            discretisation.clone(),
            problem.source,
            problem.point_sources,
            schedule.nodes.len() + 1,
        )?;
        let implicit = Implicit::new(discretisation.clone(), plan.clone(), scheme, factor_bytes)?;
        let Discretisation {
            space,
            kinetics,
            layout,
            ..
        } = &*discretisation;
        let conditions = Conditions {
            rules: problem.rules,
            imposed: problem.imposed,
            carried: problem.laws.carried.clone(),
            read_by_transport: BTreeSet::from_iter(
                problem
                    .laws
                    .faces()
                    .filter(|&face| space.mesh.face(face).outer.is_none()),
            ),
        };
        let boundary = BoundaryLoad::new(
            discretisation.clone(),
            Arc::new(conditions),
            schedule.clone(),
            |_| true,
        );
        let setting = Setting {
            space,
            unknowns: &discretisation.unknowns,
            names: discretisation.names(),
            kinetics,
            inputs: &problem.inputs,
            forms: &Vec::from_iter(
                (0..kinetics.species).map(|species| discretisation.form(species)),
            ),
            penalty: scheme.penalty,
        };
        let carriage = discretisation
            .has_transport
            .then(|| Carriage::new(Transport::new(problem.laws, &setting), schedule.nodes.len()));
        let reaction = Reaction::new(
            space,
            &discretisation.unknowns,
            kinetics,
            problem.inputs,
            &layout.portions,
        );
        let terms = LocalTerms::new(
            discretisation.clone(),
            reaction,
            boundary,
            source,
            carriage,
            schedule,
        );
        let mut system = Self {
            policy: Policy::new(scheme, &plan, &terms),
            treatment: Treatment::Explicit,
            explicit_limit: None,
            terms,
            rates: Rates::new(discretisation.clone()),
            tolerances: scheme.tolerances.clone(),
            workspace: None,
            newton: Newton::new(discretisation.clone(), scheme.linear_solver, &budget),
            discretisation,
            plan,
            implicit,
            budget,
        };
        // Evaluating all data once reports their faults from `build`.
        system.slope(&initial)?;
        Ok((system, initial))
    }
}
