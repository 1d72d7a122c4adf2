//! The parts of a run, on test case 3's problem with 1,000 cells.
#![allow(missing_docs, reason = "criterion's macros define public functions")]

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use paper_cases::case3;

const CELLS: usize = 1000;

fn mesh_generation(criterion: &mut Criterion) {
    for cells in [CELLS, 10 * CELLS] {
        criterion.bench_function(&format!("mesh/{cells} cells"), |bencher| {
            bencher.iter(|| assert_eq!(case3::mesh(cells).unwrap().cell_count(), cells))
        });
    }
}

fn kernels(criterion: &mut Criterion) {
    let mesh = case3::mesh(CELLS).unwrap();
    for degree in [1, 2, 4, 8] {
        // Away from zero, the run can go on for as long as the benchmark likes.
        let problem = case3::problem(&mesh).initial(|[x, _]| [0.5, 0.5 - 0.3 * x]);
        let mut run = problem
            .solver()
            .degree(degree)
            .time_step(case3::TIME_STEP)
            .build()
            .unwrap();
        let mut measure = |name: &str, work: &mut dyn FnMut()| {
            criterion
                .benchmark_group(name)
                .bench_function(BenchmarkId::new("degree", degree), |bencher| {
                    bencher.iter(&mut *work)
                });
        };
        measure("assembly", &mut || run.kernels().assemble());
        measure("factorisation", &mut || {
            run.kernels().factorise(case3::TIME_STEP).unwrap()
        });
        measure("implicit solve", &mut || run.kernels().solve());
        measure("reaction", &mut || run.kernels().react());
        measure("step", &mut || {
            run.advance_to(run.time() + case3::TIME_STEP).unwrap()
        });

        // The steps use what the other kernels made, and the first species is logistic.
        let exact = mesh.area() / (1.0 + (-run.time()).exp());
        assert!((run.solution().integral(case3::DoubleFisher::w1) - exact).abs() < 1e-5);
    }
}

criterion_group! {
    name = all;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    targets = mesh_generation, kernels
}
criterion_main!(all);
