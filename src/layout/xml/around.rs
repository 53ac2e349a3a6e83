//! What an XML document holds beside its table.

use super::choice::RowElement;
use super::columns::XmlColumns;
use super::outline::{DOCUMENT, NodeId, Outline};
use crate::base::message::setting;
use crate::base::wording::{counted, quoted};
use crate::table::account::{Account, Concern, LeftOut, PartKind, PartPlace};

/// No more values are searched for a statement of the zone.
const MOST_MEMBERS: usize = 200;

/// Accounts for the nodes that give no cells.
struct Accountant<'a> {
    outline: &'a Outline,
    columns: &'a XmlColumns,
    row: RowElement,
    lineage: Vec<NodeId>,
    account: &'a mut Account,
}

pub fn account_for_rest(
    outline: &Outline,
    row: RowElement,
    columns: &XmlColumns,
    account: &mut Account,
) {
    let stray = &outline[DOCUMENT].values;
    if stray.filled > 0 {
        let text = format!("text outside its elements: {}", quoted(&stray.first));
        account.leave_out(LeftOut::new(
            PartKind::Member,
            PartPlace::Named("/".into()),
            &text,
            Concern::Warning,
        ));
    }
    let lineage = outline.lineage(row.node).collect();
    let mut accountant = Accountant {
        outline,
        columns,
        row,
        lineage,
        account,
    };
    for part in outline[DOCUMENT].parts() {
        accountant.visit(part);
    }
}

impl Accountant<'_> {
    fn visit(&mut self, id: NodeId) {
        let outline = self.outline;
        let node = &outline[id];
        if id == self.row.node {
            return;
        }
        let is_read = self.columns.targets[id].is_some();
        if let Some(position) = self.lineage.iter().position(|ancestor| *ancestor == id) {
            self.note_those_without_rows(id, self.lineage[position - 1]);
        } else if (node.is_repeated() || self.is_named_like_the_row(id)) && !is_read {
            return self.leave_out_table(id);
        }
        if node.values.filled > 0 && !is_read {
            self.leave_out_value(id);
        }
        for part in node.parts() {
            self.visit(part);
        }
    }

    /// One such element at another path may be a row that would else be lost in silence.
    fn is_named_like_the_row(&self, id: NodeId) -> bool {
        let node = &self.outline[id];
        !node.is_attribute && node.local_name() == self.outline[self.row.node].local_name()
    }

    fn concern(&self, might_be_data: bool) -> Concern {
        if self.row.is_given {
            Concern::None
        } else {
            Concern::warning_if(might_be_data)
        }
    }

    /// The nodes with text at or below this one.
    fn filled_within(&self, id: NodeId) -> Vec<NodeId> {
        let mut open = vec![id];
        let mut filled = Vec::new();
        while let Some(node) = open.pop() {
            if self.outline[node].values.filled > 0 {
                filled.push(node);
            }
            open.extend(self.outline[node].parts().rev());
        }
        filled
    }

    fn leave_out(&mut self, id: NodeId, text: &str, concern: Concern) {
        let path = self.outline.path(id);
        let part = LeftOut::new(
            PartKind::Table,
            PartPlace::Named(path.clone()),
            text,
            concern,
        );
        self.account
            .leave_out(part.brought_in_by(setting("table").to(path)));
    }

    fn leave_out_table(&mut self, id: NodeId) {
        const MOST_SHOWN: usize = 8;
        let outline = self.outline;
        let filled = self.filled_within(id);
        if filled.is_empty() {
            return;
        }
        let values = || filled.iter().map(|node| &outline[*node].values);
        // One set of named settings, such as the key of a series, is no table.
        let is_metadata = outline[id].keys.attribute.is_some()
            && outline[id].parents_with_it == 1
            && filled.len() <= 2;
        let has_value = values()
            .any(|values| values.judged_dates > 0 || values.judged_numbers > 0 && !is_metadata);
        let firsts: Vec<&str> = values()
            .take(MOST_SHOWN)
            .map(|values| values.first.as_str())
            .collect();
        let text = format!(
            "{}: {}",
            counted(outline[id].count, "element"),
            firsts.join(", ")
        );
        let goes_with_the_rows =
            outline[id].count == outline[self.row.node].count || self.is_named_like_the_row(id);
        self.leave_out(
            id,
            &text,
            self.concern(has_value || goes_with_the_rows && !is_metadata),
        );
    }

    /// The cells of an ancestor reach the output only through its rows.
    fn note_those_without_rows(&mut self, id: NodeId, child: NodeId) {
        let outline = self.outline;
        let count = outline[id].count - outline[child].parents_with_it;
        let record = self
            .columns
            .records
            .iter()
            .position(|record| record.node == id);
        if count > 0 && record.is_some() {
            let text = format!(
                "{} without {}",
                counted(count, "element"),
                quoted(outline.short_name(child))
            );
            self.leave_out(id, &text, self.concern(true));
        }
    }

    fn leave_out_value(&mut self, id: NodeId) {
        let outline = self.outline;
        let node = &outline[id];
        let holder = if node.is_attribute || node.is_plain() {
            node.parent
        } else {
            id
        };
        // One that varies was too long to be copied into each row.
        let (kind, concern) = match node.count {
            1 => (PartKind::Member, Concern::None),
            _ => (PartKind::Table, self.concern(true)),
        };
        let mut part = LeftOut::new(
            kind,
            PartPlace::Named(outline.path(id)),
            &node.values.first,
            concern,
        );
        if holder != DOCUMENT {
            part.settings
                .push(setting("table").to(outline.path(holder)));
        }
        self.account.leave_out(part);
    }
}

/// The names and values that speak of the whole table: those of the elements around it, and of their header.
pub fn members_around(outline: &Outline, row: NodeId) -> Vec<(String, String)> {
    let is_header = |node: &NodeId| {
        let name = outline[*node].local_name().to_lowercase();
        name.contains("meta") || name.contains("head")
    };
    let ancestors = outline.lineage(row).skip(1);
    let holders = ancestors.flat_map(|ancestor| {
        outline[ancestor]
            .children
            .nodes()
            .filter(is_header)
            .chain([ancestor])
    });
    let parts = holders
        .flat_map(|holder| outline[holder].parts())
        .map(|part| &outline[part]);
    parts
        .filter(|part| part.count == 1 && part.values.filled == 1)
        .take(MOST_MEMBERS)
        .map(|part| (part.local_name().to_owned(), part.values.first.clone()))
        .collect()
}
