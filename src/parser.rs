//! Many small columns under one set of settings.

use std::sync::Mutex;

use arrow_array::{Array, ArrayRef};

use crate::base::error::Result;
use crate::base::panics::catching_bugs;
use crate::base::sync::lock;
use crate::functions::{as_batch, only_column, parse};
use crate::pipeline::memory::{BatchFeed, Collector};
use crate::run::decider::Decider;
use crate::run::repeat::convert_as_before;
use crate::run::whole::{Purpose, run_feed};
use crate::settings::declared::Settings;
use crate::sifter::{Converted, Sifter};

/// Gives what [`parse`](crate::parse) gives, but prepares only once. Each call decides on its own values.
///
/// ```
/// use stampsift::arrow_array::StringArray;
///
/// let parser = stampsift::Parser::new(&stampsift::Settings::new().with_timestamp_format("dd/mm/yyyy"))?;
/// for day in ["01/01/1970", "02/01/1970"] {
///     assert_eq!(parser.parse(&StringArray::from(vec![day]))?.data.null_count(), 0);
/// }
/// assert!(parser.parse(&StringArray::from(vec!["31/02/1970"])).is_err());
/// # Ok::<(), stampsift::Error>(())
/// ```
pub struct Parser {
    settings: Settings,
    /// The last call's decision, which the next tries first.
    last: Mutex<Option<Decider>>,
}

impl std::fmt::Debug for Parser {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Parser")
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}

impl Parser {
    /// Refuses settings that are invalid or contradict each other.
    pub fn new(settings: &Settings) -> Result<Parser> {
        Ok(Parser {
            settings: Sifter::new(&settings.clone().with_timestamp_column("1"))?.settings,
            last: Mutex::default(),
        })
    }

    /// Reads an array as timestamps.
    pub fn parse(&self, values: &dyn Array) -> Result<Converted<ArrayRef>> {
        const MOST_ROWS_ON_ONE_THREAD: usize = 1 << 18;
        if values.len() > MOST_ROWS_ON_ONE_THREAD || values.is_empty() {
            return parse(values, &self.settings);
        }
        let batch = as_batch(values)?;
        let mut last = lock(&self.last).take();
        let (converted, report) = catching_bugs(|| {
            if let Some(done) = last
                .as_mut()
                .and_then(|decider| convert_as_before(decider, &batch))
            {
                return Ok(done);
            }
            let mut feed = BatchFeed {
                schema: batch.schema(),
                batches: vec![batch.clone()],
                chunk_rows: usize::MAX,
            };
            let (rows, run) = run_feed(
                &mut feed,
                &self.settings,
                Purpose::Convert,
                &|_, _| true,
                &|_| Ok(Collector::new(usize::MAX)),
            )?;
            let done = (
                arrow_select::concat::concat_batches(
                    run.schema(),
                    &rows.into_batches(run.schema())?,
                )?,
                run.report()?,
            );
            let is_repeatable =
                !self.settings.tidies() && !self.settings.has_stages() && !self.settings.unpivots();
            last = is_repeatable.then_some(run.into_decider());
            Ok(done)
        })?;
        *lock(&self.last) = last;
        only_column(&converted, report)
    }
}
