//! The log tells what a run decides, and why.

use std::cell::RefCell;

use log::{LevelFilter, Log, Metadata, Record};
use swip_core::Statistics;
use swip_core::prelude::*;

use crate::{grid, prions};

thread_local! {
    /// A small run stays on its test's own thread.
    static LINES: RefCell<Vec<String>> = RefCell::default();
}

struct Collector;

impl Log for Collector {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &Record<'_>) {
        LINES.with_borrow_mut(|lines| lines.push(record.args().to_string()));
    }

    fn flush(&self) {}
}

fn logged<M: Model>(
    solver: swip_core::Solver<'_, M>,
    time: f64,
) -> (Statistics, impl Fn(&str) -> u64 + use<M>) {
    // Another test may have set the same logger.
    let _ = log::set_logger(&Collector);
    log::set_max_level(LevelFilter::Debug);
    let mut run = solver.build().unwrap();
    run.advance_to(time).unwrap();
    let lines = LINES.take();
    let count =
        move |phrase: &str| lines.iter().filter(|line| line.contains(phrase)).count() as u64;
    (run.statistics(), count)
}

#[test]
fn each_rejection_and_switch_is_logged_with_its_reason() {
    reaction_system! {
        struct Binding {
            species { free, bound }
            reactions { free <-> bound @ 1e4, 1e4; bound -> 0 @ 1; }
        }
    }
    let problem = Problem::new(&grid(2), Binding)
        .diffusion(Binding::free, 0.1)
        .diffusion(Binding::bound, 0.0)
        .initial(|[x, _]| [1.0 + x, 0.0])
        .source(|_, t| [f64::from(t > 0.3), 0.0]);
    let (work, count) = logged(problem.solver(), 1.0);
    assert!(work.rejections > 0);
    assert_eq!(count("rejected a step"), work.rejections);
    assert!(count("since it misses the tolerance (free near (") + count("(bound near (") > 0);
    assert!(
        count("switching to implicit reactions, since") > 0 && count("the data will jump at") > 0
    );
    assert_eq!(count("factoris"), work.factorisations);
}

#[test]
fn a_change_of_the_degrees_is_logged() {
    let (_, count) = logged(prions(&grid(2)).solver().accuracy(1e-4), 5.0);
    assert!(count("changed the degrees") > 0);
}
