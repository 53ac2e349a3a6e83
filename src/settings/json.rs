//! Settings from JSON, with an error for each unknown key or wrong value.

use std::path::Path;

use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value};

use super::declare::camel_case;
use super::declared::{ColumnOptions, ColumnSettings, Settings, TableOptions};
use super::values::OutputKind;
use crate::base::error::{Error, Result};
use crate::base::message::{Message, message};
use crate::base::shown::shown_path;
use crate::base::wording::{closest, printable, quoted};

impl Settings {
    /// Reads settings from a JSON object with camelCase keys.
    ///
    /// ```
    /// let error = stampsift::Settings::from_json(r#"{"timezone": "UTC"}"#).unwrap_err();
    /// assert_eq!(error.help(), Some("did you mean \"timeZoneName\"?"));
    /// ```
    pub fn from_json(text: &str) -> Result<Settings> {
        Settings::from_value(parsed_json(text)?)
    }

    /// Reads a settings file, or the settings of a report that was saved as JSON.
    ///
    /// ```
    /// let folder = tempfile::tempdir()?;
    /// let report = stampsift::read("testdata/meter.csv", &stampsift::Settings::new())?.report();
    /// std::fs::write(folder.path().join("report.json"), report.to_json())?;
    /// let settings = stampsift::Settings::from_file(folder.path().join("report.json"))?;
    /// assert!(settings.to_json().contains(r#""csvSeparator":";""#));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_file(path: impl AsRef<Path>) -> Result<Settings> {
        let name = shown_path(path.as_ref());
        let bytes = std::fs::read(path).map_err(|error| {
            Error::settings(format!("cannot read {}: {error}", printable(&name))).caused_by(error)
        })?;
        // Windows tools save JSON as UTF-16 with a byte-order mark, which this heeds.
        let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
        let settings = parsed_json(&text).and_then(|mut json| {
            let is_report = json.get("timeZoneDatabase").is_some();
            Settings::from_value(if is_report {
                json["config"].take()
            } else {
                json
            })
        });
        settings.map_err(|error| error.in_file(Some(&name)))
    }

    /// The settings that are set, as JSON that [`Settings::from_json`] reads.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    pub(crate) fn from_value(value: Value) -> Result<Settings> {
        let mut object = known_keys(value, &[ColumnOptions::FIELDS, TableOptions::FIELDS])?;
        // Nested settings are read here first, so that their errors keep their suggestions.
        for column in object
            .get("columns")
            .and_then(Value::as_object)
            .into_iter()
            .flat_map(Map::values)
        {
            ColumnSettings::from_value(column.clone())?;
        }
        for file in object
            .get("files")
            .and_then(Value::as_object)
            .into_iter()
            .flat_map(Map::values)
        {
            Settings::from_value(file.clone())?;
        }
        // One flag, `--output-format`, takes both a pattern and a kind of file, and so does its key.
        if let Some(kind) = object
            .get("outputFormat")
            .and_then(Value::as_str)
            .and_then(OutputKind::named)
        {
            object.remove("outputFormat");
            object.insert("outputKind".into(), kind.word().into());
        }
        Ok(Settings {
            column: typed(&object)?,
            table: typed(&object)?,
        })
    }
}

impl ColumnSettings {
    fn from_value(value: Value) -> Result<ColumnSettings> {
        Ok(ColumnSettings {
            options: typed(&known_keys(value, &[ColumnOptions::FIELDS])?)?,
        })
    }
}

impl<'de> Deserialize<'de> for Settings {
    fn deserialize<D: Deserializer<'de>>(input: D) -> std::result::Result<Settings, D::Error> {
        Settings::from_value(Value::deserialize(input)?).map_err(D::Error::custom)
    }
}

impl<'de> Deserialize<'de> for ColumnSettings {
    fn deserialize<D: Deserializer<'de>>(
        input: D,
    ) -> std::result::Result<ColumnSettings, D::Error> {
        ColumnSettings::from_value(Value::deserialize(input)?).map_err(D::Error::custom)
    }
}

fn parsed_json(text: &str) -> Result<Value> {
    serde_json::from_str(text.trim_start_matches('\u{feff}')).map_err(|error| {
        Error::settings(format!("the settings are not JSON: {error}")).caused_by(error)
    })
}

fn known_keys(value: Value, groups: &[&[&str]]) -> Result<Map<String, Value>> {
    let Value::Object(object) = value else {
        return Err(Error::settings("settings must be a JSON object"));
    };
    let keys: Vec<String> = groups.concat().into_iter().map(camel_case).collect();
    let Some(unknown) = object.keys().find(|key| !keys.contains(key)) else {
        return Ok(object);
    };
    if TableOptions::FIELDS
        .iter()
        .any(|field| camel_case(field) == *unknown)
    {
        return Err(Error::settings(format!(
            "{} is set for the whole table, not for one column",
            quoted(unknown)
        )));
    }
    let error = Error::settings(message![
        "there is no setting \"",
        Message::key(unknown),
        "\""
    ]);
    Err(error.with_help(match closest(unknown, &keys) {
        Some(key) => message!["did you mean \"", Message::key(key), "\"?"],
        None => message![
            "the settings are ",
            Message::joined(keys.iter().map(|key| Message::key(key)), ", ")
        ],
    }))
}

/// serde does not say which key was wrong, so a failure is repeated key by key.
fn typed<T: DeserializeOwned>(object: &Map<String, Value>) -> Result<T> {
    T::deserialize(object).map_err(|error| {
        let fails = |(key, value): &(&String, &Value)| {
            T::deserialize(&serde_json::json!({ *key: value })).is_err()
        };
        let key = object
            .iter()
            .find(fails)
            .map_or("a setting", |(key, _)| key);
        Error::settings(format!("{key}: {}", printable(&error.to_string())))
    })
}
