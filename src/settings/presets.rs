//! The settings files under `formats/presets/`, built in.

use serde::Deserialize;

use super::declared::{ColumnOptions, ColumnSettings};
use crate::base::error::{Error, Result};
use crate::base::wording::quoted;

include!(concat!(env!("OUT_DIR"), "/presets.rs"));

#[derive(Deserialize)]
pub struct Preset {
    #[cfg_attr(
        not(feature = "cli"),
        expect(dead_code, reason = "only the command lists presets")
    )]
    pub about: String,
    pub settings: ColumnSettings,
}

pub fn names() -> impl Iterator<Item = &'static str> {
    PRESETS.iter().map(|(name, _)| *name)
}

pub fn named(name: &str) -> Result<Preset> {
    let Some((_, text)) = PRESETS.iter().find(|(listed, _)| *listed == name) else {
        let all = format!("the presets are {}", names().collect::<Vec<_>>().join(", "));
        return Err(
            Error::settings(format!("there is no preset {}", quoted(name))).suggesting(
                name,
                names(),
                all,
            ),
        );
    };
    serde_json::from_str(text)
        .map_err(|error| Error::settings(format!("the preset {name} is damaged: {error}")))
}

impl ColumnOptions {
    /// These options over those of their preset.
    pub(crate) fn with_preset_applied(&self) -> Result<ColumnOptions> {
        match &self.preset {
            Some(name) => Ok(self.clone().or(&named(name)?.settings.options)),
            None => Ok(self.clone()),
        }
    }
}
