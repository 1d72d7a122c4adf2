//! The total flux through some faces.
//!
//! A *wall* is a face on the boundary or on a membrane. Its flux is a difference of values times a
//! conductance, which may be so large that the product holds nothing but the steps' error. The mass
//! balance of the wall's cell gives the same flux without that factor. So the two are averaged,
//! each with the inverse square of its sensitivity to an error in the state.

use std::collections::{BTreeMap, BTreeSet};

use swip_linear::vector::subtract_multiple;

use super::{Operator, TransportOperator};
use crate::diffusion::{FaceKind, Form};
use crate::error::DataError;
use crate::pointwise::Moment;
use crate::solution::State;
use crate::space::{Side, sides};
use crate::transport::{FaceFlux, Sampled, TransportBuffers, TransportData};

/// How a state changes, according to the step that it belongs to.
pub(crate) struct Trend {
    /// The time derivative of each coefficient.
    pub slope: Vec<f64>,
    pub step: f64,
}

/// What all the fluxes of one state share. It takes work on the whole mesh, and each flux then only on
/// its own cells.
pub(crate) struct Ledger {
    state: State,
    /// By species.
    sizes: Vec<f64>,
    transport: Option<(Sampled, TransportBuffers)>,
    /// What the reaction makes, less what stays in the cells, and the step that tells the latter.
    surplus: Option<(Vec<f64>, f64)>,
}

/// The terms of one species' mass balance, on the cells beside some faces.
struct Balance<'b> {
    operator: &'b Operator<'b>,
    state: &'b State,
    species: usize,
    form: &'b Form,
    sampled: Option<&'b Sampled>,
    /// By face, all but the diffusion form's flux: that of transport, and the boundary data's load.
    added: BTreeMap<usize, FaceFlux>,
}

/// A flux, and by how much its cells' balances change with an error in the state.
#[derive(Clone, Copy, Default)]
struct Estimate {
    outflow: f64,
    admittance: f64,
}

impl Operator<'_> {
    /// Without a `trend`, the state is taken to have no error. `theta` is that of its [`Moment`], and
    /// `sizes` are the species'.
    pub fn ledger(
        &self,
        (state, theta, sizes): (State, Option<f64>, &[f64]),
        trend: Option<Trend>,
    ) -> Result<Ledger, DataError> {
        let time = self.within_window(state.time);
        let loads = |transport: &TransportOperator<'_>| {
            let boundary = self
                .boundary
                .snapshot(time, |face| self.boundary.is_read_by_transport(face))?;
            let sampled = transport.sampled_at(time)?;
            let given = TransportData {
                sampled: &sampled,
                boundary: &|face, species, values| boundary.write_data(0, [face, species], values),
            };
            let loads = self
                .comm()
                .agree(transport.form.loads(given, &state.vector));
            Ok::<_, DataError>((
                sampled,
                loads.map_err(|bad| self.discretisation.explain(bad, 0))?,
            ))
        };
        let surplus = |trend: Trend| {
            let (time, vector) = (state.time, &state.vector[..]);
            let mut surplus = self.reaction_at(Moment {
                time,
                vector,
                theta,
            })?;
            subtract_multiple(&mut surplus, 1.0, &trend.slope);
            Ok::<_, DataError>((surplus, trend.step))
        };
        Ok(Ledger {
            transport: self.transport.as_ref().map(loads).transpose()?,
            surplus: trend.map(surplus).transpose()?,
            sizes: sizes.to_vec(),
            state,
        })
    }

    /// What leaves the cells of the `asked` sides through them, per unit of time.
    pub fn outflow(
        &self,
        ledger: &Ledger,
        species: usize,
        asked: &[Side<'_>],
    ) -> Result<f64, DataError> {
        let balance = Balance::new(self, ledger, species, asked)?;
        let Some((ref surplus, step)) = ledger.surplus else {
            let space = &self.discretisation.space;
            let own = asked.iter().filter(|side| space.owns(side.cell));
            let total = own.map(|&side| balance.numerical(side).outflow).sum();
            return Ok(self.comm().sum(total));
        };
        let near = balance.through(asked, surplus, step);
        let opposite = Vec::from_iter(asked.iter().filter_map(Side::opposite));
        if opposite.is_empty() {
            return Ok(near.outflow);
        }
        let far = balance.through(&opposite, surplus, step);
        let [weight, far_weight] = inverse_square_weights([near.admittance, far.admittance]);
        Ok(weight * near.outflow - far_weight * far.outflow)
    }

    /// `R` at a moment's own time, whichever step was last prepared.
    pub(super) fn reaction_at(&self, moment: Moment<'_>) -> Result<Vec<f64>, DataError> {
        let (discretisation, time) = (&self.discretisation, self.within_window(moment.time));
        let (layout, unknowns) = (&discretisation.layout, &discretisation.unknowns);
        let mut rates = vec![0.0; moment.vector.len()];
        let project = |portion: usize, rates: &mut [f64]| {
            let values = &moment.vector[self.range(portion)];
            self.reaction.project(portion, time, values, rates)
        };
        self.comm().agree(match &self.points {
            Some(points) => {
                points.project_rates(Moment { time, ..moment }, &self.reaction.inputs, &mut rates)
            }
            None => layout.visit(unknowns, &mut rates, &project, Result::and),
        })?;
        let all = 0..unknowns.cell_count();
        self.source
            .add(&self.source.load_at(time)?, (unknowns, all), &mut rates);
        Ok(rates)
    }
}

