//! A dataset as an upload meets it. An update and its preview both start here, so that they read the files alike.

use std::sync::Arc;

use arrow_schema::{DataType, FieldRef};

use super::carried::{input_name, update_settings};
use super::columns::proven_type;
use super::failure::Answer;
use super::habits::habits_of;
use super::segments::Segments;
use super::service::Service;
use super::store::{Dataset, Version};
use super::upload::Upload;
use crate::ingest::files::FileFeed;
use crate::settings::declared::Settings;
use crate::table::history::{Habits, TableColumn};

/// The version that an upload would follow, and how the upload is read for it.
pub struct Target {
    pub latest: Version,
    pub rows: Segments,
    pub columns: Arc<[TableColumn]>,
    pub habits: Habits,
    /// The upload's own over the dataset's.
    pub settings: Settings,
}

impl Target {
    pub fn of(dataset: &Dataset, given: &Settings) -> Answer<Target> {
        let latest = dataset.latest();
        let rows = Segments::of_version(&dataset.folder_of(&latest))?;
        let schema = rows.schema()?;
        let column = |field: &FieldRef| TableColumn {
            name: field.name().clone(),
            data_type: proven_type(&rows, &schema, field.name()).cloned(),
            may_widen: true,
        };
        Ok(Target {
            columns: schema.fields().iter().map(column).collect(),
            habits: habits_of(dataset, &latest)?,
            settings: update_settings(&dataset.about, given),
            rows,
            latest,
        })
    }

    pub fn feed(&self, service: &Service, upload: &Upload) -> Answer<FileFeed> {
        let mut feed = upload.feed(service, &self.settings)?;
        // `007` and `12` are both text if the dataset's column is.
        feed.text_columns = self
            .columns
            .iter()
            .filter(|column| column.data_type == Some(DataType::Utf8))
            .map(|column| input_name(&self.settings, &column.name))
            .collect();
        feed.follow_dataset(self.habits.clone(), self.columns.clone());
        Ok(feed)
    }
}
