//! Solves the paper's test cases at full size, and draws its figures.

mod figures;
mod files;
mod report;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use paper_cases::case3::{self, DoubleFisher};
use paper_cases::comparison;
use swip_core::Error;
use swip_core::output::{History, ProgressBar};
use swip_core::prelude::*;

/// The times of case 3's pictures.
const SNAPSHOT_TIMES: [f64; 5] = [0.0, 5.0, 10.0, 15.0, 20.0];

/// Solves the test cases of M. Corti's paper on the SWIP polytopal dG method, and draws its figures.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    /// What to solve
    #[arg(value_enum, default_value_t = Cases::All)]
    cases: Cases,
    /// The folder for the results; it is made if need be
    #[arg(long, value_name = "DIR", default_value = "paper-results")]
    out: PathBuf,
    /// Write only the CSV files
    #[arg(long)]
    no_figures: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Cases {
    /// All three cases
    All,
    /// The three-species wave: h-study
    Case1,
    /// The two-species wave with cubic terms: h-study and p-study
    Case2,
    /// Two proteins spreading across a jump in diffusion
    Case3,
}

impl Cases {
    fn include(self, case: u8) -> bool {
        matches!(
            (self, case),
            (Self::All, _) | (Self::Case1, 1) | (Self::Case2, 2) | (Self::Case3, 3)
        )
    }
}

fn main() -> ExitCode {
    match run(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(
    Arguments {
        cases,
        out,
        no_figures,
    }: &Arguments,
) -> Result<(), Error> {
    files::prepare_folder(out)?;
    let entries = {
        let bar = ProgressBar::new("convergence studies", 1.0);
        comparison::compute(|point| cases.include(point.case), |done| bar.set(done))?
    };
    if !entries.is_empty() {
        files::write(&out.join("errors.csv"), &files::errors_csv(&entries))?;
        let mean = comparison::mean_ratio(&entries);
        files::say(format_args!(
            "{} errors: {mean:.2} times the published ones, in the geometric mean",
            entries.len()
        ));
    }
    let spreading = cases.include(3).then(|| solve_case3(out)).transpose()?;
    if *no_figures {
        files::say(format_args!("results are in {}", out.display()));
        return Ok(());
    }

    let mut figures = figures::convergence(&entries, out)?;
    if cases.include(1) {
        figures.push(figures::case1_fields(out)?);
    }
    if let Some((_, snapshots)) = &spreading {
        figures.push(figures::case3_snapshots(snapshots, out)?);
    }
    let index = out.join("index.html");
    files::write(
        &index,
        &report::page(
            &entries,
            &figures,
            spreading.as_ref().map(|(history, _)| history),
        ),
    )?;
    files::say(format_args!("open {}", index.display()));
    Ok(())
}

fn solve_case3(out: &Path) -> Result<(History, Vec<Solution<DoubleFisher>>), Error> {
    let bar = ProgressBar::new("case 3", case3::FINAL_TIME);
    let mut run = case3::solver(&case3::mesh(case3::CELLS)?).build()?;
    let (mut history, mut snapshots) = (History::new(), Vec::new());
    run.advance_through((0..=case3::FINAL_TIME as u32).map(f64::from), |run| {
        history.record(run.solution());
        if SNAPSHOT_TIMES.contains(&run.time()) {
            snapshots.push(run.solution().clone());
        }
        bar.set(run.time());
        Ok(Flow::Continue)
    })?;
    history.write_csv(out.join("case3.csv"))?;
    Ok((history, snapshots))
}