/// The best weights for the mean of two estimates whose errors are in this proportion.
fn inverse_square_weights([first, second]: [f64; 2]) -> [f64; 2] {
    if first == second {
        return [0.5; 2];
    }
    [first / second, second / first].map(|ratio| (1.0 + ratio * ratio).recip())
}

impl<'b> Balance<'b> {
    fn new(
        operator: &'b Operator<'b>,
        Ledger {
            state,
            sizes,
            transport,
            ..
        }: &'b Ledger,
        species: usize,
        asked: &[Side<'_>],
    ) -> Result<Self, DataError> {
        let (discretisation, time) = (&operator.discretisation, operator.within_window(state.time));
        let mesh = &discretisation.space.mesh;
        let both = asked
            .iter()
            .flat_map(|side| Side::of_face(mesh, side.index));
        let cells = BTreeSet::from_iter(both.map(|side| side.cell));
        let faces = BTreeSet::from_iter(cells.iter().flat_map(|&cell| mesh.cell(cell).faces()));
        let mut balance = Self {
            operator,
            state,
            species,
            form: discretisation.form(species),
            sampled: transport.as_ref().map(|(sampled, _)| sampled),
            added: BTreeMap::new(),
        };
        if let Some((transport, (sampled, loads))) =
            operator.transport.as_ref().zip(transport.as_ref())
        {
            let boundary = operator
                .boundary
                .snapshot(time, |face| faces.contains(&face))?;
            let given = TransportData {
                sampled,
                boundary: &|face, species, values| boundary.write_data(0, [face, species], values),
            };
            balance.added =
                (transport.form).outflows((given, loads), (&state.vector, sizes), species, &cells);
        }
        // A cell's faces with one rule share their samples of the data, so their load is known
        // only as a whole.
        let asked = BTreeSet::from_iter(asked.iter().map(|side| side.index));
        let mut groups: BTreeMap<_, BTreeSet<usize>> = BTreeMap::new();
        for face in faces {
            if let Some(rule) = operator.boundary.rule_on(face, species) {
                let group = groups.entry((rule, asked.contains(&face)));
                group.or_default().insert(face);
            }
        }
        for faces in groups.values() {
            balance.add_load(faces, time)?;
        }
        Ok(balance)
    }

    /// Spreads each cell's load through some boundary `faces` over them, by their measures.
    fn add_load(&mut self, faces: &BTreeSet<usize>, time: f64) -> Result<(), DataError> {
        let space = self.state.space();
        let mut load = State::zero(self.state.discretisation.clone());
        let boundary = &self.operator.boundary;
        let boundary = boundary.snapshot(time, |face| faces.contains(&face))?;
        boundary.add(&(0..space.cells.len()), 0, &[], 1.0, &mut load.vector);
        let cells = BTreeSet::from_iter(faces.iter().map(|&face| space.mesh.face(face).inner));
        for cell in cells.into_iter().filter(|&cell| space.owns(cell)) {
            let own = || sides(&space.mesh, cell).filter(|side| faces.contains(&side.index));
            let measure: f64 = own().map(|side| side.face.measure()).sum();
            let inflow = self.mass(&load.vector, cell);
            for side in own() {
                self.added.entry(side.index).or_default().outflow -=
                    inflow * (side.face.measure() / measure);
            }
        }
        Ok(())
    }

    /// The integral of the species' part of a `vector` over a cell.
    fn mass(&self, vector: &[f64], cell: usize) -> f64 {
        let first = self.state.discretisation.range(cell, self.species).start;
        vector[first] * self.state.space().mesh.cell(cell).measure().sqrt()
    }

    /// The scheme's own flux out of a side.
    fn numerical(&self, side: Side<'_>) -> FaceFlux {
        let added = self.added.get(&side.index).copied().unwrap_or_default();
        let of = |cell: usize| self.state.coefficients(cell, self.species);
        FaceFlux {
            outflow: self.form.outflow(self.state.space(), side, of)
                + [1.0, -1.0][side.which] * added.outflow,
            conductance: self.form.penalties[side.index] * side.face.measure() + added.conductance,
        }
    }

    /// The flux out of a side that the values and gradients in its cell give, whatever the wall's law.
    fn one_sided(&self, side: Side<'_>) -> f64 {
        let (state, species) = (self.state, self.species);
        let coefficients = state.coefficients(side.cell, species);
        let transport = self.operator.transport.iter().zip(self.sampled);
        let carried = transport.map(|(transport, sampled)| {
            let form = &transport.form;
            form.one_sided_outflow(sampled, &state.vector, side, species)
        });
        self.form
            .one_sided_outflow(state.space(), side, coefficients)
            + carried.sum::<f64>()
    }

    fn through(&self, asked: &[Side<'_>], surplus: &[f64], step: f64) -> Estimate {
        let space = self.state.space();
        let mut by_cell: BTreeMap<usize, Vec<Side<'_>>> = BTreeMap::new();
        for &side in asked.iter().filter(|side| space.owns(side.cell)) {
            by_cell.entry(side.cell).or_default().push(side);
        }
        let mut total = Estimate::default();
        for (cell, asked) in by_cell {
            let own = self.of_cell(cell, &asked, self.mass(surplus, cell), step);
            total.outflow += own.outflow;
            total.admittance += own.admittance;
        }
        Estimate {
            outflow: space.comm().sum(total.outflow),
            admittance: space.comm().sum(total.admittance),
        }
    }

    fn of_cell(&self, cell: usize, asked: &[Side<'_>], surplus: f64, step: f64) -> Estimate {
        let (space, kinds) = (self.state.space(), &self.form.coefficients.kinds);
        let is_asked = |side: &Side<'_>| {
            let is_same = |other: &Side<'_>| (other.index, other.which) == (side.index, side.which);
            asked.iter().any(is_same)
        };
        let subdomains = &self.state.discretisation.kinetics.subdomains;
        let is_present = subdomains.has(self.species, cell);
        let is_wall = |(side, flux): &(Side<'_>, FaceFlux)| {
            let is_membrane = matches!(kinds[side.index], FaceKind::Membrane(_));
            is_present && flux.conductance > 0.0 && (side.neighbour().is_none() || is_membrane)
        };
        let (walls, others): (Vec<_>, Vec<_>) = sides(&space.mesh, cell)
            .map(|side| (side, self.numerical(side)))
            .partition(is_wall);
        let sum = |faces: &[(Side<'_>, FaceFlux)], of: &dyn Fn(Side<'_>, FaceFlux) -> f64| {
            faces
                .iter()
                .map(|&(side, flux)| of(side, flux))
                .sum::<f64>()
        };

        // An error that lasts for a step fills the cell, and the layer that it diffuses into. The
        // penalty exceeds the diffusion's own conductance by about the square of this.
        let markov = (space.degrees[cell] + 1).pow(2) as f64;
        let measure = space.mesh.cell(cell).measure();
        let (capacity, penalty) = (measure / step, sum(&others, &|_, flux| flux.conductance));
        let admittance = if is_present {
            capacity + (capacity * penalty).sqrt() / markov
        } else {
            f64::INFINITY
        };
        let conductance = sum(&walls, &|_, flux| flux.conductance);
        let [direct, balanced] = inverse_square_weights([conductance, admittance]);
        let total = direct * sum(&walls, &|_, flux| flux.outflow)
            + balanced * (surplus - sum(&others, &|_, flux| flux.outflow));

        // The balance cannot tell one wall of a cell from another. A wall that is stiffer than a
        // penalty starts from the one-sided flux, and the stiffest ones share what is missing.
        let stiffest_penalty = penalty.max(markov * markov * measure * self.form.rate(space, cell));
        let area = sum(&walls, &|side, _| side.face.measure());
        let stiffness =
            |side: Side<'_>, flux: FaceFlux| flux.conductance * area / side.face.measure();
        let guess = |side: Side<'_>, flux: FaceFlux| {
            let trust = (stiffest_penalty + admittance) / stiffness(side, flux);
            if trust >= 1.0 || self.form.weight(side) > 0.0 {
                flux.outflow
            } else {
                trust * flux.outflow + (1.0 - trust) * self.one_sided(side)
            }
        };
        let weight = |side: Side<'_>, flux| {
            side.face.measure() * (stiffness(side, flux) / conductance).powi(2)
        };
        let missing = (total - sum(&walls, &guess)) / sum(&walls, &weight);
        let walls = walls.iter().filter(|(side, _)| is_asked(side));
        let others = others.iter().filter(|(side, _)| is_asked(side));
        let outflow = walls
            .map(|&(side, flux)| guess(side, flux) + missing * weight(side, flux))
            .chain(others.map(|(_, flux)| flux.outflow))
            .sum();
        Estimate {
            outflow,
            admittance,
        }
    }
}
