//! Wavefront OBJ.

use std::collections::{BTreeMap, BTreeSet};

use super::groups::MAX_OVERLAPPING_GROUPS;
use super::plain::point_on_line;
use super::scanner::{Scanner, parse_real};
use super::soup::Soup;
use super::{ReadOptions, Result, whole};
use crate::CellArray;
use crate::polygons::Edge;

/// Statements about textures, shading and single points.
#[rustfmt::skip]
const IGNORED: [&str; 17] = [
    "vt", "vn", "vp", "p", "s", "mg", "mtllib", "usemap", "maplib", "lod", "bevel", "c_interp", "d_interp",
    "shadow_obj", "trace_obj", "ctech", "stech",
];

/// Groups (`g`) name the regions and the boundaries; materials do, if they tell more cells apart
/// than one group or none.
pub(super) fn parse(bytes: &[u8], options: &ReadOptions) -> Result<Soup> {
    let mut file = Scanner::new(bytes).with_comments();
    let mut soup = Soup::default();
    let (mut groups, mut materials) = (Runs::default(), Runs::default());
    let title = |line: &[u8]| {
        let title = String::from_utf8_lossy(line);
        if options.first_release {
            &title
        } else {
            without_comment(&title)
        }
        .to_owned()
    };
    loop {
        match file.word() {
            b"" => break,
            b"v" => soup.points.push(point_on_line(&mut file)?),
            b"f" => {
                groups.add(soup.cells.len());
                materials.add(soup.cells.len());
                soup.cells.push(vertices(&mut file, soup.points.len())?);
            }
            b"l" => {
                let path = vertices(&mut file, soup.points.len())?;
                groups
                    .lines
                    .extend(path.windows(2).map(|pair| [pair[0], pair[1]]));
            }
            b"g" => groups.start(title(file.line()), !options.first_release, &mut soup),
            b"o" => groups.start(title(file.line()), false, &mut soup),
            b"usemtl" => materials.start(title(file.line()), false, &mut soup),
            word if IGNORED.iter().any(|known| known.as_bytes() == word) => _ = file.line(),
            word => {
                return Err(
                    file.unexpected("a statement of a polygonal OBJ file, such as v or f", word)
                );
            }
        }
    }
    groups.start(String::new(), false, &mut soup);
    let to_beat = groups.regions.len().max(options.first_release.into());
    if to_beat <= 1 && materials.regions.len() > to_beat {
        materials.name_regions(&mut soup);
    } else {
        groups.name_regions(&mut soup);
    }
    Ok(soup)
}

/// Modellers number their materials as in `Material #25`, which is no comment.
fn without_comment(title: &str) -> &str {
    let starts_comment = |&at: &usize| {
        let (before, after) = (&title[..at], &title[at + 1..]);
        !before.ends_with(|c: char| !c.is_whitespace()) && !after.starts_with(char::is_numeric)
    };
    let comment = title
        .match_indices('#')
        .map(|(at, _)| at)
        .find(starts_comment);
    title[..comment.unwrap_or(title.len())].trim_end()
}

/// Runs of faces and lines under a title. Each title is a region, numbered from 1 as it first
/// gets a face.
#[derive(Default)]
struct Runs {
    title: String,
    /// The groups that the title lists, or else the title itself.
    names: BTreeSet<String>,
    number: Option<i32>,
    lines: Vec<Edge>,
    regions: BTreeMap<String, (i32, BTreeSet<String>)>,
    memberships: Vec<(usize, i32)>,
}

impl Runs {
    fn start(&mut self, title: String, is_list: bool, soup: &mut Soup) {
        if !self.title.is_empty() && !self.lines.is_empty() {
            let others = self.names.iter().filter(|&name| *name != self.title);
            for name in others.chain([&self.title]) {
                soup.boundaries
                    .entry(name.clone())
                    .or_default()
                    .extend(&self.lines);
            }
        }
        // Each name costs a copy of the lines, so more words than this are one name.
        let is_list = is_list && title.split_whitespace().count() <= MAX_OVERLAPPING_GROUPS;
        self.names = if is_list {
            BTreeSet::from_iter(title.split_whitespace().map(str::to_owned))
        } else {
            [title.clone()].into()
        };
        (self.title, self.number) = (title, None);
        self.lines.clear();
    }

    fn add(&mut self, cell: usize) {
        if !self.title.is_empty() {
            let next = self.regions.len() as i32 + 1;
            let number = self.number.get_or_insert_with(|| {
                let region = self.regions.entry(self.title.clone());
                region.or_insert_with(|| (next, self.names.clone())).0
            });
            self.memberships.push((cell, *number));
        }
    }

    /// `g soft rubber` may be one name or two, so the whole title finds a region, and so does each
    /// group that has no other. A group of several regions is an array of ones and zeros.
    fn name_regions(self, soup: &mut Soup) {
        let mut regions_of = BTreeMap::<&str, BTreeSet<i32>>::new();
        for (number, names) in self.regions.values() {
            for name in names {
                regions_of.entry(name).or_default().insert(*number);
            }
        }
        for (title, (number, names)) in &self.regions {
            let own = names
                .iter()
                .filter(|name| regions_of[name.as_str()].len() == 1);
            let own: Vec<&String> = own.collect();
            let name = if let [name] = own[..] { name } else { title };
            soup.group_names.insert(*number, name.clone());
            let aliases = own.into_iter().chain([title]);
            soup.region_aliases
                .extend(aliases.map(|alias| (alias.clone(), *number)));
        }
        let shared = regions_of.iter().filter(|(_, regions)| regions.len() > 1);
        for (&name, regions) in shared.take(MAX_OVERLAPPING_GROUPS) {
            let mut values = vec![0.0; soup.cells.len()];
            for (cell, region) in &self.memberships {
                values[*cell] = regions.contains(region).into();
            }
            soup.arrays.insert(
                name.to_owned(),
                CellArray {
                    components: 1,
                    values,
                },
            );
        }
        soup.memberships = self.memberships;
    }
}

/// The rest of a line like `1 2/5 -1//3`, which counts from 1, or back from the last point.
fn vertices(file: &mut Scanner<'_>, points: usize) -> Result<Vec<usize>> {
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
