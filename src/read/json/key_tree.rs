//! The keys of JSON records as they nest, so that one scan can take a record apart.

use super::tokens::WrittenKey;

/// The node that stands for a whole record.
pub const ROOT: usize = 0;

/// One key of one object.
#[derive(Clone, Default)]
pub struct KeyNode {
    pub written: WrittenKey,
    /// The column of its values, unless they have all been objects.
    pub column: Option<usize>,
    pub parent: usize,
    /// It is the `properties` of a GeoJSON feature.
    pub is_properties: bool,
    children: foldhash::HashMap<Box<[u8]>, usize>,
}

/// The root, and then each key in the order met.
#[derive(Clone)]
pub struct KeyTree {
    pub nodes: Vec<KeyNode>,
}

impl Default for KeyTree {
    fn default() -> KeyTree {
        KeyTree {
            nodes: vec![KeyNode::default()],
        }
    }
}

impl KeyTree {
    /// A dotted name may be one key, or up to `most_levels` that nest.
    pub fn add(&mut self, name: &str, column: usize, most_levels: usize) {
        let nested = name
            .splitn(most_levels, '.')
            .fold(ROOT, |parent, key| self.add_child(parent, key));
        let whole = self.add_child(ROOT, name);
        self.nodes[nested].column = Some(column);
        self.nodes[whole].column = Some(column);
    }

    fn add_child(&mut self, parent: usize, key: &str) -> usize {
        let new = self.nodes.len();
        let child = *self.nodes[parent]
            .children
            .entry(key.as_bytes().into())
            .or_insert(new);
        if child == new {
            let is_properties = parent == ROOT && key == "properties";
            self.nodes.push(KeyNode {
                written: WrittenKey::of(key),
                parent,
                is_properties,
                ..KeyNode::default()
            });
        }
        child
    }

    pub fn child(&self, parent: usize, key: &[u8]) -> Option<usize> {
        self.nodes[parent].children.get(key).copied()
    }
}
