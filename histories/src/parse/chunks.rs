//! A file's text, a few thousand lines at a time, so that it is never all in memory.

use std::io::{ErrorKind, Read};
use std::sync::atomic::{AtomicBool, Ordering};

use super::decode::Bytes;
use crate::read_error::{ReadError, ReadErrorKind};

/// A buffer that is filled again and again.
#[derive(Debug, Default)]
pub(crate) struct Chunk {
    buffer: Vec<u8>,
    len: usize,
    /// Whether the file ends with it.
    pub(crate) last: bool,
}

impl Chunk {
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.buffer[..self.len]
    }
}

pub(crate) struct Chunks<'a> {
    input: Bytes<'a>,
    /// What was read after the previous chunk's last newline.
    surplus: Vec<u8>,
    size: usize,
    ended: bool,
    cancel: Option<&'a AtomicBool>,
}

impl<'a> Chunks<'a> {
    pub(crate) fn new(input: Bytes<'a>, size: usize, cancel: Option<&'a AtomicBool>) -> Self {
        Chunks {
            input,
            surplus: Vec::new(),
            size,
            ended: false,
            cancel,
        }
    }

    /// Whether the last chunk has been given out, or an error has.
    pub(crate) fn ended(&self) -> bool {
        self.ended
    }

    /// Reads the next chunk. Unless it is the last, it ends with a newline if it holds one.
    pub(crate) fn fill(&mut self, chunk: &mut Chunk) -> Result<(), ReadError> {
        self.ended = true;
        if self.cancel.is_some_and(|flag| flag.load(Ordering::SeqCst)) {
            let cause = "reading was stopped";
            return Err(ReadError::new(ReadErrorKind::Cancelled, cause));
        }
        if chunk.buffer.len() != self.size {
            chunk.buffer = vec![0; self.size];
        }
        chunk.len = self.surplus.len();
        chunk.buffer[..chunk.len].copy_from_slice(&self.surplus);
        self.surplus.clear();
        chunk.last = false;
        while !chunk.last && chunk.len < self.size {
            match self.input.read(&mut chunk.buffer[chunk.len..]) {
                Ok(0) => chunk.last = true,
                Ok(count) => chunk.len += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
        if let Some(newline) = memchr::memrchr(b'\n', chunk.bytes()).filter(|_| !chunk.last) {
            self.surplus
                .extend_from_slice(&chunk.bytes()[newline + 1..]);
            chunk.len = newline + 1;
        }
        self.ended = chunk.last;
        Ok(())
    }
}
