//! Which element of a document is a row: the most repeated one that has a date, in itself or from an ancestor.

use super::outline::{DOCUMENT, NodeId, Outline};
use super::shapes::{Content, MOST_DATES_OF_A_RECORD, Shape, Shapes};
use crate::base::error::Result;
use crate::base::message::{Remedy, setting};
use crate::base::wording::quoted;
use crate::layout::arbiter::{Leftover, Proposal, Reading, choose};
use crate::layout::tables::{MORE_THAN_ANY_ROWS, MOST_LISTED, QUESTION, fewer_rows, no_such};
use crate::table::account::Account;
use crate::table::choices::ListedTable;

const FEW_DATES: Leftover = Leftover::new("few of them have a date", MORE_THAN_ANY_ROWS);
const DOCUMENT_DATE: Leftover = Leftover::new(
    "its only date is the whole document's",
    2 * MORE_THAN_ANY_ROWS,
);
const NO_DATE: Leftover = Leftover::new("it has no date", 3 * MORE_THAN_ANY_ROWS);
const DETAIL: Leftover = Leftover::new(
    "it is a detail of the record around it",
    4 * MORE_THAN_ANY_ROWS,
);

/// A dated element with more fields than this is a record, as a bank's entry is. One with fewer
/// only groups its children.
const MOST_FIELDS_OF_A_GROUP: u64 = 3;
/// So many measurements in each record are rows even so, as the cases of a test suite are.
const FEWEST_MEASUREMENTS: u64 = 5;

/// The element that is a row.
#[derive(Clone, Copy)]
pub struct RowElement {
    pub node: NodeId,
    /// The ancestor that gives it its date, if it has none of its own.
    pub dated_by: Option<NodeId>,
    pub is_given: bool,
}

/// An element that could be the row.
struct Candidate<'a> {
    outline: &'a Outline,
    node: NodeId,
}

impl Reading for Candidate<'_> {
    fn describe(&self) -> String {
        format!(
            "with each {} as a row",
            quoted(&self.outline.path(self.node))
        )
    }

    fn settings(&self) -> Vec<Remedy> {
        vec![setting("table").to(self.outline.path(self.node))]
    }
}

/// `wanted` is what `table` says. `None` for a document that holds nothing.
pub fn choose_row(
    outline: &Outline,
    wanted: Option<&str>,
    account: &mut Account,
) -> Result<Option<RowElement>> {
    let shapes = Shapes::of(outline);
    let is_candidate =
        |node: &NodeId| outline[*node].is_repeated() && shapes.contents[*node].fields > 0;
    let mut candidates: Vec<NodeId> = (1..outline.nodes.len()).filter(is_candidate).collect();
    let repeated = candidates.len();
    candidates.extend(whole_record(outline).filter(|node| shapes.contents[*node].fields > 0));
    let rules = Rules::of(&shapes);
    let node = match wanted {
        Some(wanted) => named(outline, &candidates, wanted)?,
        None => {
            let most = candidates
                .iter()
                .map(|node| outline[*node].count)
                .max()
                .unwrap_or(0);
            let proposal = |node: &NodeId| {
                rules
                    .proposal(*node)
                    .leaving([fewer_rows(outline[*node].count, most)])
            };
            match choose(QUESTION, candidates.iter().map(proposal).collect()) {
                Some(verdict) => verdict.settle_without_warning(account).node,
                None => return Ok(None),
            }
        }
    };
    candidates.truncate(repeated.min(MOST_LISTED));
    if !candidates.contains(&node) {
        candidates.push(node);
    }
    account
        .tables
        .extend(candidates.iter().map(|other| ListedTable {
            name: outline.path(*other),
            rows: Some(outline[*other].count),
            dated: rules.has_date(*other),
            read: *other == node,
            settings: vec![setting("table").to(outline.path(*other))],
        }));
    let dated_by = rules.dated_ancestor(node).filter(|_| !rules.has_date(node));
    Ok(Some(RowElement {
        node,
        dated_by: dated_by.map(|ancestor| ancestor.node),
        is_given: wanted.is_some(),
    }))
}

