//! How Arrow IPC frames its messages. Arrow's readers take a stream that stops early for whole, and trust lengths.

use std::io::Read;
use std::ops::Range;

use crate::base::error::{Cause, Error, Result};
use crate::read::packing::fill;
use crate::read::stored::StoredCursor;

pub const CONTINUATION: [u8; 4] = [0xFF; 4];
pub const FILE_MAGIC: &[u8] = b"ARROW1\0\0";

pub fn damaged(cause: impl Into<Cause>) -> Error {
    Error::damaged("its Arrow data is damaged or cut short", cause)
}

/// The streams in an input, which has several if files were joined.
pub struct Streams {
    pub ranges: Vec<Range<u64>>,
    /// The specification allows a stream to stop without it, but its writers do so only when they are killed.
    pub has_end_marker: bool,
}

fn bytes_at(input: &StoredCursor, start: u64, len: u64) -> Result<Vec<u8>> {
    if start.saturating_add(len) > input.size() {
        return Err(damaged("a message reaches beyond the end"));
    }
    let mut bytes = Vec::new();
    fill(&mut input.at(start).take(len), &mut bytes, len as usize)?;
    Ok(bytes)
}

fn word_at(input: &StoredCursor, start: u64) -> Result<u64> {
    let bytes = bytes_at(input, start, 4)?;
    Ok(bytes
        .iter()
        .rfold(0, |word, byte| word << 8 | u64::from(*byte)))
}

/// Where the message at `start` ends, and whether it is the marker of a stream's end.
fn message_end(input: &StoredCursor, start: u64) -> Result<(u64, bool)> {
    // Arrow before 0.15 wrote the length alone.
    let has_continuation = word_at(input, start)? == u64::from(u32::MAX);
    let header_start = start + if has_continuation { 8 } else { 4 };
    let header_len = word_at(input, header_start - 4)?;
    if header_len == 0 {
        return Ok((header_start, true));
    }
    let header = bytes_at(input, header_start, header_len)?;
    let message =
        arrow_ipc::root_as_message(&header).map_err(|error| damaged(error.to_string()))?;
    let schema = message.header_as_schema();
    if schema.is_some_and(|schema| !schema.endianness().equals_to_target_endianness()) {
        return Err(Error::bad_input(
            "it is Arrow data in the other byte order (big-endian or little-endian), which stampsift does not read",
        ));
    }
    let body_len = u64::try_from(message.bodyLength()).map_err(damaged)?;
    let end = (header_start + header_len).saturating_add(body_len);
    if end > input.size() {
        return Err(damaged("a message reaches beyond the end"));
    }
    let batch = message.header_as_record_batch();
    let batch = batch.or_else(|| message.header_as_dictionary_batch()?.data());
    batch.map_or(Ok(()), |batch| check_batch(batch, body_len))?;
    Ok((end, false))
}

fn check_batch(batch: arrow_ipc::RecordBatch<'_>, body_len: u64) -> Result<()> {
    let is_inside = |buffer: &arrow_ipc::Buffer| {
        buffer.offset() >= 0
            && buffer.length() >= 0
            && buffer.offset() as u64 + buffer.length() as u64 <= body_len
    };
    let is_possible =
        |node: &arrow_ipc::FieldNode| (0..=node.length()).contains(&node.null_count());
    let is_sound = batch.length() >= 0
        && batch.buffers().into_iter().flatten().all(is_inside)
        && batch.nodes().into_iter().flatten().all(is_possible);
    if is_sound {
        Ok(())
    } else {
        Err(damaged("a batch states an impossible length"))
    }
}

pub fn streams_in(input: &StoredCursor) -> Result<Streams> {
    let mut streams = Streams {
        ranges: Vec::new(),
        has_end_marker: true,
    };
    let mut start = 0;
    let mut at = 0;
    while at < input.size() {
        let (end, is_marker) = message_end(input, at)?;
        if is_marker {
            // Zeros after a stream pad it.
            if at > start {
                streams.ranges.push(start..end);
            }
            start = end;
        }
        at = end;
    }
    if at > start {
        streams.ranges.push(start..at);
        streams.has_end_marker = false;
    }
    Ok(streams)
}

/// Holds a file's footer against the messages that it points at.
pub fn check_file(input: &StoredCursor) -> Result<()> {
    let no_footer = || damaged("it has no footer");
    let len_start = input.size().checked_sub(10).ok_or_else(no_footer)?;
    if bytes_at(input, len_start + 4, 6)? != FILE_MAGIC[..6] {
        return Err(no_footer());
    }
    let len = word_at(input, len_start)?;
    let footer_start = len_start.checked_sub(len).ok_or_else(no_footer)?;
    let footer = bytes_at(input, footer_start, len)?;
    let footer = arrow_ipc::root_as_footer(&footer).map_err(|error| damaged(error.to_string()))?;
    let blocks = [footer.dictionaries(), footer.recordBatches()];
    let mut last_end = None;
    for block in blocks.into_iter().flatten().flatten() {
        let start = u64::try_from(block.offset()).map_err(damaged)?;
        let header_len = u64::try_from(block.metaDataLength()).map_err(damaged)?;
        let body_len = u64::try_from(block.bodyLength()).map_err(damaged)?;
        let (end, _) = message_end(input, start)?;
        if end.checked_sub(body_len) != Some(start + header_len) {
            return Err(damaged("the footer does not match a batch"));
        }
        last_end = last_end.max(Some(end));
    }
    // Only an end marker and padding stand between the last batch and the footer. After joined files there is more.
    const MOST_PADDING: u64 = 72;
    if last_end.is_some_and(|end| end + MOST_PADDING < footer_start) {
        Err(damaged(
            "it holds more than its footer lists, as if files were joined",
        ))
    } else {
        Ok(())
    }
}
