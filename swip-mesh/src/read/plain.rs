//! The formats that are little more than a list of points and a list of polygons.

use super::scanner::Scanner;
use super::soup::Soup;
use super::{Result, unsupported};

pub(super) fn off(bytes: &[u8]) -> Result<Soup> {
    let mut file = Scanner::new(bytes).with_comments();
    // The keyword is optional.
    if file.clone().count("").is_err() {
        let header = file.word();
        // The prefixes announce texture coordinates, colours and normals after each point.
        if !header
            .to_ascii_uppercase()
            .strip_suffix(b"OFF")
            .is_some_and(|prefix| prefix.iter().all(|letter| b"STCN".contains(letter)))
        {
            return Err(file.unexpected("OFF", header));
        }
    }
    if file.accept("BINARY") {
        return Err(unsupported("binary OFF is not read; save the mesh as text"));
    }
    let (points, cells) = (
        file.count("the number of points")?,
        file.count("the number of cells")?,
    );
    file.line();
    let mut soup = Soup::default();
    for _ in 0..points {
        soup.points.push(point_on_line(&mut file)?);
    }
    for _ in 0..cells {
        counted_cell(&mut file, &mut soup, 0)?;
        file.line();
    }
    expect_end(&mut file)?;
    Ok(soup)
}

pub(super) fn typ2(bytes: &[u8]) -> Result<Soup> {
    let mut file = Scanner::new(bytes).with_comments();
    let mut soup = Soup::default();
    file.expect("vertices")?;
    for _ in 0..file.count("the number of vertices")? {
        soup.points
            .push([file.real("a coordinate")?, file.real("a coordinate")?, 0.0]);
    }
    if file.accept("control") {
        file.expect("volumes")?
    } else {
        file.expect("cells")?
    }
    for _ in 0..file.count("the number of cells")? {
        counted_cell(&mut file, &mut soup, 1)?;
    }
    if file.accept("centers") {
        for _ in 0..2 * soup.cells.len() {
            file.real("a coordinate of a centre")?;
        }
    }
    // Lists of edges may follow, which the cells imply.
    if !(file.accept("edges") || file.accept("all")) {
        expect_end(&mut file)?;
    }
    Ok(soup)
}

/// Two or three coordinates, after which the line may hold a colour or a normal.
pub(super) fn point_on_line(file: &mut Scanner<'_>) -> Result<[f64; 3]> {
    let x = file.real("a coordinate")?;
    if file.at_line_end() {
        return Err(file.error("a point needs at least two coordinates"));
    }
    let y = file.real("a coordinate")?;
    let z = if file.at_line_end() {
        0.0
    } else {
        file.real("a coordinate")?
    };
    file.line();
    Ok([x, y, z])
}

/// A number of vertices and then their indices, counted from `first`.
fn counted_cell(file: &mut Scanner<'_>, soup: &mut Soup, first: usize) -> Result<()> {
    let points = soup.points.len();
    let vertices = (0..file.count("the number of vertices of a cell")?).map(|_| {
        let index = file.count("a vertex of a cell")?;
        let known = index.checked_sub(first).filter(|&index| index < points);
        known.ok_or_else(|| {
            file.error(format!(
                "there is no vertex {index} among {points}, counted from {first}"
            ))
        })
    });
    soup.cells.push(vertices.collect::<Result<Vec<_>>>()?);
    Ok(())
}

fn expect_end(file: &mut Scanner<'_>) -> Result<()> {
    match file.word() {
        b"" => Ok(()),
        word => Err(file.unexpected(
            "the end of the file after as many cells as it announces",
            word,
        )),
    }
}
