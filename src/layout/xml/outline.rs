//! What a walk through an XML document has seen: a node for each path of names, with its counts.

use std::ops::Range;

use foldhash::fast::RandomState;
use indexmap::IndexMap;

/// A node's position in [`Outline::nodes`].
pub type NodeId = usize;
/// The node around the outermost elements.
pub const DOCUMENT: NodeId = 0;

/// Nodes by their names as written, in the order in which they were first met.
#[derive(Default)]
pub struct Names(pub IndexMap<Box<str>, NodeId, RandomState>);

impl Names {
    /// `last` is the position of the name that was found before. PERF: most names are that one again, or the next.
    #[inline(always)]
    pub fn find(&self, name: &str, last: &mut usize) -> Option<NodeId> {
        for guess in [last.wrapping_add(1), *last] {
            if let Some((known, node)) = self.0.get_index(guess)
                && **known == *name
            {
                *last = guess;
                return Some(*node);
            }
        }
        let (position, _, node) = self.0.get_full(name)?;
        *last = position;
        Some(*node)
    }

    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = NodeId> + '_ {
        self.0.values().copied()
    }
}

/// What [`Names::find`] is given before any name was found.
pub const BEFORE_FIRST: usize = usize::MAX;

/// All the elements, or all the attributes, that have one path.
#[derive(Default)]
pub struct Node {
    /// With its prefix.
    pub name: Box<str>,
    pub parent: NodeId,
    pub is_attribute: bool,
    pub attributes: Names,
    pub children: Names,
    pub count: u64,
    /// How many of its parents have it, and the most that one of them has.
    pub parents_with_it: u64,
    pub most_in_a_parent: u64,
    pub values: Values,
    pub keys: Keys,
    /// From the start of the first to the end of the last.
    pub bytes: Range<u64>,
    pub longest: u64,
}

/// The texts of one node. Only some are judged.
#[derive(Default)]
pub struct Values {
    pub filled: u64,
    pub longest: usize,
    pub first: String,
    pub judged: u64,
    pub judged_dates: u64,
    pub judged_numbers: u64,
}

impl Values {
    pub fn dates(&self) -> u64 {
        self.filled * self.judged_dates / self.judged.max(1)
    }

    pub fn numbers(&self) -> u64 {
        self.filled * self.judged_numbers / self.judged.max(1)
    }
}

/// The names that an element's own attribute gives it, as in `<field name="created">`.
#[derive(Default)]
pub struct Keys {
    /// `None` if the element has no such attribute, or if its values do not work as names.
    pub attribute: Option<NodeId>,
    /// Each with the number of the last parent that had it.
    pub seen: IndexMap<Box<str>, u64, RandomState>,
}

/// A place between two tags at which a reading can start.
#[derive(Clone, Copy, Debug)]
pub struct Seam {
    pub offset: u64,
    pub line: u64,
    /// The innermost element that is open there.
    pub within: NodeId,
}

/// A whole document. A node comes after its parent.
pub struct Outline {
    pub nodes: Vec<Node>,
    pub seams: Vec<Seam>,
}

pub fn without_prefix(name: &str) -> &str {
    name.rsplit(':')
        .next()
        .filter(|local| !local.is_empty())
        .unwrap_or(name)
}

impl Node {
    pub fn local_name(&self) -> &str {
        without_prefix(&self.name)
    }

    pub fn is_repeated(&self) -> bool {
        self.most_in_a_parent > 1
    }

    /// Whether it has nothing but text.
    pub fn is_plain(&self) -> bool {
        self.attributes.0.is_empty() && self.children.0.is_empty()
    }

    /// Its attributes, and then its children.
    pub fn parts(&self) -> impl DoubleEndedIterator<Item = NodeId> + '_ {
        self.attributes.nodes().chain(self.children.nodes())
    }
}

impl std::ops::Index<NodeId> for Outline {
    type Output = Node;

    #[inline(always)]
    fn index(&self, node: NodeId) -> &Node {
        &self.nodes[node]
    }
}

impl Outline {
    /// The node and those around it, from the inside out, without the document.
    pub fn lineage(&self, node: NodeId) -> impl Iterator<Item = NodeId> + '_ {
        std::iter::successors(Some(node), |node| Some(self[*node].parent))
            .take_while(|node| *node != DOCUMENT)
    }

    /// Its name without its prefix, unless a node beside it has that name too.
    pub fn short_name(&self, id: NodeId) -> &str {
        const MOST_COMPARED: usize = 500;
        let node = &self[id];
        let is_namesake =
            |other: NodeId| other != id && self[other].local_name() == node.local_name();
        let has_prefix = node.name.contains(':');
        if has_prefix
            && self[node.parent]
                .parts()
                .take(MOST_COMPARED)
                .any(is_namesake)
        {
            &node.name
        } else {
            node.local_name()
        }
    }

    /// As `/feed/entry/@id`.
    pub fn path(&self, node: NodeId) -> String {
        let mut steps: Vec<NodeId> = self.lineage(node).collect();
        steps.reverse();
        let step = |node: NodeId| {
            let mark = if self[node].is_attribute { "/@" } else { "/" };
            [mark, self.short_name(node)]
        };
        steps.into_iter().flat_map(step).collect()
    }
}
