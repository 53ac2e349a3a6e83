//! Chooses among a JSON document's tables, and between the best of them and the document as one record.

use super::around::account_for_rest;
use super::outline::{Member, Outline};
use super::tables::{JsonTable, RULES};
use crate::base::error::{Error, Result};
use crate::base::message::setting;
use crate::base::wording::{listed, quoted};
use crate::detect::header::header_words;
use crate::layout::arbiter::{Leftover, Proposal, Question, choose};
use crate::layout::tables::{MOST_LISTED, index_named};
use crate::settings::declared::Settings;
use crate::table::account::Account;
use crate::table::choices::ListedTable;

const LIST: Question = Question {
    name: "list",
    margin: 0,
};
const LIST_OR_RECORD: Question = Question {
    name: "record",
    margin: 0,
};
/// Words in the keys of a response that wraps records, which tell of the response and not of any record.
const WRAPPER_WORDS: &str = "generated generation fetched retrieved exported refreshed requested request response query server last \
    as asof updated modified start end from to since until now count total page status version";
const WRAPPED_LISTS: [&str; 8] = [
    "data", "results", "result", "rows", "records", "value", "values", "features",
];
/// A list inside one record is seldom longer.
const MOST_ITEMS_IN_A_RECORD: u64 = 50;

pub fn choose_table<'a>(
    outline: &'a Outline,
    settings: &Settings,
    account: &mut Account,
) -> Result<JsonTable<'a>> {
    let proposals: Vec<_> = RULES.iter().flat_map(|rule| rule(outline)).collect();
    let all: Vec<JsonTable<'a>> = proposals
        .iter()
        .map(|proposal| proposal.reading.clone())
        .collect();
    let wanted = match (&settings.table.records, &settings.table.table) {
        (None, Some(name)) if !all.is_empty() => Some(pointer_named(&all, name)?),
        (records, _) => records.as_deref(),
    };
    let table = match wanted {
        Some(pointer) => named_table(outline, proposals, pointer)?,
        None => match largest(proposals, account) {
            Some(table) => list_or_record(outline, table, account),
            None => {
                let whole = outline.lists.iter().find(|list| list.pointer.0.is_empty());
                whole.map_or(JsonTable::OneRecord, JsonTable::of_list)
            }
        },
    };
    account_for_rest(outline, &table, wanted.is_some(), account);
    let listed = |other: &JsonTable<'_>| ListedTable {
        name: other.pointer().to_owned(),
        rows: Some(other.rows()),
        dated: other.is_dated(),
        read: other.pointer() == table.pointer() && !matches!(table, JsonTable::OneRecord),
        settings: vec![setting("table").to(other.pointer())],
    };
    account
        .tables
        .extend(all.iter().take(MOST_LISTED).map(listed));
    Ok(table)
}

/// `table` names a list by its pointer, its last key or its number.
fn pointer_named<'a>(all: &[JsonTable<'a>], name: &'a str) -> Result<&'a str> {
    if name.is_empty() || name.starts_with('/') {
        return Ok(name);
    }
    let keys: Vec<&str> = all
        .iter()
        .map(|table| table.pointer().rsplit('/').next().unwrap_or_default())
        .collect();
    Ok(all[index_named("table", &keys, name)?].pointer())
}

fn named_table<'a>(
    outline: &'a Outline,
    proposals: Vec<Proposal<JsonTable<'a>>>,
    pointer: &str,
) -> Result<JsonTable<'a>> {
    let tables = || proposals.iter().map(|proposal| &proposal.reading);
    let lone_list = || {
        outline
            .lists
            .iter()
            .find(|list| list.pointer.0 == pointer)
            .map(JsonTable::of_list)
    };
    tables()
        .find(|table| table.pointer() == pointer)
        .cloned()
        .or_else(lone_list)
        .ok_or_else(|| {
            let pointers: Vec<String> = tables().map(|table| quoted(table.pointer())).collect();
            let help = if pointers.is_empty() {
                "it is no single JSON document with a list".into()
            } else {
                format!("the lists are {}", listed(&pointers))
            };
            Error::settings(format!(
                "records: there is no list of records at {}",
                quoted(pointer)
            ))
            .with_help(help)
        })
}

fn largest<'a>(
    mut proposals: Vec<Proposal<JsonTable<'a>>>,
    account: &mut Account,
) -> Option<JsonTable<'a>> {
    const MORE_ROWS: Leftover = Leftover::new("another list has more rows", 1);
    // A line's coordinates may outnumber a map's features.
    if proposals
        .iter()
        .any(|proposal| proposal.reading.pointer() == "/features")
    {
        proposals.retain(|proposal| proposal.reading.pointer() == "/features");
    }
    let bytes = |table: &JsonTable<'_>| {
        table
            .lists()
            .iter()
            .map(|list| list.bytes.end - list.bytes.start)
            .sum::<u64>()
    };
    proposals.sort_by_cached_key(|proposal| std::cmp::Reverse(bytes(&proposal.reading)));
    let most_rows = proposals
        .iter()
        .map(|proposal| proposal.reading.rows())
        .max()?;
    let weighed = proposals.into_iter().map(|proposal| {
        let fewer = most_rows - proposal.reading.rows();
        proposal.leaving([MORE_ROWS.times(fewer)])
    });
    Some(choose(LIST, weighed.collect())?.settle_without_warning(account))
}

/// A file of JSON Lines with one line is a document too, so an order with its items looks like a
/// wrapper with its records.
fn list_or_record<'a>(
    outline: &Outline,
    table: JsonTable<'a>,
    account: &mut Account,
) -> JsonTable<'a> {
    const OWN_TIME: Leftover = Leftover::new("the document has a timestamp of its own", 2);
    const OWN_ID: Leftover = Leftover::new("the document has an id of its own", 1);
    const NESTED: Leftover = Leftover::new("the list stays JSON text in one cell", 1);
    const DATED: Leftover = Leftover::new("the list has timestamps", 1);
    const LONG: Leftover = Leftover::new("the list is long", 1);
    const SPREAD: Leftover = Leftover::new(
        "the document is spread over lines, as JSON Lines never is",
        1,
    );
    const WRAPPED: Leftover = Leftover::new("the list has a name that wrappers use", 3);
    let words = |member: &Member| header_words(&member.pointer.key());
    let is_own = |member: &&Member| {
        let tells_of_wrapper = |word: &String| WRAPPER_WORDS.split(' ').any(|known| known == word);
        member.pointer.parent().is_empty() && !words(member).iter().any(tells_of_wrapper)
    };
    let own_members = || outline.members.iter().filter(is_own);
    let has_time = own_members().any(Member::is_timestamp);
    let has_id = own_members().any(|member| words(member).last().is_some_and(|word| word == "id"));
    if !has_time && !has_id {
        return table;
    }
    let is_wrapped = table
        .pointer()
        .split('/')
        .any(|key| WRAPPED_LISTS.contains(&key));
    let as_record = Proposal::new(
        JsonTable::OneRecord,
        "it has values of its own beside its lists",
    )
    .leaving([
        NESTED,
        DATED.when(table.is_dated()),
        LONG.when(table.rows() > MOST_ITEMS_IN_A_RECORD),
        SPREAD.when(!outline.is_one_line),
        WRAPPED.when(is_wrapped),
    ]);
    let as_list = Proposal::new(table, "it is the largest list")
        .leaving([OWN_TIME.when(has_time), OWN_ID.when(!has_time)]);
    let verdict =
        choose(LIST_OR_RECORD, vec![as_list, as_record]).expect("there are two proposals");
    verdict.settle(account)
}
