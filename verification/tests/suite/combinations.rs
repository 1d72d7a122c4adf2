//! Features drawn at random and used together, on a manufactured solution.

use std::f64::consts::{PI, TAU};

use proptest::prelude::*;
use proptest::sample::select;
use swip_core::error::{Cause, Error};
use swip_core::mesh::MeshIn;
use swip_core::prelude::*;
use swip_core::{Simulation, Solver};

use crate::common::seeded;
use crate::transport::relative_error;

const DIFFUSION: [f64; 2] = [0.5, 0.2];
const VELOCITY: [f64; 3] = [1.5, -0.5, 0.3];
const END: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kinetics {
    Cubic,
    Rational,
}

/// That of the first species.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Transport {
    None,
    Velocity,
    Porous,
    Taxis,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Sides {
    Dirichlet,
    Flux,
    Robin,
    Reactive,
    Periodic,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Steps {
    Fixed(Reactions),
    Tolerance,
    DegreePerCell,
    Accuracy,
}

#[derive(Clone, Copy, Debug)]
struct Draw {
    kinetics: Kinetics,
    is_stiff: bool,
    transport: Transport,
    has_membrane: bool,
    sides: Sides,
    steps: Steps,
    linear_solver: LinearSolver,
    is_limited: bool,
    is_restarted: bool,
}

/// The exact solution of one species at one place and time.
struct Wave<const D: usize> {
    value: f64,
    rate: f64,
    gradient: [f64; D],
    laplacian: f64,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn waves<const D: usize>(point: [f64; D], time: f64) -> [Wave<D>; 2] {
    [([1.0, 0.7, -0.4], 1.0), ([-1.0, 0.3, 0.6], 2.0)].map(|(numbers, frequency)| {
        let (sin, cos) = (dot(&numbers, &point) + frequency * time).sin_cos();
        Wave {
            value: 2.0 + sin,
            rate: frequency * cos,
            gradient: std::array::from_fn(|axis| numbers[axis] * cos),
            laplacian: -dot(&numbers[..D], &numbers) * sin,
        }
    })
}

fn exact<const D: usize>(point: [f64; D], time: f64) -> Vec<f64> {
    waves(point, time).map(|wave| wave.value).to_vec()
}

fn light<const D: usize>(point: [f64; D], time: f64) -> f64 {
    1.0 + point[1] * time
}

impl Draw {
    fn exchange(self) -> f64 {
        if self.is_stiff { 1e4 } else { 0.5 }
    }

    fn model(self) -> RuntimeModel {
        let kinetics = match self.kinetics {
            Kinetics::Cubic => "d(u)/dt = u*(1 - u) - u*v/4; d(v)/dt = u - v^3/8;",
            Kinetics::Rational => {
                "inputs { light } d(u)/dt = light*v/(1 + u); d(v)/dt = exp(-u) - v;"
            }
        };
        // Beside a fast exchange, twice this taxis would be backward diffusion.
        let flux = match self.transport {
            Transport::None | Transport::Velocity => "",
            Transport::Porous => "flux(u) = -u*grad(u)/8;",
            Transport::Taxis => "flux(u) = u*grad(v)/8;",
        };
        let rate = self.exchange();
        let body = format!(
            "species {{ u, v }} {kinetics} {flux} reactions {{ u <-> v @ {rate}, {rate}; }}"
        );
        RuntimeModel::parse(&format!("#[outside_theory] struct Drawn {{ {body} }}")).unwrap()
    }

    /// A species' total flux along an axis.
    fn flux<const D: usize>(self, species: usize, axis: usize, point: [f64; D], time: f64) -> f64 {
        let [u, v] = &waves(point, time);
        let carried = match self.transport {
            Transport::None => 0.0,
            Transport::Velocity => u.value * VELOCITY[axis],
            Transport::Porous => -u.value * u.gradient[axis] / 8.0,
            Transport::Taxis => u.value * v.gradient[axis] / 8.0,
        };
        [carried, 0.0][species] - DIFFUSION[species] * [u, v][species].gradient[axis]
    }

    fn forcing<const D: usize>(self, point: [f64; D], time: f64) -> Vec<f64> {
        let [u, v] = &waves(point, time);
        let taxis_by = |w: &Wave<D>| (dot(&u.gradient, &w.gradient) + u.value * w.laplacian) / 8.0;
        let divergence = match self.transport {
            Transport::None => 0.0,
            Transport::Velocity => dot(&VELOCITY, &u.gradient),
            Transport::Porous => -taxis_by(u),
            Transport::Taxis => taxis_by(v),
        };
        let (a, b) = (u.value, v.value);
        let reaction = match self.kinetics {
            Kinetics::Cubic => [a * (1.0 - a) - a * b / 4.0, a - b.powi(3) / 8.0],
            Kinetics::Rational => [light(point, time) * b / (1.0 + a), (-a).exp() - b],
        };
        let exchange = self.exchange() * (a - b);
        vec![
            u.rate - DIFFUSION[0] * u.laplacian + divergence - reaction[0] + exchange,
            v.rate - DIFFUSION[1] * v.laplacian - reaction[1] - exchange,
        ]
    }

    /// On the side where the outward normal is `sign` along `axis`.
    fn condition<const D: usize>(
        self,
        species: usize,
        axis: usize,
        sign: f64,
    ) -> Condition<'static, D> {
        let value = move |point, time| exact(point, time)[species];
        let influx = move |point, time| -sign * self.flux(species, axis, point, time);
        match self.sides {
            Sides::Dirichlet => Condition::dirichlet(value),
            Sides::Flux | Sides::Periodic => Condition::flux(influx),
            Sides::Robin => Condition::robin(2.0, move |point, time| {
                influx(point, time) + 2.0 * value(point, time)
            }),
            Sides::Reactive => Condition::reactive(move |point, time, state| {
                influx(point, time) + value(point, time).powi(2) - state[species].powi(2)
            }),
        }
    }

    /// The `mesh` is 2π long and 1 wide, and has faces at `x = π`.
    fn problem<const D: usize>(self, mesh: MeshIn<D>) -> Problem<'static, RuntimeModel, D> {
        let is_periodic = self.sides == Sides::Periodic;
        let mesh = if is_periodic {
            mesh.periodic("left", "right").unwrap()
        } else {
            mesh
        };
        let mesh = mesh.with_regions(|cell| 1 + i32::from(cell.centroid()[0] > PI));
        let mut problem = Problem::new(&mesh, self.model())
            .initial(|point| exact(point, 0.0))
            .source(move |point, time| self.forcing(point, time));
        for (species, diffusion) in DIFFUSION.into_iter().enumerate() {
            problem = problem.diffusion(species, diffusion);
            for axis in usize::from(is_periodic)..D {
                for (place, sign) in [(0.0, -1.0), (if axis == 0 { TAU } else { 1.0 }, 1.0)] {
                    let side = Boundary::matching(move |point: [f64; D]| {
                        (point[axis] - place).abs() < 1e-9
                    });
                    problem = problem.condition(species, side, self.condition(species, axis, sign));
                }
            }
        }
        if self.kinetics == Kinetics::Rational {
            problem = problem.input(0, light);
        }
        if self.transport == Transport::Velocity {
            problem = problem.velocity(0, |_, _| std::array::from_fn(|axis| VELOCITY[axis]));
        }
        if self.has_membrane {
            problem = problem.membrane_flux(0, [1, 2], move |point, time, first, second| {
                // Periodic sides join the regions too, the other way round.
                let sign = if (point[0] - PI).abs() < 1.0 {
                    1.0
                } else {
                    -1.0
                };
                sign * self.flux(0, 0, point, time) + first[0].powi(2) - second[0].powi(2)
            });
        }
        problem
    }

    fn solver<const D: usize>(
        self,
        problem: &Problem<'static, RuntimeModel, D>,
    ) -> Solver<'static, RuntimeModel, D> {
        let solver = problem.solver().linear_solver(self.linear_solver);
        let solver = match self.steps {
            Steps::Fixed(reactions) => solver.degree(4).time_step(0.025).reactions(reactions),
            Steps::Tolerance => solver.degree(4).tolerance(1e-4),
            Steps::DegreePerCell => solver
                .degree_with(|cell| 3 + cell.region() as usize)
                .tolerance(1e-4),
            Steps::Accuracy => solver.accuracy(2e-4),
        };
        if self.is_limited {
            solver.keep_nonnegative()
        } else {
            solver
        }
    }

    fn run<const D: usize>(
        self,
        mesh: MeshIn<D>,
    ) -> Result<Simulation<'static, RuntimeModel, D>, Error> {
        let solver = self.solver(&self.problem(mesh));
        let mut run = solver.clone().build()?;
        if self.is_restarted {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("run.swip");
            run.advance_to(END / 2.0)?;
            run.save(&path)?;
            run = solver.build()?;
            run.restore(&path)?;
        }
        run.advance_to(END)?;
        Ok(run)
    }

    /// Transport makes fixed steps implicit, unless they are asked not to be.
    fn has_explicit_fixed_steps(self) -> bool {
        let has_transport =
            self.transport != Transport::None || self.has_membrane || self.sides == Sides::Reactive;
        self.steps == Steps::Fixed(Reactions::Explicit)
            || self.steps == Steps::Fixed(Reactions::Automatic) && !has_transport
    }

    fn check<const D: usize>(self, mesh: MeshIn<D>) -> Result<(), TestCaseError> {
        let is_unstable = self.is_stiff && self.has_explicit_fixed_steps();
        match self.run(mesh) {
            Ok(run) => {
                let error = relative_error(&run, |point| exact(point, END));
                prop_assert!(error < 5e-4, "the error is {error:.1e}");
            }
            Err(Error::Run(error)) if is_unstable => {
                prop_assert!(matches!(error.cause, Cause::StepTooLarge { .. }), "{error}");
            }
            Err(error) => prop_assert!(false, "{error}"),
        }
        Ok(())
    }
}

