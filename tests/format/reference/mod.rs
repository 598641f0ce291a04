//! A second decoder, for reading. It follows docs/format.md and the pages that it links to section by section, and
//! shares no code with the crate.
//!
//! It holds the whole stream and the whole text in memory, and does nothing for speed.

pub mod coders;
pub mod crc;
pub mod dense;
pub mod dictionary;
pub mod filter;
pub mod light;
pub mod model;
pub mod parts;
pub mod patch;
pub mod phrases;

use std::collections::BTreeSet;

use coders::{Interleaved, Serial};
use crc::Crc;
use dictionary::Dictionary;
use light::Light;
use model::Name;
use parts::Part;
use phrases::Phrases;

pub const MAGIC: [u8; 4] = [0xAD, 0x4D, 0x4C, 0x5A];

// The flags of version 2.
pub const DENSE: u8 = 1;
pub const NO_CHECKSUMS: u8 = 2;
pub const DICTIONARY: u8 = 4;
pub const PARTS: u8 = 8;
pub const LIGHT: u8 = 16;
pub const MACHINES: u8 = 32;
pub const PATCH: u8 = 64;

/// The rule that a stream breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fault {
    Truncated,
    Magic,
    ReservedVersion,
    ReservedFlags,
    ReservedBlockLog,
    ReservedWindow,
    ReservedTableLog,
    ReservedRankLog,
    ReservedPart,
    ReservedBlockHeader,
    ReservedProfile,
    ReservedMachine,
    ReservedDifferences,
    HeaderChecksum,
    BlockChecksum,
    PayloadOverLimit,
    BytesOverLimit,
    FrameSize,
    OpenMessage,
    PartOrder,
    PartSize,
    Index,
    RepIndex,
    Distance,
    Point,
    PayloadLeftOver,
    InterleavedSize,
    FirstState,
    NoWordLeft,
    LastState,
    TableLimit,
    Rank,
    Dictionary,
    NoBitLeft,
    LongNumber,
    Edits,
    CodeLength,
    Incomplete,
    MapEntry,
    NoBase,
    NoSet,
    SubstreamSize,
    Base,
    PatchNumber,
    Section,
    OutsideBase,
    Gap,
    Loads,
}

/// Everything that a stream holds, up to its first fault.
#[derive(Debug, Default)]
pub struct Decoded {
    pub bytes: Vec<u8>,
    /// The count of `bytes` at the end of each message.
    pub message_ends: Vec<usize>,
    /// The count of `bytes` at the end of each frame.
    pub frame_ends: Vec<usize>,
    pub blocks: Vec<Block>,
    pub fault: Option<Fault>,
    /// Where the last header or block that was begun starts: the faulty one, if there is a fault.
    pub offset: usize,
    /// The offset and the correct value of each checksum that was reached.
    pub checksums: Vec<(usize, u32)>,
}

/// How a data block was written.
#[derive(Debug)]
pub struct Block {
    pub header_bytes: usize,
    pub flags: u8,
    pub window: usize,
    pub position: usize,
    pub size: usize,
    /// Each symbol, with the first distribution that it was read by.
    pub symbols: Vec<(Name, usize)>,
    pub cases: BTreeSet<dense::Case>,
    pub light_cases: BTreeSet<light::Case>,
    /// The machine of its filter, which is 0 unless the block names one.
    pub machine: u8,
    /// The byte before its header, in a patch.
    pub role: Option<u8>,
}

pub fn decode(stream: &[u8]) -> Decoded {
    Reader::new(stream).stream()
}

pub fn decode_with(stream: &[u8], dictionary: &Dictionary) -> Decoded {
    Reader { dictionary: Some(dictionary), ..Reader::new(stream) }.stream()
}

/// If `verify` is false, every checksum is accepted.
pub fn decode_patch(stream: &[u8], base: &[u8], verify: bool) -> Decoded {
    Reader { base: Some(base), verify, ..Reader::new(stream) }.stream()
}

/// Accepts every checksum, so that the caller can repair them from `checksums`. Past `size_limit` decoded bytes, the
/// stream counts as truncated.
pub fn decode_unverified(stream: &[u8], size_limit: usize) -> Decoded {
    Reader { verify: false, size_limit, ..Reader::new(stream) }.stream()
}

fn require(rule: bool, fault: Fault) -> Result<(), Fault> {
    if rule { Ok(()) } else { Err(fault) }
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| 256 * number + u64::from(byte))
}

/// The header fields of a dense frame.
#[derive(Clone, Copy, Debug)]
pub struct Dense {
    pub table_log: u8,
    pub rank_log: u8,
}

struct Frame {
    dense: Option<Dense>,
    light: Option<Light>,
    names_machines: bool,
    has_checksums: bool,
    part: Option<Part>,
    block_limit: usize,
    window: usize,
    crc: Crc,
    phrases: Phrases,
    message_open: bool,
    is_patch: bool,
    /// How many bytes the frame has decoded to, and how many it has loaded.
    size: usize,
    loaded: usize,
}