/// A file of one record has nothing that repeats. That record is the innermost element that holds all the others.
fn whole_record(outline: &Outline) -> Option<NodeId> {
    let only_child = |node: &NodeId| {
        let mut children = outline[*node].children.nodes();
        let child = children.next().filter(|_| children.next().is_none())?;
        (!outline[child].is_repeated() && !outline[child].is_plain()).then_some(child)
    };
    std::iter::successors(only_child(&DOCUMENT), only_child).last()
}

/// By its path, the end of its path, or its number. Of several with that ending, the most repeated is meant.
fn named(outline: &Outline, candidates: &[NodeId], wanted: &str) -> Result<NodeId> {
    let last_step = wanted.rsplit('/').next().unwrap_or_default();
    let has_path = |node: &NodeId| {
        if wanted.starts_with('/') {
            outline.path(*node) == wanted
        } else {
            outline.path(*node).ends_with(&format!("/{wanted}"))
        }
    };
    let elements = (1..outline.nodes.len()).rev();
    let by_name = elements
        .filter(|node| !outline[*node].is_attribute && outline[*node].name.ends_with(last_step))
        .filter(has_path)
        .max_by_key(|node| outline[*node].count);
    let by_number = || {
        candidates
            .get(wanted.parse::<usize>().ok()?.checked_sub(1)?)
            .copied()
    };
    by_name.or_else(by_number).ok_or_else(|| {
        let paths: Vec<String> = candidates
            .iter()
            .take(MOST_LISTED)
            .map(|node| outline.path(*node))
            .collect();
        no_such(
            "table",
            &Vec::from_iter(paths.iter().map(String::as_str)),
            wanted,
        )
    })
}

/// The nearest element around a node that has a date beside it.
#[derive(Clone, Copy)]
struct DatedAncestor {
    node: NodeId,
    /// What it holds beside the node.
    content: Content,
}

impl DatedAncestor {
    /// Whether it only groups its children: it has few fields, and measures nothing itself.
    fn is_group(self, outline: &Outline) -> bool {
        self.content.numbers * 2 < outline[self.node].count
            && self.content.other_fields <= MOST_FIELDS_OF_A_GROUP
    }
}

/// Weighs the candidates of one document.
struct Rules<'a> {
    shapes: &'a Shapes<'a>,
    dated_ancestors: Vec<Option<DatedAncestor>>,
}

