//! What a JSON document holds beside its table.

use std::collections::HashMap;

use super::outline::{Items, List, Outline, Pointer};
use super::tables::JsonTable;
use crate::base::code::Code;
use crate::base::message::setting;
use crate::base::wording::{counted, quoted};
use crate::table::account::{Account, Concern, LeftOut, PartKind, PartPlace};

/// Lists that formats put beside their records, and that hold none.
const NO_DATA: [&str; 5] = ["bbox", "links", "_links", "@context", "primaryKey"];
/// This many timestamps under one key are those of records that are kept by id.
const FEWEST_IN_A_COLLECTION: usize = 3;

/// Whether a value is in the table's rows or its header.
fn is_read(table: &JsonTable<'_>, lists: &[&List], pointer: &Pointer) -> bool {
    matches!(table, JsonTable::OneRecord)
        || lists
            .iter()
            .any(|list| *pointer == list.pointer || pointer.is_within(&list.pointer.0))
}

pub fn account_for_rest(
    outline: &Outline,
    table: &JsonTable<'_>,
    is_given: bool,
    account: &mut Account,
) {
    let used = table.lists();
    // A list comes after those within it, so from the end on the outer ones are met first.
    let mut other_lists: Vec<&List> = Vec::new();
    for list in outline.lists.iter().rev() {
        let wraps_the_table = used
            .iter()
            .any(|inner| inner.pointer.is_within(&list.pointer.0));
        let is_told = other_lists
            .last()
            .is_some_and(|outer| list.pointer.is_within(&outer.pointer.0));
        if !is_read(table, &used, &list.pointer) && !wraps_the_table && !is_told {
            other_lists.push(list);
        }
    }
    for list in other_lists.iter().rev() {
        let is_sibling = matches!(table, JsonTable::Parallel(lists) if lists.len() > 1)
            && list.pointer.parent() == table.pointer();
        let concern = if might_be_data(list) && (!is_given || is_sibling) {
            Concern::Warning
        } else {
            Concern::None
        };
        let text = format!(
            "{}, the first {}",
            counted(list.rows, "item"),
            list.first.text
        );
        let part = LeftOut::new(
            PartKind::List,
            PartPlace::Named(list.pointer.0.clone()),
            &text,
            concern,
        );
        account.leave_out(part.brought_in_by(setting("records").to(list.pointer.0.as_str())));
    }
    let wrappers: Vec<&List> = other_lists
        .into_iter()
        .filter(|list| list.rows == 1 && list.items == Items::Objects)
        .collect();
    let is_dated = table.is_dated();
    let mut timestamps_by_key = HashMap::<String, usize>::new();
    for member in &outline.members {
        let pointer = &member.pointer;
        if is_read(table, &used, pointer)
            || member.value.is_null()
            || wrappers
                .iter()
                .any(|list| pointer.is_within(&list.pointer.0))
        {
            continue;
        }
        let count = timestamps_by_key.entry(pointer.key()).or_default();
        *count += usize::from(member.is_timestamp());
        // A document on one line may be a record, and this the timestamp that the user is after.
        let is_the_only_time = member.is_timestamp() && outline.is_one_line && !is_dated;
        let might_be_data = *count >= FEWEST_IN_A_COLLECTION || is_the_only_time;
        let concern = if might_be_data && !is_given {
            Concern::Warning
        } else {
            Concern::None
        };
        account.leave_out(member_part(&pointer.0, &member.text(), concern));
    }
    if outline.unlisted > 0 && !matches!(table, JsonTable::OneRecord) {
        account.leave_out(LeftOut {
            count: outline.unlisted,
            ..member_part("", "further members", Concern::warning_if(!is_given))
        });
    }
    let rows = table.rows();
    let short_lists = used
        .iter()
        .filter(|list| matches!(table, JsonTable::Parallel(_)) && list.rows < rows);
    account.warnings.extend(short_lists.map(|list| {
        let values = counted(list.rows, "value");
        Code::LayoutGuessed.warning(format!(
            "the list {} has {values} for {rows} rows, and was taken to lack its last",
            quoted(&list.pointer.0)
        ))
    }));
}

fn member_part(pointer: &str, text: &str, concern: Concern) -> LeftOut {
    LeftOut::new(
        PartKind::Member,
        PartPlace::Named(pointer.to_owned()),
        text,
        concern,
    )
    .brought_in_by(setting("inputKind").to("jsonl"))
}

fn might_be_data(list: &List) -> bool {
    let key = list.pointer.key();
    match list.items {
        _ if list.first.is_dated => true,
        _ if NO_DATA.contains(&key.as_str()) => false,
        Items::Objects | Items::Arrays { .. } | Items::Keyed => true,
        Items::Scalars if key == "index" && list.first.text == "0" => false,
        Items::Scalars => !list.first.is_word,
        Items::Names(_) => false,
    }
}

/// The keys and values that speak of the whole table: those of the objects around it, and of their `meta`.
pub fn members_around(outline: &Outline, table: &JsonTable<'_>) -> Vec<(String, String)> {
    let Some(list) = table.lists().first().copied() else {
        return Vec::new();
    };
    let is_around = |object: &str| list.pointer.is_within(object);
    let speaks_of_table = |object: &str| {
        let (outer, key) = object.rsplit_once('/').unwrap_or_default();
        is_around(object) || is_around(outer) && key.to_lowercase().contains("meta")
    };
    let members = outline
        .members
        .iter()
        .filter(|member| !member.value.is_null() && speaks_of_table(member.pointer.parent()));
    members
        .map(|member| (member.pointer.key(), member.text()))
        .collect()
}
