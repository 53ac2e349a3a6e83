//! How each node of an outline would become columns, and what those would hold.

use super::outline::{DOCUMENT, Node, NodeId, Outline};

/// Texts that come this often in every parent are the cells of a row.
const MOST_NUMBERED: u64 = 500;
/// A date that comes up to this often in a parent is a field of it, and no table.
pub const MOST_DATES_OF_A_RECORD: u64 = 4;

/// What a node makes in the record around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// It comes once at most, and its text and parts are columns.
    Single,
    /// A column for each place: `line`, `line_2`.
    Numbered,
    /// Columns named by one of its attributes.
    Keyed,
    /// One column of JSON text.
    List,
}

/// What the columns that a node gives hold, as counts over the whole document.
#[derive(Clone, Copy, Default)]
pub struct Content {
    pub fields: u64,
    /// The fields that hold no dates.
    pub other_fields: u64,
    /// The most dates, and the most numbers, that one field has.
    pub dates: u64,
    pub numbers: u64,
}

impl Content {
    fn of_text(node: &Node) -> Content {
        let is_field = node.values.filled > 0;
        Content {
            fields: is_field.into(),
            other_fields: (is_field && node.values.dates() * 2 <= node.values.filled).into(),
            dates: node.values.dates(),
            numbers: node.values.numbers(),
        }
    }

    fn add(&mut self, other: Content) {
        self.fields += other.fields;
        self.other_fields += other.other_fields;
        self.dates = self.dates.max(other.dates);
        self.numbers = self.numbers.max(other.numbers);
    }
}

/// An outline, with the shape and content of each node.
pub struct Shapes<'a> {
    pub outline: &'a Outline,
    pub shapes: Vec<Shape>,
    pub contents: Vec<Content>,
}

impl Shapes<'_> {
    pub fn of(outline: &Outline) -> Shapes<'_> {
        let all = 0..outline.nodes.len();
        let mut shapes = Shapes {
            outline,
            shapes: all.clone().map(|node| shape_of(outline, node)).collect(),
            contents: vec![Content::default(); all.len()],
        };
        for node in all.rev() {
            shapes.contents[node] = shapes.content_without(node, DOCUMENT);
        }
        shapes
    }

    /// What a node holds beside one of its children.
    pub fn content_without(&self, node: NodeId, child: NodeId) -> Content {
        let outline = self.outline;
        let mut content = Content::of_text(&outline[node]);
        for part in outline[node].parts().filter(|part| *part != child) {
            let inner = self.contents[part];
            content.add(match self.shapes[part] {
                Shape::Single => inner,
                Shape::List => Content {
                    other_fields: 1,
                    ..Content::default()
                },
                Shape::Keyed | Shape::Numbered => {
                    let fields = outline[part].most_in_a_parent;
                    Content {
                        fields,
                        other_fields: fields - u64::from(inner.dates > 0),
                        ..inner
                    }
                }
            });
        }
        content.dates = content.dates.max(dates_in_parts(outline, node));
        content
    }
}

/// A date may be spread over `year`, `month` and more.
fn dates_in_parts(outline: &Outline, node: NodeId) -> u64 {
    let filled = |name: &str| {
        let mut parts = outline[node].parts().map(|part| &outline[part]);
        let part =
            parts.find(|part| part.local_name().eq_ignore_ascii_case(name) && !part.is_repeated());
        part.map_or(0, |part| part.values.filled)
    };
    filled("year").min(filled("month"))
}

fn shape_of(outline: &Outline, id: NodeId) -> Shape {
    /// The key, the value and one more.
    const MOST_KEYED_ATTRIBUTES: usize = 3;
    let node = &outline[id];
    if !node.is_repeated() {
        return Shape::Single;
    }
    let is_pair = node.keys.attribute.is_some()
        && node.children.0.is_empty()
        && node.attributes.0.len() <= MOST_KEYED_ATTRIBUTES
        && (node.attributes.0.len() > 1 || node.values.filled > 0);
    let do_keys_recur = node.keys.seen.len() as u64 * 3 <= node.count * 2;
    if is_pair && (do_keys_recur || node.parents_with_it == 1) {
        return Shape::Keyed;
    }
    let is_regular = node.parents_with_it > 1
        && node.count == node.parents_with_it * node.most_in_a_parent
        && node.most_in_a_parent <= MOST_NUMBERED;
    let is_few_dates =
        node.values.dates() * 2 > node.count && node.most_in_a_parent <= MOST_DATES_OF_A_RECORD;
    if node.is_plain() && (is_regular || is_few_dates) {
        Shape::Numbered
    } else {
        Shape::List
    }
}
