//! A Parquet file: its row groups, and taking columns over from an earlier one.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read as _, Seek as _, SeekFrom, Write as _};
use std::sync::{Arc, Mutex};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use parquet::file::metadata::ColumnChunkMetaData;

use super::footer::{Footer, MAGIC, PlacedLeaf};
use super::group::{GroupEncoder, HeldField};
use super::pages::PageOptions;
use super::schema::storable_schema;
use crate::base::error::Result;
use crate::base::notice::Notice;
use crate::base::sync::lock;
use crate::pipeline::ends::{GroupSize, OrderedWrite, Sink, cannot_be_amended, nothing_to_write};
use crate::write::sink::{Out, Writer, output_error, row_count};

/// Writes each group as one row group.
pub struct ParquetWriter {
    file: Mutex<OpenFile>,
    encoder: Arc<GroupEncoder>,
    /// A way to read what has been written, if this writer may be amended.
    written: Option<File>,
    earlier: Option<EarlierFile>,
}

/// What changes with each row group.
struct OpenFile {
    out: Out,
    body: FileBody,
    /// Kept only for an amendment: this file's, or those of the earlier file that have yet to be copied.
    groups: PlacedGroups,
}

/// Where each column of each row group lies in a file.
pub type PlacedGroups = VecDeque<Vec<PlacedLeaf>>;

/// What must be known of a file's row groups to add more, or its footer. The file need not stay open for that.
pub struct FileBody {
    len: u64,
    footer: Footer,
}

/// A file that is right but for some fields.
struct EarlierFile {
    file: File,
    wrong_fields: Vec<usize>,
}

/// A row group on its way into the file.
struct EncodedGroup<'a> {
    rows: usize,
    waiting: Vec<WaitingField<'a>>,
    placed: Vec<PlacedLeaf>,
}

/// A field of a row group that has yet to be written.
enum WaitingField<'a> {
    Held(HeldField),
    InEarlierFile {
        earlier: &'a File,
        leaf_count: usize,
    },
}

impl FileBody {
    pub fn start(out: &mut dyn io::Write) -> io::Result<FileBody> {
        out.write_all(MAGIC)?;
        Ok(FileBody {
            len: MAGIC.len() as u64,
            footer: Footer::new(),
        })
    }

    /// Adds a row group. `out` must write to the end of the file.
    pub fn append(
        &mut self,
        rows: usize,
        fields: Vec<HeldField>,
        out: &mut dyn io::Write,
    ) -> io::Result<()> {
        let mut placed = Vec::new();
        for field in fields {
            self.place(field.write(out)?, &mut placed);
        }
        self.footer.add(rows, &placed)
    }

    /// Takes note of leaves whose pages have just been written.
    fn place(&mut self, leaves: Vec<ColumnChunkMetaData>, placed: &mut Vec<PlacedLeaf>) {
        for metadata in leaves {
            let start = self.len;
            self.len += metadata.compressed_size() as u64;
            placed.push(PlacedLeaf { start, metadata });
        }
    }
}

