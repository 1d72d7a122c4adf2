//! The page that gathers the results.

use paper_cases::comparison::{self, Entry};
use swip_core::output::History;
use swip_core::study::Refinement;

use crate::figures::{Drawn, expected_rate};

const TEMPLATE: &str = include_str!("report.html");
const TITLES: [&str; 3] = [
    "Case 1: a wave of three competing species",
    "Case 2: a wave of two species with cubic interactions",
    "Case 3: two proteins and a jump in diffusion",
];

pub fn page(entries: &[Entry], figures: &[Drawn], history: Option<&History>) -> String {
    let mut body = summary(entries);
    for (case, title) in (1..)
        .zip(TITLES)
        .filter(|(case, _)| figures.iter().any(|figure| figure.case == *case))
    {
        body += &format!("<h2>{title}</h2>\n<div class=\"figures\">\n");
        body.extend(
            figures
                .iter()
                .filter(|figure| figure.case == case)
                .map(figure),
        );
        body += "</div>\n";
        let curves = || comparison::curves(entries).filter(|curve| curve[0].published.case == case);
        for refinement in [Refinement::Mesh, Refinement::Degree] {
            body += &rate_table(
                &curves()
                    .filter(|curve| curve[0].published.refinement == refinement)
                    .collect::<Vec<_>>(),
            );
        }
    }
    body.extend(history.map(mass_table));
    TEMPLATE.replace("<!-- results -->", &body)
}

fn summary(entries: &[Entry]) -> String {
    let ratios = || entries.iter().map(Entry::ratio);
    let (Some(low), Some(high)) = (ratios().reduce(f64::min), ratios().reduce(f64::max)) else {
        return String::new();
    };
    format!(
        "<p>Our {} errors are between {low:.2} and {high:.2} times the published ones, with a geometric mean of \
         <strong>{:.2}</strong>. They are in <a href=\"errors.csv\">errors.csv</a>. In the plots, lines are ours, squares \
         are the paper's at the same cell count, and triangles show the expected order.</p>\n",
        entries.len(),
        comparison::mean_ratio(entries),
    )
}

fn figure(Drawn { file, caption, .. }: &Drawn) -> String {
    let class = if file.ends_with(".png") {
        "wide"
    } else {
        "chart"
    };
    format!(
        "<figure class=\"{class}\"><a href=\"{file}\"><img src=\"{file}\" alt=\"{caption}\"></a><figcaption>{caption}</figcaption></figure>\n"
    )
}

fn table(
    caption: &str,
    header: impl IntoIterator<Item = String>,
    rows: impl Iterator<Item = Vec<String>>,
) -> String {
    let header: String = header
        .into_iter()
        .map(|cell| format!("<th>{cell}</th>"))
        .collect();
    let rows: String = rows
        .map(|row| format!("<tr><td>{}</td></tr>\n", row.join("</td><td>")))
        .collect();
    format!(
        "<div class=\"table\"><table>\n<caption>{caption}</caption>\n<tr>{header}</tr>\n{rows}</table></div>\n"
    )
}

/// One row per curve: our errors with their ratios, and the fitted rate.
fn rate_table(curves: &[&[Entry]]) -> String {
    let Some(first) = curves.first() else {
        return String::new();
    };
    let by_mesh = first[0].published.refinement == Refinement::Mesh;
    let column = |Entry { published: p, .. }: &Entry| {
        if by_mesh {
            format!("{} cells", p.cells)
        } else {
            format!("ℓ = {}", p.degree)
        }
    };
    let header = ["norm".into()]
        .into_iter()
        .chain(first.iter().map(column))
        .chain(["rate".into()]);
    let row = |curve: &&[Entry]| {
        let point = curve[0].published;
        let name = if by_mesh {
            format!("{}, ℓ = {}", point.norm, point.degree)
        } else {
            point.norm.to_string()
        };
        let errors = curve
            .iter()
            .map(|entry| format!("{:.2e} <small>×{:.2}</small>", entry.error(), entry.ratio()));
        let mut rate = comparison::table(curve)
            .rate(point.norm)
            .map_or(String::new(), |rate| format!("<strong>{rate:.2}</strong>"));
        if by_mesh {
            rate += &format!(
                " <small>({})</small>",
                expected_rate(point.norm, point.degree)
            );
        }
        [name].into_iter().chain(errors).chain([rate]).collect()
    };
    let rate = if by_mesh {
        "the fitted order in the mesh size, with the expected one"
    } else {
        "the fitted r in exp(−rℓ)"
    };
    table(
        &format!("Our errors, and × our error over the published one. The rate is {rate}."),
        header,
        curves.iter().map(row),
    )
}

fn mass_table(history: &History) -> String {
    let columns = history.columns();
    let shown = columns
        .rows()
        .enumerate()
        .filter(|(time, _)| time % 5 == 0 || time + 1 == columns.rows().len());
    let row = |(time, row): (usize, &[f64])| {
        [time.to_string()]
            .into_iter()
            .chain(row[1..].iter().map(|value| {
                if value.abs() < 1e-3 {
                    format!("{value:.1e}")
                } else {
                    format!("{value:.6}")
                }
            }))
            .collect()
    };
    let caption =
        "Masses and extremes. <a href=\"case3.csv\">case3.csv</a> has every unit of time.";
    table(
        caption,
        columns.names().iter().map(|name| name.replace('_', " ")),
        shown.map(row),
    )
}
