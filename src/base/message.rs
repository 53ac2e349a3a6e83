//! Messages whose advice is data, so that each front can spell a setting in its own way.

use std::fmt;

use serde_json::{Value, json};

use super::wording::printable;

/// How a message spells the settings that it suggests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Naming {
    /// As on the command line: `--date-order dmy`.
    #[default]
    Flags,
    /// As in Python: `date_order="dmy"`.
    Keywords,
    /// As in a settings file or a request: `"dateOrder": "dmy"`.
    Json,
}

/// A setting that would put something right, with its value if one is known.
///
/// ```
/// use stampsift::arrow_array::StringArray;
///
/// let values = StringArray::from(vec!["07/02/2021"]);
/// let error = stampsift::parse(&values, &stampsift::Settings::new()).unwrap_err();
/// let remedy = error.remedies().next().unwrap();
/// assert_eq!(remedy.setting(), "dateOrder");
/// assert_eq!(remedy.to_json().as_deref(), Some(r#"{"dateOrder":"dmy"}"#));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Remedy {
    setting: &'static str,
    value: Option<Value>,
    column: Option<String>,
}

/// A remedy that names a setting by its JSON key.
pub fn setting(key: &'static str) -> Remedy {
    Remedy {
        setting: key,
        value: None,
        column: None,
    }
}

/// One remedy for each value of a setting, joined by "or".
pub fn any_of<T: Into<Value>>(key: &'static str, values: impl IntoIterator<Item = T>) -> Message {
    Message::joined(
        values.into_iter().map(|value| setting(key).to(value)),
        " or ",
    )
}

/// The settings that apply all of some remedies, as one JSON object.
pub fn merged_settings(remedies: &[Remedy]) -> serde_json::Map<String, Value> {
    let mut all = serde_json::Map::new();
    for remedy in remedies {
        if let Some(Value::Object(settings)) = remedy.as_settings() {
            all.extend(settings);
        }
    }
    all
}

impl Remedy {
    /// The setting's key in JSON.
    pub fn setting(&self) -> &str {
        self.setting
    }

    /// The one column that it is for, if it is not for the whole table.
    pub fn column(&self) -> Option<&str> {
        self.column.as_deref()
    }

    /// Settings that apply it, as JSON. `None` if the value is the user's to choose.
    pub fn to_json(&self) -> Option<String> {
        self.as_settings().map(|settings| settings.to_string())
    }

    pub(crate) fn to(self, value: impl Into<Value>) -> Remedy {
        Remedy {
            value: Some(value.into()),
            ..self
        }
    }

    pub(crate) fn for_column(self, column: &str) -> Remedy {
        Remedy {
            column: Some(column.to_owned()),
            ..self
        }
    }

    pub(crate) fn as_settings(&self) -> Option<Value> {
        let settings = json!({ self.setting: self.value.as_ref()? });
        Some(match &self.column {
            Some(column) => json!({ "columns": { column: settings } }),
            None => settings,
        })
    }

    fn spelt(&self, naming: Naming) -> String {
        let key = self.setting;
        let text = match (naming, &self.value, &self.column) {
            (Naming::Flags, None, _) => flag(key),
            (Naming::Flags, Some(value), Some(column)) => {
                format!(
                    "--columns {}",
                    shell_word(&json!({ column: { key: value } }).to_string())
                )
            }
            (Naming::Flags, Some(Value::Bool(true)), None) => flag(key),
            (Naming::Flags, Some(Value::Bool(false)), None) => flag(key).replacen("--", "--no-", 1),
            (Naming::Flags, Some(value), None) => {
                format!("{} {}", flag(key), shell_word(&flag_value(value)))
            }
            (Naming::Keywords, None, _) => separated(key, '_'),
            (Naming::Keywords, Some(value), None) => {
                format!("{}={}", separated(key, '_'), python_value(value))
            }
            (Naming::Keywords, Some(value), Some(column)) => {
                format!(
                    "columns={{{}: {{\"{}\": {}}}}}",
                    json!(column),
                    separated(key, '_'),
                    python_value(value)
                )
            }
            (Naming::Json, None, _) => key.to_owned(),
            (Naming::Json, Some(value), None) => format!("\"{key}\": {value}"),
            (Naming::Json, Some(value), Some(column)) => {
                format!("\"columns\": {}", json!({ column: { key: value } }))
            }
        };
        printable(&text)
    }
}

