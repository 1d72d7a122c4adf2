//! The graph of "the equation of `a` uses `b`".

use std::collections::VecDeque;

use crate::Term;

/// For each species, the species that its equation uses, in increasing order.
pub(crate) struct Dependencies(Vec<Vec<usize>>);

/// The blocks of so many species with these `[equation, species]` links, each after those that it uses.
pub fn hierarchy(species: usize, links: &[[usize; 2]]) -> Vec<Vec<usize>> {
    Dependencies::of_links(species, links.iter().copied()).components()
}

impl Dependencies {
    pub(crate) fn new(species: usize, terms: &[Term]) -> Self {
        let links = terms.iter().flat_map(|term| {
            let factors = term.factors().iter();
            factors.map(|&factor| [term.equation(), factor])
        });
        Self::of_links(species, links)
    }

    fn of_links(species: usize, links: impl Iterator<Item = [usize; 2]>) -> Self {
        let mut uses = vec![Vec::new(); species];
        links.for_each(|[equation, used]| uses[equation].push(used));
        for list in &mut uses {
            list.sort_unstable();
            list.dedup();
        }
        Self(uses)
    }

    /// The strongly connected components, each after those that it uses.
    ///
    /// This is Tarjan's algorithm, with its own stack so that a long chain of species cannot
    /// overflow the thread's.
    pub(crate) fn components(&self) -> Vec<Vec<usize>> {
        const FINISHED: usize = usize::MAX;
        // The lowest position in `open` that each visited species is known to reach.
        let mut lowest = vec![None; self.0.len()];
        let mut open = Vec::new();
        let mut components = Vec::new();
        for root in 0..self.0.len() {
            if lowest[root].is_some() {
                continue;
            }
            lowest[root] = Some(0);
            open.push(root);
            let mut path = vec![(root, 0, self.0[root].iter().peekable())];
            while let Some((species, position, unexplored)) = path.last_mut() {
                match unexplored.peek() {
                    Some(&&used) if lowest[used].is_none() => {
                        lowest[used] = Some(open.len());
                        path.push((used, open.len(), self.0[used].iter().peekable()));
                        open.push(used);
                    }
                    Some(&&used) => {
                        lowest[*species] = lowest[*species].min(lowest[used]);
                        unexplored.next();
                    }
                    None => {
                        if lowest[*species] == Some(*position) {
                            let mut component = open.split_off(*position);
                            component.sort_unstable();
                            for &member in &component {
                                lowest[member] = Some(FINISHED);
                            }
                            components.push(component);
                        }
                        path.pop();
                    }
                }
            }
        }
        components
    }

    /// A shortest chain `from, .., to` in which each species' equation uses the next.
    pub(crate) fn chain(&self, from: usize, to: usize) -> Option<Vec<usize>> {
        let mut previous = vec![None; self.0.len()];
        let mut queue = VecDeque::from([from]);
        while let Some(species) = queue.pop_front() {
            if species == to {
                let mut chain: Vec<_> = std::iter::successors(Some(to), |&s| previous[s]).collect();
                chain.reverse();
                return Some(chain);
            }
            for &used in &self.0[species] {
                if used != from && previous[used].is_none() {
                    previous[used] = Some(species);
                    queue.push_back(used);
                }
            }
        }
        None
    }
}