impl<'a> Rules<'a> {
    fn of(shapes: &'a Shapes<'a>) -> Rules<'a> {
        /// PERF: among more parts than this, one makes no difference.
        const MOST_TOLD_APART: usize = 500;
        let outline = shapes.outline;
        let mut dated_ancestors = vec![None];
        for (id, node) in outline.nodes.iter().enumerate().skip(1) {
            let parent = &outline[node.parent];
            let content = match parent.parts().nth(MOST_TOLD_APART) {
                None => shapes.content_without(node.parent, id),
                Some(_) => shapes.contents[node.parent],
            };
            let is_dated = node.parent != DOCUMENT && content.dates * 2 >= parent.count;
            let nearest = is_dated.then_some(DatedAncestor {
                node: node.parent,
                content,
            });
            dated_ancestors.push(nearest.or(dated_ancestors[node.parent]));
        }
        Rules {
            shapes,
            dated_ancestors,
        }
    }

    fn has_date(&self, node: NodeId) -> bool {
        let outline = self.shapes.outline;
        let dates = self.shapes.contents[node].dates;
        match self.shapes.shapes[node] {
            // Of a row's two cells, one may be a date.
            Shape::Keyed | Shape::Numbered => dates * 3 > outline[node].count * 2,
            _ => dates * 2 >= outline[node].count,
        }
    }

    fn dated_ancestor(&self, node: NodeId) -> Option<DatedAncestor> {
        self.dated_ancestors[node]
    }

    fn proposal(&self, id: NodeId) -> Proposal<Candidate<'a>> {
        let outline = self.shapes.outline;
        let node = &outline[id];
        let content = self.shapes.contents[id];
        let parent = &outline[node.parent];
        let is_field = content.fields < 2 && node.children.0.is_empty()
            || self.shapes.shapes[id] == Shape::Keyed;
        // Dates that fill a document by themselves are its table, however few.
        let is_among_fields =
            parent.count > 1 || self.shapes.contents[node.parent].fields > node.most_in_a_parent;
        let is_field_of_parent = is_field && node.is_repeated() && is_among_fields;
        let candidate = Candidate { outline, node: id };
        let (reason, leftover) = if !node.is_repeated() {
            let dates = if content.dates > 0 {
                DOCUMENT_DATE
            } else {
                NO_DATE
            };
            ("it holds the whole document", dates)
        } else if self.has_date(id) {
            let are_few = node.count <= node.parents_with_it * MOST_DATES_OF_A_RECORD;
            // In a list they would be text, which will do only where the parent has a date of its own.
            let are_the_only_dates =
                self.shapes.shapes[id] == Shape::List && !self.has_date(node.parent);
            let is_detail = is_field_of_parent && are_few && !are_the_only_dates
                || self.is_deep_in_a_record(id);
            ("it repeats, and has a date", DETAIL.when(is_detail))
        } else if let Some(ancestor) = self.dated_ancestor(id) {
            (
                "it repeats, and has a date from an ancestor",
                self.against_inheriting(id, ancestor),
            )
        } else if is_field_of_parent || is_field && content.dates > 0 {
            ("it repeats", DETAIL)
        } else {
            (
                "it repeats",
                if content.dates > 0 {
                    FEW_DATES
                } else {
                    NO_DATE
                },
            )
        };
        Proposal::new(candidate, reason).leaving([leftover])
    }

    /// The few transactions in the details of a bank's entry have dates too, but the entry is what was booked.
    fn is_deep_in_a_record(&self, id: NodeId) -> bool {
        let outline = self.shapes.outline;
        self.dated_ancestor(id).is_some_and(|ancestor| {
            let around = &outline[ancestor.node];
            around.is_repeated()
                && !ancestor.is_group(outline)
                && outline[id].parent != ancestor.node
                && outline[id].count < around.count * FEWEST_MEASUREMENTS
        })
    }

    /// The rates of a day are rows. The links of a dated article are not.
    fn against_inheriting(&self, id: NodeId, ancestor: DatedAncestor) -> Leftover {
        let outline = self.shapes.outline;
        let node = &outline[id];
        let content = self.shapes.contents[id];
        let around = &outline[ancestor.node];
        let is_record = content.fields >= 2;
        // Named fields are measurements only if all of them are numbers.
        let least_percent = if self.shapes.shapes[id] == Shape::Keyed {
            100
        } else {
            75
        };
        let is_measurement = is_record && content.numbers * 100 >= node.count * least_percent;
        let is_group = ancestor.is_group(outline);
        let is_child = node.parent == ancestor.node;
        let are_many = node.count >= around.count * FEWEST_MEASUREMENTS;
        let are_rows = is_measurement && (is_group || is_child && are_many)
            || is_record && is_child && ancestor.content.other_fields == 0;
        // A date from deeper within a document, as from its header, says little about the rows beside it.
        let has_own_date = around.parts().any(|part| outline[part].values.dates() > 0);
        let are_named_fields = self.shapes.shapes[id] == Shape::Keyed && node.parents_with_it > 1;
        if are_rows && (around.count > 1 || is_child && has_own_date) {
            DETAIL.when(false)
        } else if around.count > 1 || !is_record || are_named_fields {
            DETAIL
        } else if content.dates > 0 {
            FEW_DATES
        } else {
            DOCUMENT_DATE
        }
    }
}
