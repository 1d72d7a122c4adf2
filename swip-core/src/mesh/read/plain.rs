//! The formats that are little more than a list of points and a list of polygons.

use std::collections::BTreeMap;

use super::scanner::{Scanner, parse_real};
use super::soup::Soup;
use super::{Result, unsupported, whole};

pub(super) fn off(bytes: &[u8]) -> Result<Soup> {
    let mut file = Scanner::new(bytes).with_comments();
    let header = file.word();
    // The prefixes announce texture coordinates, colours and normals after each point.
    if !header
        .to_ascii_uppercase()
        .strip_suffix(b"OFF")
        .is_some_and(|prefix| prefix.iter().all(|letter| b"STCN".contains(letter)))
    {
        return Err(file.unexpected("OFF", header));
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

/// Groups (`g`) name the regions and the boundaries; materials do, if there is one group at most.
pub(super) fn obj(bytes: &[u8]) -> Result<Soup> {
    let mut file = Scanner::new(bytes).with_comments();
    let mut soup = Soup::default();
    let (mut groups, mut materials) = (Groups::default(), Groups::default());
    loop {
        match file.word() {
            b"" => break,
            b"v" => soup.points.push(point_on_line(&mut file)?),
            b"f" => {
                let vertices = obj_vertices(&mut file, soup.points.len())?;
                groups.add(soup.cells.len());
                materials.add(soup.cells.len());
                soup.cells.push(vertices);
            }
            b"l" => {
                let vertices = obj_vertices(&mut file, soup.points.len())?;
                groups
                    .lines
                    .extend(vertices.windows(2).map(|pair| [pair[0], pair[1]]));
            }
            b"g" | b"o" => groups.start(file.line(), &mut soup),
            b"usemtl" => materials.start(file.line(), &mut soup),
            b"vt" | b"vn" | b"vp" | b"p" | b"s" | b"mtllib" | b"usemap" | b"maplib" => {
                _ = file.line()
            }
            word => {
                return Err(
                    file.unexpected("a statement of a polygonal OBJ file, such as v or f", word)
                );
            }
        }
    }
    groups.start(b"", &mut soup);
    let chosen = if groups.numbers.len() <= 1 && materials.numbers.len() > 1 {
        materials
    } else {
        groups
    };
    soup.memberships = chosen.memberships;
    soup.group_names = chosen
        .numbers
        .into_iter()
        .map(|(name, number)| (number, name))
        .collect();
    Ok(soup)
}

/// Named runs of faces and lines, numbered from 1 as they first get a face.
#[derive(Default)]
struct Groups {
    name: String,
    number: Option<i32>,
    lines: Vec<[usize; 2]>,
    numbers: BTreeMap<String, i32>,
    memberships: Vec<(usize, i32)>,
}

impl Groups {
    fn start(&mut self, name: &[u8], soup: &mut Soup) {
        let previous =
            std::mem::replace(&mut self.name, String::from_utf8_lossy(name).into_owned());
        if !previous.is_empty() && !self.lines.is_empty() {
            soup.boundaries
                .entry(previous)
                .or_default()
                .append(&mut self.lines);
        }
        self.lines.clear();
        self.number = None;
    }

    fn add(&mut self, cell: usize) {
        if !self.name.is_empty() {
            let next = self.numbers.len() as i32 + 1;
            let number = self
                .number
                .get_or_insert_with(|| *self.numbers.entry(self.name.clone()).or_insert(next));
            self.memberships.push((cell, *number));
        }
    }
}

/// The rest of a line like `1 2/5 -1//3`, which counts from 1, or back from the last point.
fn obj_vertices(file: &mut Scanner<'_>, points: usize) -> Result<Vec<usize>> {
    let mut vertices = Vec::new();
    while !file.at_line_end() {
        let word = file.word();
        if word == b"\\" {
            file.line();
            continue;
        }
        let number = word.split(|&byte| byte == b'/').next().and_then(parse_real);
        let index = number.and_then(|number| {
            whole(if number < 0.0 {
                points as f64 + number
            } else {
                number - 1.0
            })
        });
        let known = index.filter(|&index| index < points);
        vertices.push(known.ok_or_else(|| {
            file.unexpected(
                &format!("one of the {points} vertices so far, counted from 1"),
                word,
            )
        })?);
    }
    if vertices.len() < 2 {
        return Err(file.error("this element has too few vertices; the file may be cut short"));
    }
    Ok(vertices)
}

/// Two or three coordinates, after which the line may hold a colour or a normal.
fn point_on_line(file: &mut Scanner<'_>) -> Result<[f64; 3]> {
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
