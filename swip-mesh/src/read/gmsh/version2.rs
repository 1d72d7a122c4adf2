//! Nodes and elements of MSH 2, where each element carries its own tags.

use super::{DOUBLE, Gmsh, INT, Kind, Result};

impl Gmsh<'_> {
    pub(super) fn nodes_2(&mut self, parametric: bool) -> Result<()> {
        for _ in 0..self.count_line("the number of nodes")? {
            self.nodes.push(self.file.index(INT, "a node tag")?);
            self.point()?;
            if parametric {
                let dimension = self.file.index(INT, "a dimension")?;
                self.tag()?;
                self.file.values(dimension % 3, DOUBLE, "a parameter")?;
            }
        }
        self.finish_nodes()
    }

    pub(super) fn elements_2(&mut self) -> Result<()> {
        // In binary, elements come in runs that share their type and their number of tags.
        let (mut number, mut run, mut tag_count) = (0, 0, 0);
        for _ in 0..self.count_line("the number of elements")? {
            while self.file.binary && run == 0 {
                number = self.file.index(INT, "an element type")?;
                run = self.file.index(INT, "a number of elements")?;
                tag_count = self.file.index(INT, "a number of tags")?;
            }
            let tag = self.file.index(INT, "an element tag")?;
            if self.file.binary {
                run -= 1;
            } else {
                number = self.file.count("an element type")?;
                tag_count = self.file.count("a number of tags")?;
            }
            let mut tags = [0; 2];
            for position in 0..tag_count {
                let value = self.tag()?;
                if let Some(slot) = tags.get_mut(position) {
                    *slot = value;
                }
            }
            let [group, entity] = tags;
            self.element(
                tag,
                Kind::of(number, tag, self.dimension)?,
                INT,
                entity,
                (group != 0).then_some(group).as_slice(),
            )?;
        }
        self.cells.sort();
        Ok(())
    }

    /// A count on a line of its own, which is text even in a binary file.
    fn count_line(&mut self, what: &str) -> Result<usize> {
        let count = self.file.count(what)?;
        self.file.line();
        Ok(count)
    }
}
