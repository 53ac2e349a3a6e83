//! Reading a file that several threads share.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    std::cfg_select! {
        windows => { std::os::windows::fs::FileExt::seek_read(file, buffer, offset) }
        _ => { std::os::unix::fs::FileExt::read_at(file, buffer, offset) }
    }
}

/// The bytes of a file that have yet to be read.
#[derive(Clone)]
pub struct FilePart {
    pub file: Arc<File>,
    pub bytes: Range<u64>,
}

impl Read for FilePart {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = (self.bytes.end - self.bytes.start).min(buffer.len() as u64) as usize;
        let count = read_at(&self.file, &mut buffer[..wanted], self.bytes.start)?;
        self.bytes.start += count as u64;
        Ok(count)
    }
}
