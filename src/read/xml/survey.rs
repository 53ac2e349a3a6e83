//! The first walk through a document, which checks that it is whole and outlines it.

use super::events::{Tag, Visitor, broken_xml, entity_warning, walk};
use super::pieces::pieces;
use crate::base::error::{Error, Result};
use crate::base::limits::check_nesting;
use crate::base::wording::quoted;
use crate::detect::header::HeaderHints;
use crate::kernel::lines::count_lines;
use crate::layout::cell::{Class, is_timestamp_under};
use crate::layout::xml::outline::{
    BEFORE_FIRST, DOCUMENT, Keys, Node, NodeId, Outline, Seam, Values, without_prefix,
};
use crate::read::stored::Stored;
use crate::table::account::Account;

const MOST_PATHS: usize = 50_000;
const LONGEST_PATH: usize = 2000;
/// Attributes that say which field their element is.
const KEY_NAMES: [&str; 5] = ["name", "key", "k", "id", "concept"];
const MOST_KEYS: usize = 1000;
const LONGEST_KEY: usize = 100;
/// A node's first values are judged, and then one in so many. That is a prime, as values come in cycles.
const FIRST_JUDGED: u64 = 200;
const THEN_ONE_IN: u64 = 1009;
const LONGEST_KEPT: usize = 200;

/// An element that has not ended yet.
struct OpenElement {
    node: NodeId,
    start: u64,
    last_child: usize,
    /// Where its text starts in [`Survey::text`], and how long all of it is.
    text_start: usize,
    text_len: usize,
    key: Option<usize>,
}

/// What the walk keeps of a node beside the outline.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// The number of the last parent that had it, and how many that has had.
    parent_number: u64,
    in_parent: u64,
    path_len: usize,
}

/// The walk's state.
struct Survey {
    outline: Outline,
    tallies: Vec<Tally>,
    open: Vec<OpenElement>,
    /// The starts of those texts of the open elements that will be judged.
    text: String,
    piece_offset: u64,
    /// The fewest elements that were open in this piece, and each place where that number fell.
    least_depth: usize,
    exits: Vec<(usize, NodeId)>,
    unknown_entity: Option<String>,
}

pub fn outline(
    stored: &Stored,
    chunk_bytes: Option<usize>,
    account: &mut Account,
) -> Result<Outline> {
    let document = Node {
        count: 1,
        ..Node::default()
    };
    let mut survey = Survey {
        outline: Outline {
            nodes: vec![document],
            seams: Vec::new(),
        },
        tallies: vec![Tally::default()],
        open: Vec::new(),
        text: String::new(),
        piece_offset: 0,
        least_depth: 0,
        exits: Vec::new(),
        unknown_entity: None,
    };
    survey.push(DOCUMENT, 0, None);
    let mut end = Seam {
        offset: 0,
        line: 1,
        within: DOCUMENT,
    };
    for piece in pieces(stored, chunk_bytes)? {
        let piece = piece?;
        survey.outline.seams.push(end);
        survey.piece_offset = piece.offset;
        survey.least_depth = survey.open.len();
        walk(&piece.text, piece.first_line, &mut survey)?;
        survey
            .exits
            .push((piece.text.len(), survey.innermost().node));
        let mut counted = 0;
        for (at, within) in survey.exits.drain(..) {
            let line = end.line + count_lines(&piece.text.as_bytes()[counted..at]);
            counted = at;
            end = Seam {
                offset: piece.offset + at as u64,
                line,
                within,
            };
            survey.outline.seams.push(end);
        }
    }
    if end.within != DOCUMENT {
        let name = quoted(&survey.outline[end.within].name);
        return Err(Error::bad_input(format!(
            "its XML is cut short: the element {name} does not end"
        ))
        .at_line(end.line));
    }
    survey.finish_innermost(end.offset);
    survey.outline.seams.dedup_by_key(|seam| seam.offset);
    account
        .warnings
        .extend(survey.unknown_entity.as_deref().map(entity_warning));
    Ok(survey.outline)
}

fn is_judged(values: &Values) -> bool {
    values.filled < FIRST_JUDGED || values.filled.is_multiple_of(THEN_ONE_IN)
}

impl Survey {
    #[inline(always)]
    fn innermost(&self) -> &OpenElement {
        &self.open[self.open.len() - 1]
    }

    #[inline(always)]
    fn push(&mut self, node: NodeId, start: u64, key: Option<usize>) {
        let text_start = self.text.len();
        self.open.push(OpenElement {
            node,
            start,
            last_child: BEFORE_FIRST,
            text_start,
            text_len: 0,
            key,
        });
    }

