//! Steps allocate nothing. The counter is global, so this test has a process to itself.

use swip_core::prelude::*;

#[global_allocator]
static ALLOCATOR: stats_alloc::StatsAlloc<std::alloc::System> = stats_alloc::StatsAlloc::system();

reaction_system! {
    struct Pair {
        species { u, v }
        d(u)/dt = v - u^3;
        d(v)/dt = -u;
    }
}

reaction_system! {
    #[outside_theory]
    struct Hill {
        species { u }
        inputs { light }
        d(u)/dt = light/(1 + u^2.5) - u;
    }
}

fn problem(cells: usize) -> Problem<'static, Pair> {
    Problem::new(
        &Mesh::voronoi(&Domain::rectangle([0.0, 0.0], [2.0, 2.0]), cells).unwrap(),
        Pair,
    )
    .diffusion(Pair::u, 0.1)
    .diffusion(Pair::v, 0.2)
    .source(|[x, _], t| [0.2 * (x * t).sin(), 0.0])
    .condition(
        Pair::u,
        Boundary::all(),
        Condition::dirichlet(|_, t| 1.0 + 0.5 * t.sin()),
    )
    .initial(|_| [1.0, 0.5])
}

#[test]
fn steps_allocate_nothing_and_memory_stays_level() {
    rayon::ThreadPoolBuilder::new()
        .num_threads(2)
        .build()
        .unwrap()
        .install(|| {
            let mut threaded = problem(400)
                .solver()
                .degree(3)
                .time_step(0.01)
                .keep_species_nonnegative([Pair::u])
                .build()
                .unwrap();
            // The first steps towards a target come after a survey of the data, which does allocate.
            threaded.advance_until(0.4, |now| now.time() > 0.1).unwrap();
            let region = stats_alloc::Region::new(&ALLOCATOR);
            threaded.advance_to(0.4).unwrap();
            assert_eq!(region.change(), stats_alloc::Stats::default());

            let general = Problem::new(threaded.solution().mesh(), Hill)
                .diffusion(Hill::u, 0.1)
                .input(Hill::light, |[x, _], t| x * t)
                .dirichlet(Boundary::all(), |_, t| [t]);
            let mut general = general.solver().degree(3).time_step(0.01).build().unwrap();
            general.advance_until(0.2, |now| now.time() > 0.1).unwrap();
            let region = stats_alloc::Region::new(&ALLOCATOR);
            general.advance_to(0.2).unwrap();
            assert_eq!(region.change(), stats_alloc::Stats::default());

            let solver = problem(3).source(|_, _| [0.0; 2]).solver().degree(1);
            for solver in [solver.clone().time_step(0.01), solver.max_step(0.01)] {
                let mut long = solver.build().unwrap();
                // An output within a step holds that step's data, so both counts are between steps.
                long.advance_until(1100.0, |now| now.time() > 10.0).unwrap();
                let region = stats_alloc::Region::new(&ALLOCATOR);
                long.advance_until(1100.0, |now| now.time() > 1010.0)
                    .unwrap();
                let change = region.change();
                assert!(long.statistics().steps > 100_000);
                assert_eq!(change.bytes_allocated, change.bytes_deallocated);
            }
        });
}
