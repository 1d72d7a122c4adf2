//! How the time to read a mesh grows from 100,000 cells to a million.

use std::fmt::Write;
use std::path::Path;

use swip_core::mesh::Mesh;

use crate::check::agree;
use crate::{Outcome, best_of_three};

/// Writes an `n × n` grid in the format that the path's extension names.
fn write_grid(path: &Path, n: usize) -> Outcome {
    let is = |extension| path.extension().is_some_and(|own| own == extension);
    if is("vtu") {
        return Ok(Mesh::grid([0.0, 0.0], [1.0, 1.0], [n, n])?.write_vtu(path)?);
    }
    let (mut points, mut cells) = (String::new(), String::new());
    for (index, number) in (0..(n + 1) * (n + 1)).zip(1..) {
        let (i, j) = (index % (n + 1), index / (n + 1));
        let heads = if is("msh") {
            [number.to_string(), format!("{number} 3 2 1 1")]
        } else {
            ["v".into(), "f".into()]
        };
        writeln!(
            points,
            "{} {} {} 0",
            heads[0],
            i as f64 / n as f64,
            j as f64 / n as f64
        )?;
        if i < n && j < n {
            writeln!(
                cells,
                "{} {number} {} {} {}",
                heads[1],
                number + 1,
                number + n + 2,
                number + n + 1
            )?;
        }
    }
    if is("msh") {
        points = format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n{points}$EndNodes\n",
            (n + 1) * (n + 1)
        );
        cells = format!("$Elements\n{}\n{cells}$EndElements\n", n * n);
    }
    Ok(std::fs::write(path, points + &cells)?)
}

fn is_grid(mesh: &Mesh, n: usize) -> Outcome {
    let figures = [
        mesh.cell_count() as f64,
        mesh.area(),
        mesh.boundary_length(),
    ];
    agree("the mesh", &figures, &[(n * n) as f64, 1.0, 4.0], 1e-9).map(drop)
}

pub fn compare() -> Outcome {
    let folder = tempfile::tempdir()?;
    println!(
        "{:<8} {:>9} {:>9} {:>7}",
        "seconds", "316²", "1000²", "ratio"
    );
    for extension in ["vtu", "msh", "obj"] {
        let path = folder.path().join("grid").with_extension(extension);
        let seconds = |n| {
            write_grid(&path, n)
                .and_then(|()| best_of_three(|| Ok(Mesh::read(&path)?), |mesh| is_grid(mesh, n)))
                .map(|(_, seconds)| seconds)
        };
        let (small, large) = (seconds(316)?, seconds(1000)?);
        println!(
            "{extension:<8} {small:>9.3} {large:>9.3} {:>7.1}",
            large / small
        );
    }
    Ok(())
}
