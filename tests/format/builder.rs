//! Writes frames block by block. It checks nothing, and every checksum that it writes is right.

use crate::reference::crc::Crc;
use crate::reference::phrases::Phrases;
use crate::reference::{MAGIC, filter};
use crate::script::{self, Script, Step};

// A block's flags.
pub const FILTERED: u8 = 1;
pub const ENDS: u8 = 2;
pub const STORED: u8 = 0;
pub const SERIAL: u8 = 4;
pub const INTERLEAVED: u8 = 8;

pub const LAST_STATES: [u64; 4] = [1 << 31; 4];

#[derive(Clone, Copy)]
pub struct Header {
    pub version: u8,
    pub flags: u8,
    pub block_log: u8,
    pub window: u32,
}

pub const HEADER: Header = Header { version: 1, flags: 0, block_log: 12, window: 4096 };

pub struct Frame {
    pub stream: Vec<u8>,
    /// Where each block starts in `stream`.
    pub starts: Vec<usize>,
    pub phrases: Phrases,
    crc: Crc,
    min_header_bytes: usize,
}

impl Frame {
    pub fn new(header: Header) -> Self {
        let phrases = Phrases::new(header.window as usize);
        let mut frame =
            Self { stream: Vec::new(), starts: Vec::new(), phrases, crc: Crc::default(), min_header_bytes: 1 };
        frame.write(&[&MAGIC, &[header.version, header.flags, header.block_log], &header.window.to_le_bytes()]);
        frame
    }

    /// Gives later data blocks the shortest header of at least so many bytes.
    pub fn headers_from(self, min_header_bytes: usize) -> Self {
        Self { min_header_bytes, ..self }
    }

    pub fn stored(mut self, flags: u8, text: &[u8]) -> Self {
        let start = self.phrases.text.len();
        self.phrases.text.extend(text);
        self.data_block(STORED | flags, start, text)
    }

    pub fn coded(self, flags: u8, script: Script) -> Self {
        self.coded_by(flags, script, |steps| match flags & SERIAL {
            0 => script::interleaved(&steps, LAST_STATES),
            _ => script::serial(&steps),
        })
    }

    pub fn coded_by(mut self, flags: u8, script: Script, coder: impl FnOnce(Vec<Step>) -> Vec<u8>) -> Self {
        let start = self.phrases.text.len();
        let payload = coder(script.play(&mut self.phrases));
        self.data_block(flags, start, &payload)
    }

    /// A block that decodes to nothing, from its very bytes.
    pub fn block(mut self, header: &[u8], payload: &[u8]) -> Self {
        self.starts.push(self.stream.len());
        self.write(&[header, payload]);
        self
    }

    pub fn end_marker(self, size: u64, size_bytes: usize) -> Self {
        self.block(&[0xF0 + size_bytes as u8], &size.to_le_bytes()[..size_bytes])
    }

    /// The whole frame, with the shortest end marker.
    pub fn end(self) -> Vec<u8> {
        let size = self.phrases.text.len() as u64;
        self.end_marker(size, 8 - size.leading_zeros() as usize / 8).stream
    }

    fn data_block(mut self, flags: u8, start: usize, payload: &[u8]) -> Self {
        let mut decoded = self.phrases.text[start..].to_vec();
        if flags & FILTERED != 0 {
            filter::undo(&mut decoded, start);
        }
        self.crc.take_in(&decoded);
        let [low, middle, high, _] = (payload.len() as u32).to_le_bytes();
        let header = match (self.min_header_bytes, flags, payload.len()) {
            (1, 6, ..0xC0) => vec![low],
            (..=2, ..8, ..1024) => vec![0xC0 | flags << 2 | middle, low],
            _ => vec![0xE0 | flags, low, middle, high],
        };
        self.block(&header, payload)
    }

    fn write(&mut self, parts: &[&[u8]]) {
        let bytes = parts.concat();
        self.crc.take_in(&bytes);
        self.stream.extend(bytes);
        self.stream.extend(self.crc.value().to_le_bytes());
    }
}
