//! Writes frames block by block. It checks nothing, and every checksum that it writes is right.

use crate::reference::crc::Crc;
use crate::reference::light::Light;
use crate::reference::phrases::Phrases;
use crate::reference::{DENSE, Dense, LIGHT, MACHINES, MAGIC, NO_CHECKSUMS, filter};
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
    /// These two are written only for a dense frame.
    pub table_log: u8,
    pub rank_log: u8,
}

pub const HEADER: Header = Header { version: 1, flags: 0, block_log: 12, window: 4096, table_log: 10, rank_log: 12 };
pub const DENSE_HEADER: Header = Header { version: 2, flags: DENSE, ..HEADER };
pub const LIGHT_HEADER: Header = Header { version: 2, flags: LIGHT, ..HEADER };
pub const UNCHECKED_HEADER: Header = Header { version: 2, flags: NO_CHECKSUMS, ..HEADER };

impl Header {
    fn has(self, flag: u8) -> bool {
        self.version == 2 && self.flags & flag != 0
    }
}

pub struct Frame {
    pub stream: Vec<u8>,
    /// Where each block starts in `stream`.
    pub starts: Vec<usize>,
    pub phrases: Phrases,
    pub light: Option<Light>,
    pub header: Header,
    machine: u8,
    ranges: Vec<u64>,
    crc: Crc,
    min_header_bytes: usize,
}

impl Frame {
    pub fn new(header: Header) -> Self {
        let dense = header.has(DENSE).then_some(Dense { table_log: header.table_log, rank_log: header.rank_log });
        let phrases = Phrases::new(header.window as usize).with_dense(dense);
        let mut frame = Self {
            stream: Vec::new(),
            starts: Vec::new(),
            phrases,
            light: header.has(LIGHT).then(Light::default),
            header,
            machine: 0,
            ranges: Vec::new(),
            crc: Crc::default(),
            min_header_bytes: 1,
        };
        frame.write(&[&MAGIC, &[header.version, header.flags, header.block_log], &header.window.to_le_bytes()]);
        if header.has(DENSE) {
            frame.write(&[&[header.table_log, header.rank_log]]);
        }
        frame.write_checksum();
        frame
    }

    /// Gives later data blocks the shortest header of at least so many bytes.
    pub fn headers_from(self, min_header_bytes: usize) -> Self {
        Self { min_header_bytes, ..self }
    }

    /// Gives later filtered blocks this machine, if the frame names any.
    pub fn machine(self, machine: u8) -> Self {
        Self { machine: if self.header.has(MACHINES) { machine } else { 0 }, ..self }
    }

    /// Gives later filtered blocks these ranges, if the frame has any: each a size, and a base if it is filtered.
    pub fn ranges(self, ranges: &[(u64, Option<u64>)]) -> Self {
        let number = |&(size, base): &(u64, Option<u64>)| size | base.map_or(0, |base| 1 << 22 | base << 23);
        Self { ranges: ranges.iter().map(number).collect(), ..self }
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

    /// A block of a light frame. A faulty `payload` is taken to decode to as much as can be read of it.
    pub fn light(mut self, flags: u8, payload: &[u8]) -> Self {
        let (start, window, limit) = (self.phrases.text.len(), self.header.window as usize, 1 << self.header.block_log);
        let _ = self.light.as_mut().unwrap().block(flags >> 2, payload, &mut self.phrases.text, window, limit);
        self.data_block(flags, start, payload)
    }

    /// A block that decodes to nothing, given as its exact bytes.
    pub fn block(mut self, header: &[u8], payload: &[u8]) -> Self {
        self.starts.push(self.stream.len());
        self.write(&[header, payload]);
        if !self.header.has(NO_CHECKSUMS) || header[0] >= 0xF0 {
            self.write_checksum();
        }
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
            filter::undo_ranges(&mut decoded, start, self.machine, &self.ranges);
        }
        if !self.header.has(NO_CHECKSUMS) {
            self.crc.take_in(&decoded);
        }
        let [low, middle, high, _] = (payload.len() as u32).to_le_bytes();
        let mut header = match (self.min_header_bytes, flags, payload.len()) {
            (1, 6, ..0xC0) => vec![low],
            (..=2, ..8, ..1024) => vec![0xC0 | flags << 2 | middle, low],
            _ => vec![0xE0 | flags, low, middle, high],
        };
        if flags & FILTERED != 0 && self.header.has(DENSE | LIGHT | MACHINES) {
            header.extend(self.header.has(MACHINES).then_some(self.machine));
            header.push(self.ranges.len() as u8);
            header.extend(self.ranges.iter().flat_map(|range| range.to_le_bytes().into_iter().take(6)));
        }
        self.block(&header, payload)
    }

    fn write(&mut self, parts: &[&[u8]]) {
        let bytes = parts.concat();
        self.crc.take_in(&bytes);
        self.stream.extend(bytes);
    }

    fn write_checksum(&mut self) {
        self.stream.extend(self.crc.value().to_le_bytes());
    }
}
