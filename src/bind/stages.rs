//! What `sort`, `unique` and `every` ask of the rows after they are converted.

use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::step::Step;
use crate::settings::declared::Settings;
use crate::settings::values::Keep;

/// The settings of the stages, with their columns as a job numbers them.
#[derive(Clone, Debug)]
pub struct Stages {
    pub sort: Vec<usize>,
    pub unique: Vec<usize>,
    pub keep: Keep,
    pub every: Option<Step>,
}

impl Stages {
    /// It has no columns yet.
    pub fn of(settings: &Settings) -> Result<Stages> {
        let table = &settings.table;
        if table.keep.is_some() && table.unique.is_none() {
            return Err(Error::settings(message![
                setting("keep"),
                " needs ",
                setting("unique"),
                ", which names the columns that tell rows apart"
            ]));
        }
        let every = table
            .every
            .as_deref()
            .map(|text| Step::parse("every", text));
        Ok(Stages {
            sort: Vec::new(),
            unique: Vec::new(),
            keep: table.keep.unwrap_or(Keep::Error),
            every: every.transpose()?,
        })
    }
}
