//! Elements that repeat within a row, as JSON text.

use crate::layout::xml::outline::{NodeId, Outline};

/// The key of an element's own text, where it has attributes or children too.
const TEXT_KEY: &str = "#text";

/// The lists of one row, while it is read.
pub struct Lists {
    /// For each node, its values within the element that is open around it, with commas between them.
    items: Vec<Vec<u8>>,
    /// The nodes that have items, from the outermost element's on.
    filled: Vec<NodeId>,
}

fn push_string(out: &mut Vec<u8>, text: &str) {
    serde_json::to_writer(out, text).expect("a vector takes any bytes");
}

impl Lists {
    pub fn new(outline: &Outline) -> Lists {
        Lists {
            items: vec![Vec::new(); outline.nodes.len()],
            filled: Vec::new(),
        }
    }

    /// What [`Lists::add`] needs to find the parts of an element that opens now.
    #[inline(always)]
    pub fn mark(&self) -> usize {
        self.filled.len()
    }

    /// Adds an attribute or an ended element, with the parts that were added since `mark`.
    pub fn add(&mut self, outline: &Outline, node: NodeId, text: &str, mark: usize) {
        let mut out = std::mem::take(&mut self.items[node]);
        let is_first = out.is_empty();
        if !is_first {
            out.push(b',');
        }
        if outline[node].is_plain() {
            push_string(&mut out, text);
        } else {
            self.push_object(outline, text, mark, &mut out);
        }
        self.items[node] = out;
        if is_first {
            self.filled.push(node);
        }
    }

    fn push_object(&mut self, outline: &Outline, text: &str, mark: usize, out: &mut Vec<u8>) {
        out.push(b'{');
        for part in self.filled.drain(mark..) {
            let node = &outline[part];
            let name = outline.short_name(part);
            if node.is_attribute && outline[node.parent].children.0.contains_key(name) {
                push_string(out, &format!("@{name}"));
            } else {
                push_string(out, name);
            }
            out.push(b':');
            if node.is_repeated() {
                out.push(b'[');
            }
            out.append(&mut self.items[part]);
            if node.is_repeated() {
                out.push(b']');
            }
            out.push(b',');
        }
        if !text.is_empty() {
            push_string(out, TEXT_KEY);
            out.push(b':');
            push_string(out, text);
        }
        out.pop_if(|last| *last == b',');
        out.push(b'}');
    }

    /// Hands over each whole list of a row that has ended, without its brackets.
    #[inline(always)]
    pub fn finish_row(&mut self, mut each: impl FnMut(NodeId, &[u8])) {
        for node in self.filled.drain(..) {
            each(node, &self.items[node]);
            self.items[node].clear();
        }
    }
}