    #[cold]
    fn add_node(&mut self, parent: NodeId, name: &str, is_attribute: bool) -> Result<NodeId> {
        let id = self.outline.nodes.len();
        let path_len = self.tallies[parent].path_len + 1 + name.len();
        if id > MOST_PATHS {
            return Err(Error::limit(
                "its XML has more than the limit of 50,000 different paths",
            ));
        } else if path_len > LONGEST_PATH {
            return Err(Error::limit(
                "a path in its XML is longer than the limit of 2,000 bytes",
            ));
        } else if name.is_empty() || name.contains(['<', '"', '=', '/']) {
            return Err(broken_xml(format!("{} is no name", quoted(name))));
        }
        let node = &mut self.outline.nodes[parent];
        let names = if is_attribute {
            &mut node.attributes
        } else {
            &mut node.children
        };
        names.0.insert(name.into(), id);
        let is_key = is_attribute
            && KEY_NAMES
                .iter()
                .any(|key| key.eq_ignore_ascii_case(without_prefix(name)));
        if is_key && node.count == 1 {
            node.keys.attribute.get_or_insert(id);
        }
        self.outline.nodes.push(Node {
            name: name.into(),
            parent,
            is_attribute,
            ..Node::default()
        });
        self.tallies.push(Tally {
            path_len,
            ..Tally::default()
        });
        Ok(id)
    }

    /// Counts one more of a node, and returns how many its parent has had.
    #[inline(always)]
    fn count(&mut self, id: NodeId, parent: NodeId) -> u64 {
        let parent_number = self.outline[parent].count;
        let tally = &mut self.tallies[id];
        let node = &mut self.outline.nodes[id];
        if tally.parent_number != parent_number {
            tally.parent_number = parent_number;
            tally.in_parent = 0;
            node.parents_with_it += 1;
        }
        tally.in_parent += 1;
        node.count += 1;
        node.most_in_a_parent = node.most_in_a_parent.max(tally.in_parent);
        tally.in_parent
    }

    /// Notes the key of an element, and returns its position among the element's keys.
    fn note_key(&mut self, id: NodeId, tag: &Tag<'_>) -> Option<usize> {
        let outline = &mut self.outline;
        let attribute = &outline[outline[id].keys.attribute?].name;
        let key = tag
            .attribute(|name| name == &**attribute)
            .unwrap_or_default();
        let key = key.trim_ascii();
        let parent_number = outline[outline[id].parent].count;
        let keys = &mut outline.nodes[id].keys;
        let is_name =
            || key.starts_with(|first: char| !first.is_ascii_digit()) && key.len() <= LONGEST_KEY;
        match keys.seen.get_full_mut(key) {
            Some((position, _, last_parent)) if *last_parent != parent_number => {
                *last_parent = parent_number;
                return Some(position);
            }
            Some(_) => {}
            None => {
                if is_name() && keys.seen.len() < MOST_KEYS {
                    return Some(keys.seen.insert_full(key.into(), parent_number).0);
                }
            }
        }
        *keys = Keys::default();
        None
    }

    fn see_attributes(&mut self, element: NodeId, tag: &Tag<'_>) -> Result<Option<usize>> {
        let mut last = BEFORE_FIRST;
        let mut key = None;
        for attribute in tag.attributes() {
            let attribute = attribute?;
            let name = attribute.name;
            let id = match self.outline[element].attributes.find(name, &mut last) {
                Some(id) => id,
                None => self.add_node(element, name, true)?,
            };
            if self.count(id, element) > 1 {
                return Err(broken_xml(format!(
                    "an element has the attribute {} twice",
                    quoted(name)
                )));
            } else if attribute.written.contains('<') {
                return Err(broken_xml(format!(
                    "the attribute {} has a < in it",
                    quoted(name)
                )));
            }
            if self.outline[element].keys.attribute == Some(id) {
                key = self.note_key(element, tag);
            }
            let value = attribute.into_value(&mut |name| self.unknown_entity(name));
            let value = value.trim_ascii();
            if !value.is_empty() {
                add_value(
                    &mut self.outline,
                    id,
                    value,
                    value.len(),
                    key.map(|key| (element, key)),
                );
            }
        }
        Ok(key)
    }