/// A camelCase key in lower case, with `mark` between its words.
fn separated(key: &str, mark: char) -> String {
    let mut text = String::new();
    for character in key.chars() {
        if character.is_ascii_uppercase() {
            text.push(mark);
        }
        text.push(character.to_ascii_lowercase());
    }
    text
}

fn flag(key: &str) -> String {
    format!("--{}", separated(key, '-'))
}

fn flag_value(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(flag_value).collect::<Vec<_>>().join(","),
        other => other.to_string(),
    }
}

fn python_value(value: &Value) -> String {
    match value {
        Value::Bool(truth) => if *truth { "True" } else { "False" }.to_owned(),
        other => other.to_string(),
    }
}

/// Text as one word of a command that someone may paste into a shell.
fn shell_word(text: &str) -> String {
    let is_plain = |character: char| character.is_alphanumeric() || "_-+/:,.".contains(character);
    if !text.is_empty() && text.chars().all(is_plain) {
        text.to_owned()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

#[derive(Clone, Debug, PartialEq)]
enum Part {
    Text(String),
    Remedy(Remedy),
    /// A setting's key, as it is written in JSON or in Python.
    Key(String),
}

/// Text with remedies in it. Build one with [`message!`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Message {
    parts: Vec<Part>,
    /// The parts under the current naming.
    text: String,
}

/// Joins text, remedies and other messages into one [`Message`].
macro_rules! message {
    ($($part:expr),* $(,)?) => {
        $crate::base::message::Message::default()$(.then($part))*
    };
}
pub(crate) use message;

impl Message {
    fn of(parts: Vec<Part>, naming: Naming) -> Message {
        let spell = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Remedy(remedy) => remedy.spelt(naming),
            Part::Key(key) if naming == Naming::Keywords => separated(key, '_'),
            Part::Key(key) => key.clone(),
        };
        Message {
            text: parts.iter().map(spell).collect(),
            parts,
        }
    }

    pub fn key(key: &str) -> Message {
        Message::of(vec![Part::Key(printable(key))], Naming::default())
    }

    pub fn joined(items: impl IntoIterator<Item = impl Into<Message>>, between: &str) -> Message {
        let mut items = items.into_iter().map(Into::into);
        let first = items.next().unwrap_or_default();
        items.fold(first, |all: Message, item: Message| {
            all.then(between).then(item)
        })
    }

    /// The text keeps the naming of each part.
    pub fn then(mut self, more: impl Into<Message>) -> Message {
        let more = more.into();
        self.parts.extend(more.parts);
        self.text += &more.text;
        self
    }

    pub fn respell(&mut self, naming: Naming) {
        *self = Message::of(std::mem::take(&mut self.parts), naming);
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    pub fn remedies(&self) -> impl Iterator<Item = &Remedy> {
        self.parts.iter().filter_map(|part| {
            if let Part::Remedy(remedy) = part {
                Some(remedy)
            } else {
                None
            }
        })
    }

    /// The remedies that can be applied as they are, each with a label and its settings.
    #[cfg(feature = "server")]
    pub fn ready_remedies(&self) -> impl Iterator<Item = Value> {
        self.remedies().filter_map(|remedy| {
            Some(json!({ "for": self.text, "label": remedy.spelt(Naming::Json), "settings": remedy.as_settings()? }))
        })
    }
}

impl From<String> for Message {
    fn from(text: String) -> Message {
        Message {
            parts: vec![Part::Text(text.clone())],
            text,
        }
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Message {
        text.to_owned().into()
    }
}

impl From<Remedy> for Message {
    fn from(remedy: Remedy) -> Message {
        Message::of(vec![Part::Remedy(remedy)], Naming::default())
    }
}

impl fmt::Display for Message {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_front_spells_a_remedy_in_its_own_way() {
        let mut advice = message![
            setting("dateOrder").to("dmy"),
            "; ",
            setting("timeZoneName").to("UTC").for_column("it's")
        ];
        assert_eq!(
            advice.as_str(),
            r#"--date-order dmy; --columns '{"it'\''s":{"timeZoneName":"UTC"}}'"#
        );
        advice.respell(Naming::Keywords);
        assert_eq!(
            advice.as_str(),
            r#"date_order="dmy"; columns={"it's": {"time_zone_name": "UTC"}}"#
        );
        advice.respell(Naming::Json);
        assert_eq!(
            advice.as_str(),
            r#""dateOrder": "dmy"; "columns": {"it's":{"timeZoneName":"UTC"}}"#
        );
    }
}
