//! Finds the rings that two cells share, and those that have names.

use std::collections::BTreeMap;

use super::Draft;
use crate::lists::Lists;

/// A ring, with the cells that it bounds.
#[derive(Clone, Copy)]
pub(super) struct Polygon {
    pub ring: usize,
    pub inner: usize,
    pub outer: Option<usize>,
}

pub(super) struct Polygons {
    pub list: Vec<Polygon>,
    /// Three copies of one ring, if there are any. Two of their cells overlap.
    pub crowd: Option<[usize; 3]>,
}

impl Polygons {
    pub fn open(&self) -> impl Iterator<Item = &Polygon> + Clone {
        self.list.iter().filter(|polygon| polygon.outer.is_none())
    }
}

pub(super) type NamedRings<'a> = Vec<(&'a str, Vec<usize>)>;

impl<'a> Draft<'a> {
    /// Rewrites every ring, and leaves it in its standard form.
    pub(super) fn rewrite(&mut self, mut write: impl FnMut(&[usize], &mut Vec<usize>)) {
        let (mut rings, mut new) = (Lists::default(), Vec::new());
        for ring in self.cells.rings.iter() {
            write(ring, &mut new);
            standardise(&mut new);
            rings.push(new.drain(..));
        }
        self.cells.rings = rings;
    }

    /// A ring with a name stays on the boundary.
    pub(super) fn pair(&self) -> Polygons {
        let rings = &self.cells.rings;
        let proper = (0..rings.len()).filter(|&ring| !rings[ring].is_empty());
        let free = proper.clone().filter(|ring| !self.names.contains_key(ring));
        let mut at_point = Lists::grouped(self.points.len(), free.map(|r| (rings[r][0], r)));
        let (mut twins, mut crowd) = (vec![None; rings.len()], None);
        for point in 0..self.points.len() {
            let range = at_point.range(point);
            let meeting = &mut at_point.items_mut()[range];
            meeting.sort_unstable_by_key(|&ring| (&rings[ring], ring));
            for same in meeting.chunk_by(|&a, &b| rings[a] == rings[b]) {
                match *same {
                    [a, b] if self.cells.owner(a) != self.cells.owner(b) => {
                        (twins[a], twins[b]) = (Some(b), Some(a));
                    }
                    [a, b, c, ..] => crowd = crowd.or(Some([a, b, c])),
                    _ => {}
                }
            }
        }
        let firsts = proper.filter(|&ring| twins[ring].is_none_or(|twin| ring < twin));
        let list = firsts.map(|ring| Polygon {
            ring,
            inner: self.cells.owner(ring),
            outer: twins[ring].map(|twin| self.cells.owner(twin)),
        });
        Polygons {
            list: list.collect(),
            crowd,
        }
    }

    /// Names the open polygons among these rings, and gives back the other rings.
    pub(super) fn attach_names(
        &mut self,
        polygons: &Polygons,
        mut named: NamedRings<'a>,
    ) -> NamedRings<'a> {
        let open = polygons.open().filter(|_| !named.is_empty());
        let open = BTreeMap::from_iter(open.map(|p| (&self.cells.rings[p.ring], p.ring)));
        named.retain_mut(|(name, ring)| {
            standardise(ring);
            let found = open.get(&ring[..]);
            if let Some(&ring) = found {
                self.names.entry(ring).or_default().push(name);
            }
            found.is_none()
        });
        named
    }
}

/// Starts a ring at its lowest vertex, towards the lower neighbour, so that copies are equal.
/// Repeats and spikes go, and a ring without three vertices is left empty.
fn standardise(ring: &mut Vec<usize>) {
    loop {
        let count = ring.len();
        let at = |i: usize| ring[i % count];
        let idle = |&i: &usize| at(i) == at(i + 1) || at(i + count - 1) == at(i + 1);
        match (0..count).find(idle) {
            Some(i) => ring.remove(i),
            None => break,
        };
    }
    let count = ring.len();
    let starts = (0..count).flat_map(|i| [(i, 1), (i, count - 1)]);
    let first = starts.min_by_key(|&(i, step)| (ring[i], ring[(i + step) % count]));
    if let Some((start, step)) = first {
        ring.rotate_left(start);
        if step != 1 {
            ring[1..].reverse();
        }
    }
}
