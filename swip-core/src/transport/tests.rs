//! Transport and diffusion on cells of mixed degrees.

use std::sync::Arc;

use swip_linear::vector::{dot, norm};

use super::{Jacobian, Setting, Transport, TransportData};
use crate::diffusion::Form;
use crate::prelude::*;
use crate::space::tests::{mixed_space, project};

/// Two species, one of which follows the gradient of the other, on a small Voronoi mesh.
fn discretise(degrees: &[usize]) -> (Transport<'static>, Form) {
    let text = "#[outside_theory] struct M { species { u, v }
        d(u)/dt = 0; d(v)/dt = 0; flux(u) = u*grad(v) - u*grad(u); }";
    let mesh = Mesh::voronoi(&Domain::rectangle([0.0; 2], [1.0; 2]), 7).unwrap();
    let problem = Problem::new(&mesh, RuntimeModel::parse(text).unwrap())
        .diffusion(0, 0.5)
        .diffusion(1, 0.5);
    let problem = problem.checked().unwrap();
    let space = Arc::new(mixed_space(&mesh, degrees));
    let form = Form::new(&space, problem.operators[0].0.clone(), Penalty::Automatic);
    let setting = Setting {
        space: &space,
        unknowns: &Arc::new(space.unknowns(2)),
        names: problem.structure.species(),
        kinetics: &problem.kinetics,
        inputs: &problem.inputs,
        forms: &[&form; 2],
        penalty: Penalty::Automatic,
    };
    (Transport::new(problem.laws, &setting), form)
}

fn rates(transport: &Transport<'_>, state: &[f64]) -> Vec<f64> {
    let given = TransportData {
        sampled: &transport.unsampled(),
        boundary: &|_, _, _| (),
    };
    let mut rates = vec![0.0; state.len()];
    transport.add_rates(given, state, &mut transport.buffers(), &mut rates);
    rates
}

/// Planes have no jumps, so the penalty, which depends on the degree, plays no part.
#[test]
fn the_rates_of_planes_do_not_depend_on_the_degrees() {
    let [mixed, uniform] = [&[1, 3, 2][..], &[3]].map(|degrees| {
        let (transport, _) = discretise(degrees);
        let state = project(&transport.space, |[x, y, _]| [2.0 + x - y, 3.0 * y]);
        (rates(&transport, &state), transport.unknowns)
    });
    assert!(mixed.0.iter().any(|rate| rate.abs() > 1.0));
    for (own, all) in mixed.1.of_species(0).zip(uniform.1.of_species(0)) {
        let mut pairs = mixed.0[own].iter().zip(&uniform.0[all]);
        assert!(pairs.all(|(a, b)| (a - b).abs() < 1e-9));
    }
}

#[test]
fn the_jacobian_is_the_derivative_of_the_rates_on_mixed_degrees() {
    let (transport, _) = discretise(&[1, 3, 2]);
    let state = project(&transport.space, |[x, y, _]| [2.0 + x * y, y + x * x]);
    let change = Vec::from_iter((0..state.len()).map(|index| 1e-7 * (index as f64).sin()));
    let moved = Vec::from_iter(state.iter().zip(&change).map(|(a, b)| a + b));
    let (before, after) = (rates(&transport, &state), rates(&transport, &moved));
    let mut errors = Vec::from_iter(after.iter().zip(&before).map(|(a, b)| a - b));
    let size = norm(&errors);

    let given = TransportData {
        sampled: &transport.unsampled(),
        boundary: &|_, _, _| (),
    };
    let jacobian = Jacobian::new(
        &transport,
        given,
        (&state, &[1.0; 2]),
        &mut transport.buffers(),
    );
    for position in 0..transport.cells.len() {
        for ([other, of, by], block) in jacobian.blocks(position) {
            let rows = transport.unknowns.range(position, of);
            let columns = transport.unknowns.range(other, by);
            assert_eq!(block.len(), rows.len() * columns.len());
            for (error, row) in errors[rows].iter_mut().zip(block.chunks(columns.len())) {
                *error -= dot(row, &change[columns.clone()]);
            }
        }
    }
    assert!(norm(&errors) < 1e-4 * size);
}

#[test]
fn diffusion_blocks_of_mixed_degrees_are_symmetric() {
    let (Transport { space, .. }, form) = discretise(&[1, 3, 2]);
    let rows =
        Vec::from_iter((0..space.cells.len()).map(|cell| form.blocks(&space, cell, |_| true, 1.0)));
    for (cell, row) in rows.iter().enumerate() {
        for (other, block) in row {
            let (_, mirrored) = rows[*other].iter().find(|block| block.0 == cell).unwrap();
            let (height, width) = (space.own_modes(cell), space.own_modes(*other));
            assert_eq!(block.len(), height * width);
            for (index, entry) in block.iter().enumerate() {
                assert!((entry - mirrored[index % width * height + index / width]).abs() < 1e-8);
            }
        }
    }
}
