//! What the safeguards of long runs cost on test case 3.

use std::time::Instant;

use paper_cases::case3::{self, DoubleFisher};
use swip_core::output::History;
use swip_core::prelude::*;

use crate::Outcome;
use crate::check::{CASE_3_AT_END, agree};

const STEPS_PER_UNIT: u32 = 10;

/// Each unit of time is timed against bare steps of the same run, so that both meet the same load.
pub fn compare() -> Outcome {
    let solver = case3::solver(&case3::mesh(case3::CELLS)?);
    println!("{:<28} {:>16}", "case 3", "over bare steps");
    for (name, solver, is_observed) in [
        ("all features off", solver.clone(), false),
        ("a history at each step", solver.clone(), true),
        ("the limiter", solver.keep_nonnegative(), false),
    ] {
        let (mut run, mut history, mut ratios) = (solver.build()?, History::new(), Vec::new());
        while run.time() < case3::FINAL_TIME {
            let start = Instant::now();
            run.kernels().bare_steps(case3::TIME_STEP, STEPS_PER_UNIT)?;
            let (bare, target) = (start.elapsed(), run.time() + 1.0);
            if is_observed {
                run.advance_with(target, |run| {
                    history.record(run.solution());
                    Ok(Flow::Continue)
                })?;
            } else {
                run.advance_to(target)?;
            }
            ratios.push((start.elapsed() - bare).div_duration_f64(bare));
        }
        let masses =
            [DoubleFisher::w1, DoubleFisher::w2].map(|species| run.solution().integral(species));
        agree(name, &masses, &CASE_3_AT_END, 1e-3)?;
        ratios.sort_by(f64::total_cmp);
        println!("{name:<28} {:>16.2}", ratios[ratios.len() / 2]);
    }
    Ok(())
}
