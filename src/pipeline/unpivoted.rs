//! Batches, with the setting `unpivot`.

use super::ends::{Feed, PendingChunk, PendingChunks};
use crate::base::error::Result;
use crate::settings::declared::Settings;
use crate::table::chunk::Chunk;
use crate::table::source::Source;
use crate::unpivot::rows::Unpivot;

/// A feed of one input, which is unpivoted if the settings say so.
pub struct Reshaped<Wide> {
    wide: Wide,
    unpivot: Option<Unpivot>,
}

impl<Wide: Feed> Reshaped<Wide> {
    pub fn of(wide: Wide, settings: &Settings) -> Result<Reshaped<Wide>> {
        let unpivot = settings
            .unpivots()
            .then(|| Unpivot::of(&wide.sources()[0], &wide.sample(0)?))
            .transpose()?;
        Ok(Reshaped { wide, unpivot })
    }
}

impl<Wide: Feed> Feed for Reshaped<Wide> {
    fn sources(&self) -> Vec<Source> {
        match &self.unpivot {
            Some(unpivot) => self
                .wide
                .sources()
                .into_iter()
                .map(|source| unpivot.source(source))
                .collect(),
            None => self.wide.sources(),
        }
    }

    fn sample(&self, source: usize) -> Result<Chunk> {
        match &self.unpivot {
            Some(unpivot) => unpivot.sample(self.wide.sample(source)?),
            None => self.wide.sample(source),
        }
    }

    fn chunks(&self) -> PendingChunks<'_> {
        let Some(unpivot) = &self.unpivot else {
            return self.wide.chunks();
        };
        Box::new(self.wide.chunks().flat_map(|wide| {
            let long = wide.and_then(
                |PendingChunk {
                     source,
                     progress,
                     load,
                 }| {
                    let parts = unpivot.parts(load()?)?.chunks.into_iter();
                    Ok(Vec::from_iter(parts.map(|load| {
                        Ok(PendingChunk {
                            source,
                            progress,
                            load,
                        })
                    })))
                },
            );
            long.unwrap_or_else(|error| vec![Err(error)])
        }))
    }

    fn size(&self) -> u64 {
        self.wide.size()
    }

    fn is_in_memory(&self) -> bool {
        self.wide.is_in_memory()
    }
}
