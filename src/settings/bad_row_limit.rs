//! The value of the setting `maxBadRows`.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::base::wording::quoted;

/// How many of a file's rows may be bad.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Value", into = "Value")]
pub enum BadRowLimit {
    Count(u64),
    Percent(f64),
}

impl BadRowLimit {
    pub fn allows(self, bad: u64, all: u64) -> bool {
        match self {
            BadRowLimit::Count(most) => bad <= most,
            // One division rounds as the written limit does, so a share that is just at the limit passes.
            BadRowLimit::Percent(most) => bad == 0 || bad as f64 * 100.0 / all as f64 <= most,
        }
    }
}

impl From<u64> for BadRowLimit {
    fn from(count: u64) -> BadRowLimit {
        BadRowLimit::Count(count)
    }
}

impl fmt::Display for BadRowLimit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            BadRowLimit::Count(count) => write!(out, "{count}"),
            BadRowLimit::Percent(percent) => write!(out, "{percent}%"),
        }
    }
}

impl FromStr for BadRowLimit {
    type Err = String;

    fn from_str(text: &str) -> Result<BadRowLimit, String> {
        let limit = match text.strip_suffix('%') {
            Some(number) => {
                let percent = number.trim().parse().ok();
                percent
                    .filter(|percent| (0.0..=100.0).contains(percent))
                    .map(BadRowLimit::Percent)
            }
            None => text.parse().ok().map(BadRowLimit::Count),
        };
        limit.ok_or_else(|| {
            let text = quoted(text);
            format!("{text} is neither a count of rows nor a share such as 1%")
        })
    }
}

impl TryFrom<Value> for BadRowLimit {
    type Error = String;

    fn try_from(value: Value) -> Result<BadRowLimit, String> {
        match value {
            Value::String(text) => text.parse(),
            other => other.to_string().parse(),
        }
    }
}

impl From<BadRowLimit> for Value {
    fn from(limit: BadRowLimit) -> Value {
        match limit {
            BadRowLimit::Count(count) => count.into(),
            share => share.to_string().into(),
        }
    }
}