struct Reader<'a> {
    stream: &'a [u8],
    at: usize,
    verify: bool,
    size_limit: usize,
    dictionary: Option<&'a Dictionary>,
    base: Option<&'a [u8]>,
    decoded: Decoded,
}

impl<'a> Reader<'a> {
    fn new(stream: &'a [u8]) -> Self {
        let decoded = Decoded::default();
        Self { stream, at: 0, verify: true, size_limit: usize::MAX, dictionary: None, base: None, decoded }
    }

    fn stream(mut self) -> Decoded {
        loop {
            self.decoded.fault = self.frame().err();
            if self.decoded.fault.is_some() || self.at == self.stream.len() {
                return self.decoded;
            }
        }
    }

    fn frame(&mut self) -> Result<(), Fault> {
        let mut frame = self.frame_header(true)?;
        if let Some(part) = frame.part {
            self.parts(frame, part)?;
        } else {
            self.blocks(&mut frame)?;
            require(!frame.message_open, Fault::OpenMessage)?;
        }
        self.decoded.frame_ends.push(self.decoded.bytes.len());
        Ok(())
    }

    /// Reads up to the end of an end marker.
    fn blocks(&mut self, frame: &mut Frame) -> Result<(), Fault> {
        while self.block(frame)? {}
        Ok(())
    }

    /// Returns whether it was a data block.
    fn block(&mut self, frame: &mut Frame) -> Result<bool, Fault> {
        self.decoded.offset = self.at;
        let b = self.byte()?;
        let role = Some(b).filter(|&b| frame.is_patch && (b == patch::EDITS || b == patch::LOADS));
        let b = if role.is_some() { self.byte()? } else { b };
        let (flags, size) = match b {
            0x00..=0xBF => (6, u64::from(b)),
            0xC0..=0xDF => ((b >> 2) & 7, u64::from(b & 3) * 256 + self.number(1)?),
            0xE0..=0xEB => (b & 15, self.number(3)?),
            0xF0..=0xF8 if role.is_none() => return self.end_marker(frame, usize::from(b - 0xF0)).map(|()| false),
            _ => return Err(Fault::ReservedBlockHeader),
        };
        require(role.is_none() || flags & 1 == 0, Fault::ReservedBlockHeader)?;
        self.data_block(frame, role, flags, size as usize)?;
        require(self.decoded.bytes.len() <= self.size_limit, Fault::Truncated)?;
        Ok(true)
    }

    fn frame_header(&mut self, is_first: bool) -> Result<Frame, Fault> {
        self.decoded.offset = self.at;
        for byte in MAGIC {
            require(self.take(1)? == [byte], Fault::Magic)?;
        }
        let version = self.byte()?;
        require(version == 1 || version == 2, Fault::ReservedVersion)?;
        let flags = self.byte()?;
        require(version == 1 || flags < 2 * PATCH, Fault::ReservedFlags)?;
        let (block_log, window) = (self.byte()?, self.number(4)? as usize);
        let mut dense = None;
        if version == 2 && flags & DENSE != 0 {
            dense = Some(Dense { table_log: self.byte()?, rank_log: self.byte()? });
        }
        let id = if version == 2 && flags & DICTIONARY != 0 { Some(self.number(4)? as u32) } else { None };
        let mut part = None;
        if version == 2 && flags & PARTS != 0 {
            part = Some(Part { size: self.number(8)?, number: self.number(8)? });
        }
        let base = if version == 2 && flags & PATCH != 0 { Some((self.number(8)?, self.number(8)?)) } else { None };
        let mut crc = Crc::default();
        crc.take_in(self.since_offset());
        self.checksum(&crc, Fault::HeaderChecksum)?;
        require(version == 2 || flags == 0, Fault::ReservedFlags)?;
        require(flags & DENSE == 0 || flags & LIGHT == 0, Fault::ReservedFlags)?;
        require((12..=if flags & LIGHT != 0 { 18 } else { 19 }).contains(&block_log), Fault::ReservedBlockLog)?;
        require((1..=1 << 30).contains(&window), Fault::ReservedWindow)?;
        require(id.is_none() || flags & (DENSE | LIGHT) != 0, Fault::ReservedFlags)?;
        if let Some(Dense { table_log, rank_log }) = dense {
            require((10..=22).contains(&table_log), Fault::ReservedTableLog)?;
            require((12..=23).contains(&rank_log) && 1 << rank_log <= window.max(4096), Fault::ReservedRankLog)?;
        }
        part.map_or(Ok(()), Part::check)?;
        let dictionary = self.dictionary.filter(|dictionary| Some(dictionary.id) == id);
        // A missing dictionary or base is a fault only at the start of a frame. A later part that names another is misplaced.
        let starts_frame = is_first && part.is_none_or(|part| part.number == 0);
        let lack = |fault| if starts_frame { fault } else { Fault::PartOrder };
        require(id.is_none() || dictionary.is_some(), lack(Fault::Dictionary))?;
        require(base.is_none() || base == self.base.map(|it| (it.len() as u64, patch::hash(it))), lack(Fault::Base))?;
        let has_checksums = flags & NO_CHECKSUMS == 0;
        Ok(Frame {
            dense,
            light: (flags & LIGHT != 0).then(|| dictionary.map(Dictionary::light).unwrap_or_default()),
            names_machines: flags & MACHINES != 0,
            has_checksums,
            part,
            block_limit: 1 << block_log,
            window,
            crc,
            phrases: Phrases::new(window).with_dense(dense).with_dictionary(dictionary),
            message_open: false,
            is_patch: base.is_some(),
            size: 0,
            loaded: 0,
        })
    }

