//! A quick pass that refuses RON or JSON that is nested too deeply or holds too much.

use std::io::{self, Read};

use hedgeflow_model::MAX_LANES;

const MAX_DEPTH: u32 = 64;

#[derive(Default, Clone, Copy, PartialEq)]
enum Within {
    #[default]
    Code,
    Text,
    Escape,
    Slash,
    LineComment,
    BlockComment,
    BlockCommentStar,
}

#[derive(Default)]
pub(super) struct Scan {
    within: Within,
    depth: u32,
    /// A bit for each open bracket, the innermost lowest: whether it opened a list.
    lists: u64,
    /// The commas in lists since the present top-level field began.
    entries: usize,
}

impl Scan {
    pub fn feed(&mut self, bytes: &[u8]) -> Result<(), &'static str> {
        use Within::*;
        for &byte in bytes {
            self.within = match (self.within, byte) {
                (Code, b'"') | (Escape, _) => Text,
                (Code, b'/') => Slash,
                (Code, b'[' | b'{' | b'(') if self.depth == MAX_DEPTH => {
                    return Err("it is nested more than the limit of 64 deep");
                }
                (Code, b'[' | b'{' | b'(') => {
                    (self.depth, self.lists) =
                        (self.depth + 1, self.lists << 1 | u64::from(byte == b'['));
                    Code
                }
                (Code, b']' | b'}' | b')') => {
                    (self.depth, self.lists) = (self.depth.saturating_sub(1), self.lists >> 1);
                    Code
                }
                (Code, b',') if self.entries >= MAX_LANES => {
                    return Err(
                        "one field holds more than the limit of 50 million lanes or numbers",
                    );
                }
                (Code, b',') => {
                    self.entries =
                        if self.depth > 1 { self.entries + (self.lists & 1) as usize } else { 0 };
                    Code
                }
                (Text, b'\\') => Escape,
                (Slash, b'/') => LineComment,
                (Slash, b'*') => BlockComment,
                (BlockComment | BlockCommentStar, b'*') => BlockCommentStar,
                (Text, b'"') | (Slash, _) | (LineComment, b'\n') | (BlockCommentStar, b'/') => Code,
                (BlockCommentStar, _) => BlockComment,
                (same, _) => same,
            };
        }
        Ok(())
    }
}

/// Scans bytes as they are read.
pub(super) struct Guarded<R>(R, Scan);

impl<R> Guarded<R> {
    pub fn new(reader: R) -> Self {
        Self(reader, Scan::default())
    }
}

impl<R: Read> Read for Guarded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        self.1.feed(&buffer[..length]).map_err(io::Error::other)?;
        Ok(length)
    }
}
