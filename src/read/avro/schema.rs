//! Checks a schema before the decoder gets it. Named types may refer to each other, so a short one
//! can stand for a vast one.

use std::collections::HashMap;

use serde_json::{Map, Value, json};

use super::container::damaged;
use crate::base::error::{Error, Result};
use crate::base::wording::quoted;

const MOST_TYPES: u64 = 100_000;
const DEEPEST: usize = 32;
const LONGEST_FIXED: u64 = 1 << 20;

/// What a value of some type takes.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    types: u64,
    depth: usize,
    /// The least that it takes in the file.
    written: u64,
    /// The memory that it takes even as a null.
    pub bytes: u64,
    /// The most memory that one byte of the file can ask for, as an item of any list within it.
    pub item_bytes: u64,
}

impl Cost {
    fn plain(bytes: u64) -> Cost {
        Cost {
            types: 1,
            depth: 0,
            written: bytes.min(1),
            bytes,
            item_bytes: 0,
        }
    }

    /// That of a type with these parts. If they are optional, one byte can say that it has none.
    fn around(parts: &[Cost], are_optional: bool) -> Result<Cost> {
        let cost = Cost {
            types: 1 + parts.iter().map(|part| part.types).sum::<u64>(),
            depth: 1 + parts.iter().map(|part| part.depth).max().unwrap_or(0),
            written: if are_optional {
                1
            } else {
                parts.iter().map(|part| part.written).sum()
            },
            bytes: parts.iter().map(|part| part.bytes).sum(),
            item_bytes: parts.iter().map(|part| part.item_bytes).max().unwrap_or(0),
        };
        if cost.types <= MOST_TYPES && cost.depth <= DEEPEST {
            Ok(cost)
        } else {
            Err(Error::limit(
                "its schema is over the limit of 100,000 types, nested 32 deep",
            ))
        }
    }
}

/// The named types so far. One that is still being defined has no cost.
#[derive(Default)]
struct Definitions(HashMap<String, Option<Cost>>);

/// The schema as the decoder is to have it, and the cost of a row.
pub fn checked(text: &[u8]) -> Result<(String, Cost)> {
    let mut schema: Value = serde_json::from_slice(text)
        .map_err(|error| damaged(format!("its schema is no JSON: {error}")))?;
    if schema["type"] != "record" {
        schema = json!({ "type": "record", "name": "stampsift_row", "fields": [{ "name": "value", "type": schema }] });
    }
    let cost = Definitions::default().cost_of(&mut schema, "")?;
    if cost.written > 0 {
        Ok((schema.to_string(), cost))
    } else {
        Err(Error::bad_input("its Avro records hold nothing"))
    }
}

fn full_name(name: &str, namespace: &str) -> String {
    if name.contains('.') || namespace.is_empty() {
        name.to_owned()
    } else {
        format!("{namespace}.{name}")
    }
}

impl Definitions {
    fn cost_of(&mut self, schema: &mut Value, namespace: &str) -> Result<Cost> {
        match schema {
            Value::String(name) => self.cost_by_name(name, namespace),
            Value::Array(branches) => {
                let costs = branches
                    .iter_mut()
                    .map(|branch| self.cost_of(branch, namespace));
                Cost::around(&costs.collect::<Result<Vec<_>>>()?, true)
            }
            Value::Object(members) => self.cost_of_object(members, namespace),
            _ => Err(damaged("its schema has a type that is none")),
        }
    }

    fn cost_by_name(&self, name: &str, namespace: &str) -> Result<Cost> {
        match name {
            "null" => Ok(Cost::plain(0)),
            "boolean" | "int" | "long" | "float" | "double" | "bytes" | "string" => {
                Ok(Cost::plain(8))
            }
            _ => match self.0.get(&full_name(name, namespace)).or(self.0.get(name)) {
                Some(Some(cost)) => Ok(*cost),
                Some(None) => Err(Error::bad_input(format!(
                    "its Avro type {} holds itself, which no table can",
                    quoted(name)
                ))),
                None => Err(damaged(format!(
                    "its schema does not define {}",
                    quoted(name)
                ))),
            },
        }
    }

    fn cost_of_object(
        &mut self,
        members: &mut Map<String, Value>,
        namespace: &str,
    ) -> Result<Cost> {
        let text_of = |members: &Map<String, Value>, key: &str| {
            members.get(key).and_then(Value::as_str).map(str::to_owned)
        };
        let kind = text_of(members, "type").unwrap_or_default();
        // The decoder would make bytes of it, and fail on any other text.
        if kind == "string" && text_of(members, "logicalType").as_deref() == Some("uuid") {
            members.remove("logicalType");
        }
        let part = |key: &str| damaged(format!("a type in its schema has no {key}"));
        match kind.as_str() {
            "record" | "error" | "enum" | "fixed" => {
                let name = text_of(members, "name").ok_or_else(|| part("name"))?;
                let name = full_name(
                    &name,
                    text_of(members, "namespace")
                        .as_deref()
                        .unwrap_or(namespace),
                );
                self.define(name, &kind, members)
            }
            "array" | "map" => {
                let key = if kind == "map" { "values" } else { "items" };
                let item =
                    self.cost_of(members.get_mut(key).ok_or_else(|| part(key))?, namespace)?;
                if kind == "array" && item.written == 0 {
                    return Err(Error::limit(
                        "its schema has a list of items that take no bytes, so its length has no limit",
                    ));
                }
                Ok(Cost {
                    bytes: 8,
                    item_bytes: (item.bytes / item.written.max(1)).max(item.item_bytes),
                    ..Cost::around(&[item], true)?
                })
            }
            _ => self.cost_of(
                members.get_mut("type").ok_or_else(|| part("type"))?,
                namespace,
            ),
        }
    }

    fn define(
        &mut self,
        name: String,
        kind: &str,
        members: &mut Map<String, Value>,
    ) -> Result<Cost> {
        self.0.insert(name.clone(), None);
        let cost = match kind {
            "enum" => Cost::plain(8),
            "fixed" => match members.get("size").and_then(Value::as_u64) {
                Some(size @ ..=LONGEST_FIXED) => Cost {
                    written: size,
                    ..Cost::plain(size)
                },
                _ => {
                    return Err(Error::limit(
                        "a fixed type in its schema has no size within the limit of 1 MiB",
                    ));
                }
            },
            _ => {
                let namespace = name.rsplit_once('.').map_or("", |(namespace, _)| namespace);
                let fields = members
                    .get_mut("fields")
                    .and_then(Value::as_array_mut)
                    .into_iter()
                    .flatten();
                let costs = fields
                    .filter_map(|field| field.get_mut("type"))
                    .map(|kind| self.cost_of(kind, namespace));
                Cost::around(&costs.collect::<Result<Vec<_>>>()?, false)?
            }
        };
        self.0.insert(name, Some(cost));
        Ok(cost)
    }
}