prop_compose! {
    fn draws()(
        kinetics in select(&[Kinetics::Cubic, Kinetics::Rational]),
        transport in select(&[Transport::None, Transport::Velocity, Transport::Porous, Transport::Taxis]),
        sides in select(&[Sides::Dirichlet, Sides::Flux, Sides::Robin, Sides::Reactive, Sides::Periodic]),
        steps in select(&[
            Steps::Fixed(Reactions::Automatic),
            Steps::Fixed(Reactions::Explicit),
            Steps::Fixed(Reactions::Implicit),
            Steps::Tolerance,
            Steps::DegreePerCell,
            Steps::Accuracy,
        ]),
        linear_solver in select(&[LinearSolver::Automatic, LinearSolver::Iterative]),
        [is_stiff, has_membrane, is_limited, is_restarted] in any::<[bool; 4]>(),
    ) -> Draw {
        Draw { kinetics, is_stiff, transport, has_membrane, sides, steps, linear_solver, is_limited, is_restarted }
    }
}

fn strip() -> Mesh {
    let domain = Domain::rectangle([0.0; 2], [TAU, 1.0]).interface([[PI, 0.0], [PI, 1.0]]);
    Mesh::voronoi(&domain, 10).unwrap()
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn features_are_right_together_in_a_few_draws(draw in draws()) {
        draw.check(strip())?;
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    #[ignore = "long"]
    fn features_are_right_together_in_the_plane(draw in draws()) {
        draw.check(strip())?;
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    #[ignore = "long"]
    fn features_are_right_together_in_space(draw in draws()) {
        draw.check(Mesh3::grid([0.0; 3], [TAU, 1.0, 1.0], [4, 1, 1]).unwrap())?;
    }
}
