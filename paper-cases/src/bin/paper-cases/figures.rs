//! The paper's figures.

use std::path::Path;

use paper_cases::case1::{self, Competition};
use paper_cases::case3::DoubleFisher;
use paper_cases::comparison::{self, Entry};
use paper_cases::waves;
use swip_core::Error;
use swip_core::plot::{Chart, Figure, Panel, Series};
use swip_core::prelude::*;
use swip_core::study::{Jet, Refinement};

/// A figure that has been written.
pub struct Drawn {
    pub case: u8,
    pub file: String,
    pub caption: String,
}

/// The six convergence plots, or those that `entries` cover.
pub fn convergence(entries: &[Entry], out: &Path) -> Result<Vec<Drawn>, Error> {
    let plot_of = |Entry { published: p, .. }: &Entry| {
        (p.case, (p.refinement == Refinement::Mesh).then_some(p.norm))
    };
    let draw = |plot: &[Entry]| {
        let (case, norm) = plot_of(&plot[0]);
        let (chart, name, caption) = match norm {
            Some(norm) => (
                Chart::new("mesh size √(area / cells)", format!("{norm} error")).log_x(),
                format!("h-{}", norm.to_string().to_lowercase()),
                format!("{norm} error against the mesh size"),
            ),
            None => (
                Chart::new("degree ℓ", "error"),
                "p".into(),
                "errors against the degree, on 50 cells".into(),
            ),
        };
        let chart = comparison::curves(plot)
            .map(series)
            .fold(chart.log_y(), Chart::series);
        let file = format!("case{case}-{name}.svg");
        chart
            .title(format!("Case {case}: {caption}"))
            .write_svg(out.join(&file))?;
        Ok(Drawn {
            case,
            file,
            caption: format!("The {caption}."),
        })
    };
    entries
        .chunk_by(|a, b| plot_of(a) == plot_of(b))
        .map(draw)
        .collect()
}

fn series(curve: &[Entry]) -> Series {
    let first = curve[0].published;
    let by_mesh = first.refinement == Refinement::Mesh;
    let x = |entry: &Entry| {
        if by_mesh {
            entry.row.mesh_size()
        } else {
            entry.row.degree() as f64
        }
    };
    let label = if by_mesh {
        format!("ℓ = {}", first.degree)
    } else {
        first.norm.to_string()
    };
    let series = Series::new(label, curve.iter().map(|entry| [x(entry), entry.error()])).reference(
        "published",
        curve.iter().map(|entry| [x(entry), entry.published.error]),
    );
    if by_mesh {
        series.slope_triangle(expected_rate(first.norm, first.degree) as f64)
    } else {
        series
    }
}

/// The order of convergence in the mesh size.
pub fn expected_rate(norm: Norm, degree: usize) -> usize {
    degree + usize::from(norm == Norm::L2)
}

/// Degree 1, degree 4 and the exact solution, on 200 cells.
pub fn case1_fields(out: &Path) -> Result<Drawn, Error> {
    let mesh = waves::mesh(200)?;
    let solve = |degree| {
        let solver = case1::study()
            .problem(&mesh)?
            .solver()
            .penalty(paper_cases::PENALTY);
        let mut run = solver.degree(degree).time_step(waves::TIME_STEP).build()?;
        run.advance_to(waves::FINAL_TIME)?;
        Ok::<_, Error>(run.solution().clone())
    };
    let (low, high) = (solve(1)?, solve(4)?);
    let panels = |species: <Competition as Model>::Species, name: &str| {
        let exact = move |point: [f64; 2]| {
            case1::exact(point.map(Jet::from), waves::FINAL_TIME.into())[species.index()].value()
        };
        [
            Panel::new(&low, species).title(format!("{name}, ℓ = 1")),
            Panel::new(&high, species).title(format!("{name}, ℓ = 4")),
            Panel::function(&mesh, exact).title(format!("{name}, exact")),
        ]
    };
    let zoomed = panels(Competition::w3, "crest of w₃")
        .map(|panel| panel.window([-4.0, 3.0], [4.0, 7.0]).with_edges());
    let file = "case1-fields.png";
    Figure::new()
        .panel_size(600)
        .group_in_range([0.0, 1.0], panels(Competition::w1, "w₁"))
        .group_in_range([0.0, 1.0], panels(Competition::w2, "w₂"))
        .group_in_range([0.0, 0.16], panels(Competition::w3, "w₃"))
        .group_in_range([0.10, 0.17], zoomed)
        .write_png(out.join(file))?;
    let caption =
        "The three species at T = 0.001 on 200 cells: degree 1, degree 4 and the exact wave.";
    Ok(Drawn {
        case: 1,
        file: file.into(),
        caption: caption.into(),
    })
}

pub fn case3_snapshots(snapshots: &[Solution<DoubleFisher>], out: &Path) -> Result<Drawn, Error> {
    let row = |species, name: &'static str| {
        snapshots.iter().map(move |solution| {
            Panel::new(solution, species).title(format!("{name}, t = {}", solution.time()))
        })
    };
    let file = "case3-snapshots.png";
    Figure::new()
        .panel_size(340)
        .group_in_range([0.0, 1.0], row(DoubleFisher::w1, "w₁"))
        .group_in_range([0.0, 1.0], row(DoubleFisher::w2, "w₂"))
        .write_png(out.join(file))?;
    let caption =
        "The two species on 2,500 cells at degree 4. Diffusion is ten times as fast for x &lt; 0.";
    Ok(Drawn {
        case: 3,
        file: file.into(),
        caption: caption.into(),
    })
}
