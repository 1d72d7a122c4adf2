//! References from one element to others of the same document, in the XPath that writers use.

use super::document::Node;
use crate::read::Result;

const MAX_REFERENCES_IN_A_ROW: usize = 8;
/// Bounds the time that a file of many references can take.
const MAX_VISITS: usize = 1 << 24;

#[derive(Default)]
pub(super) struct Links {
    visits: usize,
}

impl Links {
    /// The children of this name, with those that are included or referred to.
    pub fn children<'a>(&mut self, parent: Node<'a>, name: &str) -> Result<Vec<Node<'a>>> {
        let mut found = Vec::new();
        for child in parent.children() {
            self.visit(child, 1)?;
            let members = match child.is("include") {
                true => self.included(child)?,
                false => vec![child],
            };
            for member in members.into_iter().filter(|member| member.is(name)) {
                found.push(self.follow(member, name)?);
            }
        }
        Ok(found)
    }

    /// The first of [`Self::children`].
    pub fn child<'a>(&mut self, parent: Node<'a>, name: &str) -> Result<Node<'a>> {
        let first = self.children(parent, name)?.first().copied();
        first.ok_or_else(|| parent.error(format!("it has no <{name}>")))
    }

    fn included<'a>(&mut self, include: Node<'a>) -> Result<Vec<Node<'a>>> {
        let pointer = include.get("xpointer").unwrap_or_default();
        let path = pointer
            .strip_prefix("xpointer(")
            .and_then(|rest| rest.strip_suffix(')'));
        self.select(include, path.unwrap_or(pointer))
    }

    fn follow<'a>(&mut self, mut node: Node<'a>, name: &str) -> Result<Node<'a>> {
        for _ in 0..=MAX_REFERENCES_IN_A_ROW {
            let path = match node.get("Reference") {
                None => return Ok(node),
                Some("XML") => node.text(),
                Some(path) => path,
            };
            let target = self.select(node, path)?.into_iter().find(|it| it.is(name));
            node = target.ok_or_else(|| node.error(format!("it refers to no <{name}>")))?;
        }
        Err(node.error("its references go round in a circle"))
    }

    /// At least one element, in the order of the document.
    fn select<'a>(&mut self, from: Node<'a>, path: &str) -> Result<Vec<Node<'a>>> {
        self.visit(from, path.len())?;
        let steps = steps(path).ok_or_else(|| {
            from.error(format!("the XPath {path:?} is not of a form that is read"))
        })?;
        let mut nodes = vec![from.root()];
        for step in steps {
            let mut next = Vec::new();
            for parent in nodes {
                let reach = if step.at_any_depth { usize::MAX } else { 1 };
                for parent in parent.with_descendants().take(reach) {
                    let mut children: Vec<_> = parent.children().collect();
                    self.visit(from, 1 + children.len() * step.length)?;
                    step.tests
                        .iter()
                        .for_each(|test| test.filter(&mut children));
                    next.extend(children);
                }
            }
            next.sort_by_key(|node| node.index);
            next.dedup_by_key(|node| node.index);
            nodes = next;
        }
        match nodes.is_empty() {
            true => Err(from.error(format!("the XPath {path:?} selects nothing"))),
            false => Ok(nodes),
        }
    }

    fn visit(&mut self, node: Node<'_>, count: usize) -> Result<()> {
        self.visits = self.visits.saturating_add(count);
        match self.visits <= MAX_VISITS {
            true => Ok(()),
            false => Err(node.error("the file's references take too long to follow")),
        }
    }
}

struct Step<'a> {
    at_any_depth: bool,
    tests: Vec<Test<'a>>,
    /// The comparisons that the tests make for an element.
    length: usize,
}

enum Test<'a> {
    /// One of these names; `*` is any.
    Named(Vec<&'a str>),
    Attribute(&'a str, &'a str),
    /// Counted from 1.
    Position(usize),
}

fn steps(mut path: &str) -> Option<Vec<Step<'_>>> {
    let mut steps = Vec::new();
    while !path.is_empty() {
        path = path.strip_prefix('/')?;
        let at_any_depth = path.starts_with('/');
        path = path.strip_prefix('/').unwrap_or(path);
        let name;
        (name, path) = path.split_at(path.find(['/', '[']).unwrap_or(path.len()));
        let (mut tests, mut length) = (vec![Test::Named(vec![name])], 1);
        while let Some(rest) = path.strip_prefix('[') {
            let test;
            (test, path) = Test::parse(rest)?;
            length += match &test {
                Test::Named(names) => names.len(),
                _ => 1,
            };
            tests.push(test);
        }
        steps.push(Step {
            at_any_depth,
            tests,
            length,
        });
    }
    Some(steps)
}

impl<'a> Test<'a> {
    /// Takes the text after `[`, and gives back what follows `]`.
    fn parse(text: &'a str) -> Option<(Self, &'a str)> {
        if let Some(comparison) = text.trim_start().strip_prefix('@') {
            let (name, rest) = comparison.split_once('=')?;
            let rest = rest.trim_start();
            let quote = rest.chars().next().filter(|c| matches!(c, '"' | '\''))?;
            let (value, rest) = rest[1..].split_once(quote)?;
            let rest = rest.trim_start().strip_prefix(']')?;
            return Some((Self::Attribute(name.trim(), value), rest));
        }
        let (test, rest) = text.split_once(']')?;
        if let Ok(position) = test.trim().parse() {
            return Some((Self::Position(position), rest));
        }
        let names = test
            .split(" or ")
            .map(|it| it.trim().strip_prefix("self::"));
        Some((Self::Named(names.collect::<Option<_>>()?), rest))
    }

    fn filter(&self, nodes: &mut Vec<Node<'_>>) {
        let mut position = 0;
        nodes.retain(|node| {
            position += 1;
            match *self {
                Self::Named(ref names) => names.iter().any(|&name| name == "*" || node.is(name)),
                Self::Attribute(name, value) => node.get(name) == Some(value),
                Self::Position(wanted) => position == wanted,
            }
        });
    }
}