impl OpenFile {
    /// Writes the `count` leaves of the earlier file's next group that follow its `first` ones.
    fn copy_leaves(
        &mut self,
        mut earlier: &File,
        first: usize,
        count: usize,
    ) -> io::Result<Vec<ColumnChunkMetaData>> {
        let changed = || io::Error::other("an input changed while it was being read");
        let leaves = &self.groups.front().ok_or_else(changed)?[first..][..count];
        for PlacedLeaf { start, metadata } in leaves {
            let len = metadata.compressed_size() as u64;
            earlier.seek(SeekFrom::Start(*start))?;
            if io::copy(&mut earlier.take(len), &mut self.out)? < len {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        Ok(leaves.iter().map(|leaf| leaf.metadata.clone()).collect())
    }
}

impl ParquetWriter {
    pub fn new(out: Out, schema: &SchemaRef, options: PageOptions) -> Result<ParquetWriter> {
        ParquetWriter::starting(out, Arc::new(GroupEncoder::new(schema, options)?))
    }

    /// With an encoder that other files share.
    pub fn starting(mut out: Out, encoder: Arc<GroupEncoder>) -> Result<ParquetWriter> {
        let body = FileBody::start(&mut out).map_err(output_error)?;
        Ok(ParquetWriter::continuing(out, body, encoder))
    }

    /// The bytes written so far.
    #[cfg(feature = "delta")]
    pub fn size(&self) -> u64 {
        lock(&self.file).body.len
    }

    /// Adds a row group that its encoder has encoded already.
    #[cfg(feature = "delta")]
    pub fn append_held(&self, rows: usize, fields: Vec<HeldField>) -> Result<()> {
        let group = EncodedGroup {
            rows,
            waiting: fields.into_iter().map(WaitingField::Held).collect(),
            placed: Vec::new(),
        };
        self.append_group(group).map_err(output_error)
    }

    /// `out` must write to the end of the file that `body` tells of.
    pub fn continuing(out: Out, body: FileBody, encoder: Arc<GroupEncoder>) -> ParquetWriter {
        ParquetWriter {
            file: Mutex::new(OpenFile {
                out,
                body,
                groups: VecDeque::new(),
            }),
            encoder,
            written: None,
            earlier: None,
        }
    }

    /// Lets a later writer copy columns from `written`, which reads the file that this one writes.
    pub fn amendable(self, written: File) -> ParquetWriter {
        ParquetWriter {
            written: Some(written),
            ..self
        }
    }

    /// The row groups of an amendable writer, once it has written its last.
    pub fn take_groups(&self) -> PlacedGroups {
        std::mem::take(&mut lock(&self.file).groups)
    }

    /// Makes a new writer encode only `wrong_fields`, and copy the others from the `groups` of `file`.
    pub fn amending(
        self,
        file: File,
        groups: PlacedGroups,
        wrong_fields: Vec<usize>,
    ) -> ParquetWriter {
        lock(&self.file).groups = groups;
        ParquetWriter {
            earlier: Some(EarlierFile { file, wrong_fields }),
            ..self
        }
    }

    /// A writer to `out` that encodes only `wrong_fields`, and copies the others from this one's file.
    pub fn amended_into(
        mut self,
        out: Out,
        schema: &SchemaRef,
        wrong_fields: Vec<usize>,
    ) -> Result<ParquetWriter> {
        let file = self.written.take().ok_or_else(cannot_be_amended)?;
        lock(&self.file).out.flush().map_err(output_error)?;
        let writer = ParquetWriter::new(out, schema, self.encoder.options)?;
        Ok(writer.amending(file, self.take_groups(), wrong_fields))
    }

    /// Whether an amending writer has reached the end of its earlier file.
    #[cfg(feature = "delta")]
    pub fn has_copied_all(&self) -> bool {
        lock(&self.file).groups.is_empty()
    }

    /// All earlier groups must have been written.
    fn append_waiting(&self, group: &mut EncodedGroup<'_>) -> io::Result<()> {
        let file = &mut *lock(&self.file);
        for field in group.waiting.drain(..) {
            let leaves = match field {
                WaitingField::Held(field) => field.write(&mut file.out)?,
                WaitingField::InEarlierFile {
                    earlier,
                    leaf_count,
                } => file.copy_leaves(earlier, group.placed.len(), leaf_count)?,
            };
            file.body.place(leaves, &mut group.placed);
        }
        Ok(())
    }

    fn append_group(&self, mut group: EncodedGroup<'_>) -> io::Result<()> {
        self.append_waiting(&mut group)?;
        let OpenFile { body, groups, .. } = &mut *lock(&self.file);
        body.footer.add(group.rows, &group.placed)?;
        if self.earlier.is_some() {
            groups.pop_front();
        }
        if self.written.is_some() {
            groups.push_back(group.placed);
        }
        Ok(())
    }

    fn encode_group(
        &self,
        batches: Vec<RecordBatch>,
        is_next: &dyn Fn() -> bool,
    ) -> Result<EncodedGroup<'_>> {
        let mut group = EncodedGroup {
            rows: row_count(&batches),
            waiting: Vec::new(),
            placed: Vec::new(),
        };
        self.encoder.each_field(batches, |field| {
            if let Some(earlier) = &self.earlier
                && !earlier.wrong_fields.contains(&field.index)
            {
                group.waiting.push(WaitingField::InEarlierFile {
                    earlier: &earlier.file,
                    leaf_count: field.leaf_count,
                });
            } else if is_next() {
                // PERF: each page goes out while it is in the cache, and needs no room of its own.
                self.append_waiting(&mut group).map_err(output_error)?;
                let file = &mut *lock(&self.file);
                let leaves = field.write(&mut file.out)?;
                file.body.place(leaves, &mut group.placed);
            } else {
                group.waiting.push(WaitingField::Held(field.hold()?));
            }
            Ok(())
        })?;
        Ok(group)
    }
}

/// An amendment keeps an entry in memory for each column of each row group.
pub fn is_small_enough_to_amend(input_bytes: u64, schema: &SchemaRef) -> bool {
    input_bytes.saturating_mul(schema.fields().len() as u64) < 100 << 30
}

/// A wide table gets larger row groups, as the footer keeps an entry for each column of each.
pub fn row_group_size(schema: &SchemaRef) -> GroupSize {
    // PERF: a small group touches little fresh memory, but dictionaries need many rows to pay. Enough rows are
    // just fewer than other writers put in a row group, so that each of those is encoded at once.
    GroupSize {
        rows: 1 << 18,
        enough_rows: 120_000,
        bytes: (schema.fields().len() * 4096).clamp(16 << 20, 28 << 20),
    }
}

impl Sink for ParquetWriter {
    fn group_size(&self) -> GroupSize {
        row_group_size(&self.encoder.schema)
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        self.encode_and_start_writing(batches, &|| false)
    }

    fn encode_and_start_writing(
        &self,
        batches: Vec<RecordBatch>,
        is_next: &dyn Fn() -> bool,
    ) -> Result<OrderedWrite<'_>> {
        if row_count(&batches) == 0 {
            return Ok(nothing_to_write());
        }
        let group = self.encode_group(batches, is_next)?;
        Ok(Box::new(move || {
            self.append_group(group).map_err(output_error)
        }))
    }
}

impl Writer for ParquetWriter {
    fn close(self: Box<Self>, schema: &SchemaRef) -> Result<Vec<Notice>> {
        let OpenFile { out, body, .. } = &mut *lock(&self.file);
        body.footer
            .write(&self.encoder.descriptor, &*storable_schema(schema)?, out)
            .and_then(|()| out.flush())
            .map_err(output_error)?;
        Ok(Vec::new())
    }
}
