//! Numbers that tell a checkpoint's reaction and fluxes from another.

use std::f64::consts::PI;

use swip_kinetics::expression::Program;

use super::kinetics::Kinetics;

/// By row of coefficients, then by species: a number that a relative change of any coefficient
/// moves, however small that coefficient is beside the others.
pub(crate) fn fingerprints(kinetics: &Kinetics) -> Vec<Vec<f64>> {
    let logarithm = |&c: &f64| {
        if c == 0.0 {
            0.0
        } else {
            c.abs().ln() + PI.copysign(c)
        }
    };
    let Some(program) = kinetics.program() else {
        let mut logarithms = kinetics.clone();
        for row in &mut logarithms.rows {
            *row = row.iter().map(logarithm).collect();
        }
        let probe = unrelated_numbers(kinetics.species);
        return (0..kinetics.rows.len())
            .map(|row| logarithms.rates(row, &probe, &[]))
            .collect();
    };
    let of_equations = |program: &Program, row: &[f64], weights: &[f64]| {
        let equations = program.fingerprints().iter().zip(program.uses());
        let fingerprints = equations.map(|(&hash, uses)| {
            let form = hash as f64 / u64::MAX as f64;
            uses.parameters.iter().fold(form, |sum, &index| {
                sum + weights[index] * logarithm(&row[index])
            })
        });
        Vec::from_iter(fingerprints)
    };
    let weights = unrelated_numbers(kinetics.rows[0].len().max(kinetics.species));
    let of_row = |(index, row): (usize, &Vec<f64>)| {
        let mut by_species = of_equations(program, row, &weights);
        if let Some(factors) = &kinetics.factors {
            let of_factors = of_equations(&factors.program, factors.row(index), &weights);
            for (&[moved, guide], fingerprint) in factors.entries.iter().zip(of_factors) {
                by_species[moved] += PI * weights[guide] * fingerprint;
            }
        }
        by_species
    };
    kinetics.rows.iter().enumerate().map(of_row).collect()
}

/// No sum of rational multiples of their monomials is zero, so simple changes do not cancel.
fn unrelated_numbers(count: usize) -> Vec<f64> {
    let primes = (2_u32..).filter(|&n| (2..=n.isqrt()).all(|divisor| n % divisor != 0));
    primes
        .map(|prime| f64::from(prime).sqrt().sqrt())
        .take(count)
        .collect()
}