    #[inline(always)]
    fn finish_innermost(&mut self, end: u64) {
        let Some(element) = self.open.pop() else {
            return;
        };
        let node = &mut self.outline.nodes[element.node];
        node.bytes.end = end;
        node.longest = node.longest.max(end - element.start);
        if element.text_len > 0 {
            let text = self.text[element.text_start..].trim_ascii_end();
            let key = element.key.map(|key| (element.node, key));
            add_value(&mut self.outline, element.node, text, element.text_len, key);
            self.text.truncate(element.text_start);
        }
    }
}

/// `key` is an element and the position of its key, which then names the value.
#[inline(always)]
fn add_value(
    outline: &mut Outline,
    id: NodeId,
    text: &str,
    len: usize,
    key: Option<(NodeId, usize)>,
) {
    if is_judged(&outline[id].values) {
        judge(outline, id, text, key);
    }
    let values = &mut outline.nodes[id].values;
    values.filled += 1;
    values.longest = values.longest.max(len);
}

#[cold]
fn judge(outline: &mut Outline, id: NodeId, text: &str, key: Option<(NodeId, usize)>) {
    let node = &outline[id];
    let text = &text[..text.floor_char_boundary(LONGEST_KEPT)];
    let key = key.and_then(|(element, key)| outline[element].keys.seen.get_index(key));
    let dotted = format!(
        "{}.{}",
        outline[node.parent].local_name(),
        node.local_name()
    );
    // The names of an element's parts often say less than its own, as in `<time value="…">`.
    let names = [key.map_or(node.local_name(), |(key, _)| key), &dotted];
    let is_date = names.iter().any(|name| is_timestamp_under(name, text));
    let is_number =
        !is_date && Class::of(text) == Class::Number && !HeaderHints::read(names[0]).is_code;
    let values = &mut outline.nodes[id].values;
    if values.judged == 0 {
        text.clone_into(&mut values.first);
    }
    values.judged += 1;
    values.judged_dates += u64::from(is_date);
    values.judged_numbers += u64::from(is_number);
}

impl Visitor for Survey {
    #[inline(always)]
    fn open(&mut self, tag: &Tag<'_>) -> Result<()> {
        let depth = self.open.len();
        let parent = &mut self.open[depth - 1];
        let parent_node = parent.node;
        let start = self.piece_offset + tag.at as u64;
        let id = match self.outline[parent_node]
            .children
            .find(tag.name(), &mut parent.last_child)
        {
            Some(id) => id,
            None => {
                check_nesting(depth, "its XML")?;
                let id = self.add_node(parent_node, tag.name(), false)?;
                self.outline.nodes[id].bytes.start = start;
                id
            }
        };
        self.count(id, parent_node);
        let key = if tag.has_attributes() {
            self.see_attributes(id, tag)?
        } else {
            None
        };
        if key.is_none() && self.outline[id].keys.attribute.is_some() {
            self.outline.nodes[id].keys = Keys::default();
        }
        self.push(id, start, key);
        Ok(())
    }

    #[inline(always)]
    fn text(&mut self, text: &str) {
        let depth = self.open.len();
        let element = &mut self.open[depth - 1];
        let text = match element.text_len {
            // DOS programs end a file with Ctrl-Z, and documents that were joined keep their byte-order marks.
            _ if depth == 1 => text.trim_matches(|mark: char| {
                mark.is_whitespace() || "\0\u{1a}\u{feff}".contains(mark)
            }),
            0 => text.trim_ascii_start(),
            _ => text,
        };
        if !text.is_empty()
            && element.text_len < LONGEST_KEPT
            && is_judged(&self.outline[element.node].values)
        {
            self.text
                .push_str(&text[..text.ceil_char_boundary(LONGEST_KEPT)]);
        }
        element.text_len += text.len();
    }

    #[inline(always)]
    fn close(&mut self, name: &str, end: usize) -> Result<()> {
        let node = self.innermost().node;
        if node == DOCUMENT || *self.outline[node].name != *name {
            let open = match node {
                DOCUMENT => "no element".to_owned(),
                _ => quoted(&self.outline[node].name),
            };
            return Err(broken_xml(format!(
                "{} ends where {open} is open",
                quoted(name)
            )));
        }
        self.finish_innermost(self.piece_offset + end as u64);
        if self.open.len() < self.least_depth {
            self.least_depth = self.open.len();
            self.exits.push((end, self.innermost().node));
        }
        Ok(())
    }

    fn unknown_entity(&mut self, name: &str) {
        self.unknown_entity.get_or_insert_with(|| name.to_owned());
    }
}
