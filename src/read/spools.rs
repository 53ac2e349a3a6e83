//! The temporary files that hold copies of inputs. A run may copy more inputs than it may keep files open.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::sync::{Arc, Mutex, Weak};

use crate::base::sync::lock;

const MOST_OPEN: usize = 64;

/// Those that are in use, each with its length.
static OPEN: Mutex<Vec<(Weak<File>, u64)>> = Mutex::new(Vec::new());

/// Returns a file that holds the first `len` bytes of `copy`, and where in it they start.
pub fn keep(mut copy: File, len: u64) -> io::Result<(Arc<File>, u64)> {
    let mut open = lock(&OPEN);
    open.retain(|(file, _)| file.strong_count() > 0);
    let is_full = open.len() >= MOST_OPEN;
    let last = open.last_mut().filter(|_| is_full);
    let Some((shared, end)) = last.and_then(|(file, end)| Some((file.upgrade()?, end))) else {
        let file = Arc::new(copy);
        open.push((Arc::downgrade(&file), len));
        return Ok((file, 0));
    };
    let start = *end;
    *end += len;
    drop(open);
    copy.rewind()?;
    let mut buffer = vec![0; 256 << 10];
    let mut at = start;
    while at < start + len {
        let part = (start + len - at).min(buffer.len() as u64) as usize;
        copy.read_exact(&mut buffer[..part])?;
        write_all_at(&shared, &buffer[..part], at)?;
        at += part as u64;
    }
    Ok((shared, start))
}

fn write_all_at(file: &File, mut bytes: &[u8], mut at: u64) -> io::Result<()> {
    while !bytes.is_empty() {
        #[cfg(unix)]
        let count = std::os::unix::fs::FileExt::write_at(file, bytes, at)?;
        #[cfg(windows)]
        let count = std::os::windows::fs::FileExt::seek_write(file, bytes, at)?;
        if count == 0 {
            return Err(io::ErrorKind::WriteZero.into());
        }
        bytes = &bytes[count..];
        at += count as u64;
    }
    Ok(())
}
