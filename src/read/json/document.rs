//! Walks through a JSON document, and outlines it.

use serde_json::Value;

use super::extent::{MAX_DEPTH, too_deep};
use super::walk::Walker;
use crate::base::error::Result;
use crate::layout::json::outline::{FirstItem, Items, List, Member, Outline, Pointer};
use crate::parse::reference::CatalogueMatch;

/// A value up to this size is parsed, in case it names the columns or shows what a list holds.
const SMALL: usize = 64 << 10;
/// An object with more members than this is a collection, and is not searched for lists.
const MOST_MEMBERS: u64 = 2000;
/// No more plain values and lists of them are kept.
const MOST_KEPT: usize = 10_000;
const LONGEST_MEMBER: usize = 400;
const NAME_KEYS: [&str; 9] = [
    "columns",
    "column_names",
    "columnNames",
    "fields",
    "cols",
    "headers",
    "header",
    "keys",
    "meta",
];

/// `None` if more follows the first value, so that it is a sequence.
pub fn outline(mut walker: Walker) -> Result<Option<Outline>> {
    let mut outline = Outline::default();
    visit(&mut outline, &mut walker, Pointer::default(), 0)?;
    outline.is_one_line = walker.line() == 1;
    Ok(walker.peek()?.is_none().then_some(outline))
}

/// A list of strings, or of objects that each have a name.
fn names_in(text: &[u8]) -> Option<Vec<String>> {
    let name = |item: &Value| {
        let in_object = || {
            ["name", "id", "label"]
                .iter()
                .find_map(|key| item.get(key)?.as_str())
        };
        item.as_str().or_else(in_object).map(str::to_owned)
    };
    serde_json::from_slice::<Vec<Value>>(text)
        .ok()?
        .iter()
        .map(name)
        .collect()
}

/// The next value if it is small, without moving past it.
fn small_value(walker: &mut Walker) -> Result<&[u8]> {
    Ok(walker
        .len_within(SMALL)?
        .map_or(&[], |len| walker.look(len)))
}

fn visit(outline: &mut Outline, walker: &mut Walker, pointer: Pointer, depth: usize) -> Result<()> {
    match walker.peek()? {
        Some(b'{' | b'[') if depth == MAX_DEPTH => Err(too_deep().at_line(walker.line())),
        Some(b'{') => visit_object(outline, walker, pointer, depth),
        Some(b'[') => visit_list(outline, walker, pointer, depth),
        _ => {
            let text = walker.value()?;
            if outline.members.len() < MOST_KEPT {
                let start = &text[..text.len().min(LONGEST_MEMBER)];
                let value = serde_json::from_slice(start)
                    .unwrap_or_else(|_| String::from_utf8_lossy(start).into());
                outline.members.push(Member { pointer, value });
            } else {
                outline.unlisted += 1;
            }
            Ok(())
        }
    }
}

fn visit_list(
    outline: &mut Outline,
    walker: &mut Walker,
    pointer: Pointer,
    depth: usize,
) -> Result<()> {
    let start = walker.position();
    let line = walker.line();
    let key = pointer.key();
    let names = if NAME_KEYS.contains(&key.as_str()) {
        names_in(small_value(walker)?)
    } else {
        None
    };
    walker.takes(b'[')?;
    if walker.takes(b']')? {
        return Ok(());
    }
    // Nulls say nothing of what a list holds.
    let mut rows = 0;
    while walker.peek()? == Some(b'n') {
        walker.value()?;
        rows += 1;
    }
    let is_all_null = walker.peek()? == Some(b']');
    let first = FirstItem::of(
        &key,
        if is_all_null {
            b"null"
        } else {
            small_value(walker)?
        },
    );
    let items = match (names, walker.peek()?) {
        _ if is_all_null => Items::Scalars,
        (None, Some(b'{')) => {
            let known = (outline.lists.len(), outline.members.len(), outline.unlisted);
            visit(outline, walker, pointer.child("0"), depth + 1)?;
            if rows > 0 || walker.peek()? != Some(b']') {
                outline.lists.truncate(known.0);
                outline.members.truncate(known.1);
                outline.unlisted = known.2;
            }
            Items::Objects
        }
        (None, Some(b'[')) => {
            let values = serde_json::from_slice::<Vec<serde::de::IgnoredAny>>(walker.value()?);
            Items::Arrays {
                width: values.map_or(0, |values| values.len()),
            }
        }
        (names, _) => {
            walker.value()?;
            names.map_or(Items::Scalars, Items::Names)
        }
    };
    rows += u64::from(!is_all_null);
    while !walker.takes(b']')? {
        walker.value()?;
        rows += 1;
    }
    if items == Items::Scalars && outline.lists.len() >= MOST_KEPT {
        outline.unlisted += 1;
        return Ok(());
    }
    outline.lists.push(List {
        pointer,
        items,
        bytes: start..walker.position(),
        line,
        rows,
        first,
    });
    Ok(())
}

fn visit_object(
    outline: &mut Outline,
    walker: &mut Walker,
    pointer: Pointer,
    depth: usize,
) -> Result<()> {
    let start = walker.position();
    let line = walker.line();
    walker.takes(b'{')?;
    let mut count = 0;
    let mut dated_key = None;
    while !walker.takes(b'}')? {
        let key = walker.key()?;
        if count == 0 && key.parse::<f64>().is_err() && CatalogueMatch::is_timestamp(&key) {
            dated_key = Some(key.clone());
        }
        count += 1;
        if dated_key.is_none() && count <= MOST_MEMBERS {
            visit(outline, walker, pointer.child(&key), depth + 1)?;
        } else {
            walker.value()?;
            outline.unlisted += u64::from(dated_key.is_none());
        }
    }
    outline.lists.extend(dated_key.map(|key| List {
        pointer,
        items: Items::Keyed,
        bytes: start..walker.position(),
        line,
        rows: count,
        first: FirstItem {
            text: key,
            is_dated: true,
            ..FirstItem::default()
        },
    }));
    Ok(())
}
