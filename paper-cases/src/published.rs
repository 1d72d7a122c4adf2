//! The 170 errors that the paper plots.

use swip_core::study::{Norm, Refinement};

const TABLE: &str = include_str!("../data/published-errors.csv");

/// One plotted error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// The test case, 1 or 2.
    pub case: u8,
    /// The h-study or the p-study.
    pub refinement: Refinement,
    /// The polynomial degree.
    pub degree: usize,
    /// The number of cells.
    pub cells: usize,
    /// The norm of the error.
    pub norm: Norm,
    /// The error.
    pub error: f64,
}

/// All points, figure by figure.
pub fn points() -> impl Iterator<Item = Point> {
    TABLE
        .lines()
        .skip(1)
        .map(|line| parse(line).expect("the built-in table is well formed"))
}

fn parse(line: &str) -> Option<Point> {
    let [case, study, degree, cells, _diameter, norm, error] = *line.split(',').collect::<Vec<_>>()
    else {
        return None;
    };
    Some(Point {
        case: case.parse().ok()?,
        refinement: if study == "h" {
            Refinement::Mesh
        } else {
            Refinement::Degree
        },
        degree: degree.parse().ok()?,
        cells: cells.parse().ok()?,
        norm: [Norm::L2, Norm::Dg, Norm::Energy]
            .into_iter()
            .find(|known| known.to_string().eq_ignore_ascii_case(norm))?,
        error: error.parse().ok()?,
    })
}
