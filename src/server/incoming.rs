//! An uploaded file on its way to disk, and off it again.

use std::fs::File;
use std::io::{self, Write as _};
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use tokio::task::{JoinHandle, spawn_blocking};

/// Writes what has come, without a copy, while more is received.
pub struct IncomingFile {
    file: Arc<File>,
    waiting: Vec<Bytes>,
    waiting_bytes: usize,
    writing: Option<JoinHandle<io::Result<()>>>,
}

impl IncomingFile {
    pub async fn create(path: &Path) -> io::Result<IncomingFile> {
        let file = Arc::new(tokio::fs::File::create(path).await?.into_std().await);
        Ok(IncomingFile {
            file,
            waiting: Vec::new(),
            waiting_bytes: 0,
            writing: None,
        })
    }

    pub async fn push(&mut self, bytes: Bytes) -> io::Result<()> {
        const MOST_WAITING_BYTES: usize = 1 << 20;
        const MOST_WAITING_PIECES: usize = 256;
        self.waiting_bytes += bytes.len();
        self.waiting.push(bytes);
        if self.waiting_bytes >= MOST_WAITING_BYTES || self.waiting.len() >= MOST_WAITING_PIECES {
            self.start_writing().await?;
        }
        Ok(())
    }

    pub async fn finish(mut self) -> io::Result<Arc<File>> {
        self.start_writing().await?;
        self.end_writing().await.map(|()| self.file)
    }

    async fn start_writing(&mut self) -> io::Result<()> {
        self.end_writing().await?;
        let file = self.file.clone();
        let pieces = std::mem::take(&mut self.waiting);
        self.writing = Some(spawn_blocking(move || {
            pieces
                .iter()
                .try_for_each(|piece| (&*file).write_all(piece))
        }));
        self.waiting_bytes = 0;
        Ok(())
    }

    async fn end_writing(&mut self) -> io::Result<()> {
        match self.writing.take() {
            Some(writing) => writing.await?,
            None => Ok(()),
        }
    }
}

/// Keeps the first large files of an upload open. Freeing a removed file takes a while, and then
/// need not delay the answer.
#[derive(Default)]
pub struct LargeFiles(Vec<Arc<File>>);

impl LargeFiles {
    pub fn keep(&mut self, file: Arc<File>) {
        const LARGE: u64 = 16 << 20;
        const MOST_FILES: usize = 2;
        if cfg!(unix)
            && self.0.len() < MOST_FILES
            && file.metadata().is_ok_and(|about| about.len() >= LARGE)
        {
            self.0.push(file);
        }
    }
}

impl Drop for LargeFiles {
    fn drop(&mut self) {
        for file in self.0.drain(..) {
            drop(std::thread::Builder::new().spawn(move || drop(file)));
        }
    }
}