    fn data_block(&mut self, frame: &mut Frame, role: Option<u8>, flags: u8, payload_size: usize) -> Result<(), Fault> {
        require(payload_size <= frame.block_limit, Fault::PayloadOverLimit)?;
        let mut ranges = Vec::new();
        let machine = if frame.names_machines && flags & 1 != 0 { self.byte()? } else { 0 };
        require(machine <= 1, Fault::ReservedMachine)?;
        if (frame.dense.is_some() || frame.light.is_some() || frame.names_machines) && flags & 1 != 0 {
            for _ in 0..self.byte()? {
                ranges.push(self.number(6)?);
            }
        }
        let header = self.since_offset();
        let payload = self.take(payload_size)?;
        require(self.at + 4 <= self.stream.len() || !frame.has_checksums, Fault::Truncated)?;

        let position = frame.phrases.text.len();
        match (flags >> 2, &mut frame.light) {
            (0, _) => frame.phrases.text.extend(payload),
            (coding, Some(light)) => {
                light.block(coding, payload, &mut frame.phrases.text, frame.window, frame.block_limit)?
            }
            (1, None) => frame.phrases.block(&mut Serial::new(payload), frame.block_limit)?,
            (_, None) => frame.phrases.block(&mut Interleaved::new(payload)?, frame.block_limit)?,
        }
        let mut bytes = frame.phrases.text[position..].to_vec();
        if flags & 1 != 0 {
            filter::undo_ranges(&mut bytes, position, machine, &ranges);
        }
        if role == Some(patch::EDITS) {
            let start = frame.part.map_or(0, |part| part.number * part.size) + frame.size as u64;
            bytes = patch::edits(&bytes, self.base.unwrap(), start, frame.block_limit)?;
        } else if role == Some(patch::LOADS) {
            let allowed = frame.window + 16 * frame.size - frame.loaded;
            let loaded = patch::loads(&std::mem::take(&mut bytes), self.base.unwrap(), allowed)?;
            frame.loaded += loaded.len();
            frame.phrases.text.extend(loaded);
        }
        frame.size += bytes.len();
        if frame.has_checksums {
            frame.crc.take_in(&bytes);
        }
        frame.crc.take_in(header);
        frame.crc.take_in(payload);
        if frame.has_checksums {
            self.checksum(&frame.crc, Fault::BlockChecksum)?;
        }
        require(frame.part.is_none_or(|part| frame.size as u64 <= part.size), Fault::PartSize)?;

        self.decoded.bytes.extend(&bytes);
        frame.message_open = flags & 2 == 0;
        if !frame.message_open {
            self.decoded.message_ends.push(self.decoded.bytes.len());
        }
        let (window, symbols) = (frame.window, std::mem::take(&mut frame.phrases.model.symbols));
        let cases = std::mem::take(&mut frame.phrases.model.cases);
        let light_cases = frame.light.as_mut().map(|light| std::mem::take(&mut light.cases)).unwrap_or_default();
        let (header_bytes, size) = (header.len(), bytes.len());
        let block = Block { header_bytes, flags, window, position, size, symbols, cases, light_cases, machine, role };
        self.decoded.blocks.push(block);
        Ok(())
    }

    fn end_marker(&mut self, frame: &mut Frame, size_bytes: usize) -> Result<(), Fault> {
        let size = self.number(size_bytes)?;
        frame.crc.take_in(self.since_offset());
        self.checksum(&frame.crc, Fault::BlockChecksum)?;
        require(size == frame.size as u64, Fault::FrameSize)
    }

    fn checksum(&mut self, crc: &Crc, fault: Fault) -> Result<(), Fault> {
        let found = self.number(4)? as u32;
        self.decoded.checksums.push((self.at - 4, crc.value()));
        require(found == crc.value() || !self.verify, fault)
    }

    fn take(&mut self, count: usize) -> Result<&'a [u8], Fault> {
        let bytes = self.stream.get(self.at..self.at + count).ok_or(Fault::Truncated)?;
        self.at += count;
        Ok(bytes)
    }

    fn byte(&mut self) -> Result<u8, Fault> {
        Ok(self.take(1)?[0])
    }

    fn number(&mut self, bytes: usize) -> Result<u64, Fault> {
        self.take(bytes).map(little_endian)
    }

    fn since_offset(&self) -> &'a [u8] {
        &self.stream[self.decoded.offset..self.at]
    }
}
