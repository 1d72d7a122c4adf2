//! An inverse of `I − s·J` that solves for one [group](super::groups) after another.
//!
//! It is exact unless a group depends weakly on a later one. What such couplings leave of the
//! residual is then solved for with `L`, which keeps linear invariants.

use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::dense::add_block_image;
use swip_linear::simd::vectorised;
use swip_linear::threads::parallel::Parallel;
use swip_linear::{LinearSolver, Unknowns, Unsolved};

use super::blocks::Blocks;
use super::coupled::Coupled;
use super::factors::CellFactors;
use crate::operator::{Block, Jacobian};
use crate::solution::Discretisation;
use crate::stage::Failure;

pub(super) struct Sweep {
    discretisation: Arc<Discretisation>,
    groups: Vec<Group>,
    /// The couplings to later groups, with the factors of `L`. None if there are none.
    rest: Option<(Couplings, CellFactors)>,
}

struct Group {
    species: Vec<usize>,
    unknowns: Arc<Unknowns>,
    solver: Box<dyn LinearSolver>,
    /// To earlier groups.
    couplings: Couplings,
}

/// Some blocks of `s·J`, by own position.
struct Couplings(Vec<Vec<Coupling>>);

struct Coupling {
    /// The index of its equation among those of the couplings.
    member: usize,
    /// Where its columns lie in a whole vector.
    columns: std::ops::Range<usize>,
    /// By columns.
    entries: Vec<f64>,
}

impl Sweep {
    /// `couple` gives the solver of a group, or none if its cells are not linked.
    pub fn new(
        discretisation: Arc<Discretisation>,
        (jacobian, blocks): (&Jacobian<'_>, &Blocks<'_>),
        groups: Vec<Vec<usize>>,
        couple: impl Fn(&[usize]) -> Option<Result<Coupled, Failure>>,
    ) -> Result<Self, Failure> {
        let (all, mut ranks) = (
            Vec::from_iter(0..blocks.scales.len()),
            vec![0; blocks.scales.len()],
        );
        for (rank, group) in groups.iter().enumerate() {
            group.iter().for_each(|&species| ranks[species] = rank);
        }
        let is_earlier = |[equation, species]: [usize; 2]| ranks[species] < ranks[equation];
        let is_later = |[equation, species]: [usize; 2]| ranks[species] > ranks[equation];
        let group = |species: Vec<usize>| {
            let (unknowns, solver): (_, Box<dyn LinearSolver>) =
                match couple(&species).transpose()? {
                    Some(coupled) => (coupled.unknowns.clone(), Box::new(coupled)),
                    None => {
                        let (factors, unknowns) = CellFactors::of_group(blocks, &species);
                        (unknowns, Box::new(factors))
                    }
                };
            Ok(Group {
                couplings: Couplings::new((jacobian, blocks), &species, is_earlier),
                species,
                unknowns,
                solver,
            })
        };
        let has_rest = blocks.among(&all).iter().any(|&(_, link)| is_later(link));
        let rest = || {
            let couplings = Couplings::new((jacobian, blocks), &all, is_later);
            (couplings, CellFactors::of_all(blocks, |_| true))
        };
        Ok(Self {
            groups: (groups.into_iter().map(group)).collect::<Result<_, Failure>>()?,
            rest: has_rest.then(rest),
            discretisation,
        })
    }

    pub fn is_exact(&self) -> bool {
        self.rest.is_none()
    }
}

impl LinearSolver for Sweep {
    fn solve(&mut self, vector: &mut [f64]) -> Result<u64, Unsolved> {
        let (whole, mut iterations) = (&self.discretisation.unknowns, 0);
        for group in &mut self.groups {
            let (species, unknowns) = (&group.species, &group.unknowns);
            let ranges = || {
                let ranges = unknowns.ranges_in(0..unknowns.cell_count()).enumerate();
                ranges.map(|(index, own)| {
                    let (position, member) = (index / species.len(), index % species.len());
                    let start = whole.range(position, species[member]).start;
                    (start..start + own.len(), own)
                })
            };
            let mut own = Vec::with_capacity(unknowns.count());
            ranges().for_each(|(from, _)| own.extend(&vector[from]));
            group.couplings.add(vector, unknowns, &mut own);
            iterations += group.solver.solve(&mut own)?;
            ranges().for_each(|(to, from)| vector[to].copy_from_slice(&own[from]));
        }
        if let Some((couplings, factors)) = &mut self.rest {
            let mut rest = vec![0.0; vector.len()];
            couplings.add(vector, whole, &mut rest);
            factors.divide(&mut rest);
            for (sum, rest) in vector.iter_mut().zip(rest) {
                *sum += rest;
            }
        }
        self.discretisation.space.partition.refresh(vector);
        Ok(iterations)
    }
}

impl Couplings {
    /// The blocks of some `equations` whose `[equation, species]` is wanted.
    fn new(
        (jacobian, blocks): (&Jacobian<'_>, &Blocks<'_>),
        equations: &[usize],
        is_wanted: impl Fn([usize; 2]) -> bool + Sync,
    ) -> Self {
        let Discretisation {
            space,
            unknowns,
            kinetics,
            ..
        } = blocks.discretisation;
        let rows = Vec::from_iter(equations.iter().map(|&equation| jacobian.rows(equation)));
        let coupling = |member: usize, block: Block<'_>| {
            let entries = block.entries.col_iter().flat_map(|column| column.iter());
            Coupling {
                member,
                columns: unknowns.range(block.position, block.species),
                entries: Vec::from_iter(entries.map(|entry| blocks.shift * block.sign * entry)),
            }
        };
        let of_cell = |(position, &cell): (usize, &usize)| {
            let mut couplings = Vec::new();
            for (member, &equation) in equations.iter().enumerate() {
                let own = rows[member](position).into_iter().filter(|block| {
                    is_wanted([equation, block.species]) && kinetics.subdomains.has(equation, cell)
                });
                let all = own.map(|block| coupling(member, block));
                couplings.extend(
                    all.filter(|coupling| coupling.entries.iter().any(|&entry| entry != 0.0)),
                );
            }
            couplings
        };
        let cells = space.own_cells().par_iter().enumerate();
        Self(cells.map(of_cell).par_collect())
    }

    /// Adds their product with a whole `vector` to `sums`, which have these `unknowns`.
    fn add(&self, vector: &[f64], unknowns: &Unknowns, sums: &mut [f64]) {
        let cells = unknowns.par_chunks_mut(sums, 1).zip(&self.0).enumerate();
        cells
            .with_min_len(256)
            .par_for_each(|(position, (sums, couplings))| {
                vectorised!(|_isa| for coupling in couplings {
                    let sums = &mut sums[unknowns.range_from(position, position, coupling.member)];
                    add_block_image(
                        sums,
                        1.0,
                        &coupling.entries,
                        &vector[coupling.columns.clone()],
                    );
                });
            });
    }
}
