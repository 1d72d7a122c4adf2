//! Entities, nodes and elements of MSH 4.1, where elements get their groups from their entity.

use super::{DOUBLE, Gmsh, INT, Kind, Result, unsupported};
use crate::read::groups::MAX_OVERLAPPING_GROUPS;

impl Gmsh<'_> {
    pub(super) fn entities(&mut self, partitioned: bool) -> Result<()> {
        if partitioned {
            self.count("the number of partitions")?;
            let ghosts = self.count("the number of ghost entities")?;
            self.file
                .values(ghosts.saturating_mul(2), INT, "a ghost entity")?;
        }
        let counts = (0..4)
            .map(|_| self.count("a number of entities"))
            .collect::<Result<Vec<_>>>()?;
        for (dimension, count) in counts.into_iter().enumerate() {
            for _ in 0..count {
                let entity = self.tag()?;
                let mut parent_dimension = dimension;
                if partitioned {
                    parent_dimension = self.file.index(INT, "a dimension")?;
                    self.tag()?;
                    self.tags()?;
                }
                self.file
                    .values(if dimension == 0 { 3 } else { 6 }, DOUBLE, "a bounding box")?;
                let groups = self.tags()?;
                if groups.len() > MAX_OVERLAPPING_GROUPS {
                    return Err(unsupported(format!(
                        "entity {entity} is in more than {MAX_OVERLAPPING_GROUPS} physical groups"
                    )));
                }
                if dimension > 0 {
                    self.tags()?;
                }
                // The cuts between partitions carry the groups of the surface that they cut.
                if parent_dimension == dimension {
                    self.entity_groups.insert((dimension, entity), groups);
                }
            }
        }
        Ok(())
    }

    pub(super) fn nodes_4(&mut self) -> Result<()> {
        let (blocks, total) = self.section_header()?;
        let before = self.soup.points.len();
        for _ in 0..blocks {
            let (dimension, _, parametric, count) = self.block_header()?;
            for _ in 0..count {
                let tag = self.count("a node tag")?;
                self.nodes.push(tag);
            }
            for _ in 0..count {
                self.point()?;
                self.file.values(
                    if parametric == 0 { 0 } else { dimension },
                    DOUBLE,
                    "a parameter",
                )?;
            }
        }
        self.check_total(total, self.soup.points.len() - before)?;
        self.finish_nodes()
    }

    pub(super) fn elements_4(&mut self) -> Result<()> {
        let (blocks, total) = self.section_header()?;
        let mut found = 0;
        for _ in 0..blocks {
            let (dimension, entity, number, count) = self.block_header()?;
            let groups = self
                .entity_groups
                .get(&(dimension, entity))
                .cloned()
                .unwrap_or_default();
            for _ in 0..count {
                let tag = self.count("an element tag")?;
                self.element(
                    tag,
                    Kind::of(number, tag, self.dimension)?,
                    self.size,
                    entity,
                    &groups,
                )?;
            }
            found += count;
        }
        self.cells.sort();
        self.check_total(total, found)
    }

    fn count(&mut self, what: &str) -> Result<usize> {
        self.file.index(self.size, what)
    }

    fn tags(&mut self) -> Result<Vec<i32>> {
        (0..self.count("a number of tags")?)
            .map(|_| self.tag())
            .collect()
    }

    /// The number of blocks, and of the items in them.
    fn section_header(&mut self) -> Result<(usize, usize)> {
        let counts = (
            self.count("the number of blocks")?,
            self.count("the total count")?,
        );
        self.file.values(2, self.size, "the range of tags")?;
        Ok(counts)
    }

    /// The dimension, the entity, the kind of the items, and their number.
    fn block_header(&mut self) -> Result<(usize, i32, usize, usize)> {
        Ok((
            self.file.index(INT, "the dimension of a block")?,
            self.tag()?,
            self.file.index(INT, "the type of a block")?,
            self.count("the size of a block")?,
        ))
    }

    fn check_total(&self, announced: usize, found: usize) -> Result<()> {
        if announced == found {
            return Ok(());
        }
        Err(self.file.error(format!(
            "the section that ends here announces {announced} items and has {found}"
        )))
    }
}
