//! docs/format-dictionary.md: "The dictionary file" and "Records".

use std::array::from_fn;

use super::coders::Serial;
use super::crc::Crc;
use super::dense::Mix;
use super::light::Light;
use super::light::preset_tables::{self, Set};
use super::model::Name;
use super::phrases::Phrases;
use super::{Dense, Frame, Reader, little_endian};

/// The block sizes of records.
const DENSE_LIMIT: usize = 1 << 14;
const LIGHT_LIMIT: usize = 1 << 17;
const WEIGHTS: [i32; 16] = [1024, 724, 512, 362, 256, 181, 128, 91, 64, 45, 32, 23, 16, 11, 8, 4];

#[derive(Default)]
pub struct Dictionary {
    pub id: u32,
    pub text: Vec<u8>,
    /// `None` if there is no model.
    model_log: Option<u8>,
    pub mixers: Vec<StoredMixer>,
    pub distributions: Vec<(Name, [i32; 16])>,
    /// In order of decreasing count.
    pub histograms: Vec<StoredHistogram>,
    /// Empty unless the version is 2.
    presets: Vec<Set>,
}

pub struct StoredMixer {
    pub name: Mix,
    pub bias: [i32; 16],
    pub rate: i32,
    pub weight: Vec<[i32; 8]>,
}

pub struct StoredHistogram {
    pub bucket: usize,
    pub check: u16,
    pub count: u8,
    pub bound: [u16; 17],
}

fn crc(bytes: &[u8]) -> u32 {
    let mut crc = Crc::default();
    crc.take_in(bytes);
    crc.value()
}

fn require(rule: bool) -> Option<()> {
    rule.then_some(())
}

fn number(rest: &mut &[u8], bytes: usize) -> Option<usize> {
    Some(little_endian(rest.split_off(..bytes)?) as usize)
}

fn shorts<const N: usize>(rest: &mut &[u8]) -> Option<[i32; N]> {
    let bytes = rest.split_off(..2 * N)?;
    Some(from_fn(|i| i16::from_le_bytes([bytes[2 * i], bytes[2 * i + 1]]).into()))
}

impl Dictionary {
    /// `None` if the file breaks any rule.
    pub fn parse(file: &[u8]) -> Option<Self> {
        let (content, &id) = file.split_last_chunk()?;
        let (id, rest) = (u32::from_le_bytes(id), &mut content.strip_prefix(&[0xAD, 0x4D, 0x4C, 0x44])?);
        let (version, n) = (number(rest, 1)?, number(rest, 4)?);
        require(id == crc(content) && (1..=2).contains(&version) && n <= 1 << 23)?;
        let mut dictionary = Self { id, text: rest.split_off(..n)?.to_vec(), ..Self::default() };
        if version == 2 {
            return Some(Self { presets: preset_tables::parse(rest)?, ..dictionary });
        }
        match number(rest, 1)? {
            0 => {}
            log @ 10..=18 => {
                dictionary.model_log = Some(log as u8);
                dictionary.read_mixers(rest)?;
                dictionary.read_distributions(rest)?;
                dictionary.read_histograms(rest, log)?;
            }
            _ => return None,
        }
        rest.is_empty().then_some(dictionary)
    }

    /// The state that a light frame starts with.
    pub fn light(&self) -> Light {
        Light::new(&self.presets, &self.text)
    }

    /// The state that a light record starts with.
    pub fn light_record(&self) -> Light {
        Light::new(if self.presets.is_empty() { &preset_tables::BUILT_IN } else { &self.presets }, &self.text)
    }

    pub fn model_log(&self) -> u8 {
        self.model_log.unwrap_or(14)
    }

    fn read_mixers(&mut self, rest: &mut &[u8]) -> Option<()> {
        let literals = (0..4).flat_map(|last| [Mix::High(last), Mix::Low(last, 0), Mix::Low(last, 1)]);
        let tails = (0..4).flat_map(|escape| (0..4).map(move |way| Mix::LengthTail(way, escape)));
        let lengths = (0..4).map(Mix::Length).chain(tails).chain((0..4).map(Mix::LengthLow));
        for name in (0..4).map(Mix::Token).chain(literals).chain(lengths) {
            let (bias, [rate]) = (shorts(rest)?, shorts(rest)?);
            require(bias.iter().all(|bias| bias.abs() <= 16384) && (0..=24000).contains(&rate))?;
            let weight = (0..5).map(|_| Some(shorts(rest)?.map(|high| high << 16))).collect::<Option<_>>()?;
            self.mixers.push(StoredMixer { name, bias, rate, weight });
        }
        Some(())
    }

    fn read_distributions(&mut self, rest: &mut &[u8]) -> Option<()> {
        let ranks = (0..3).flat_map(|group| (0..25).map(move |count_bits| Name::Rank(group, count_bits)));
        let distances = (0..4).map(Name::Distance).chain((0..19).map(Name::DistanceLow));
        for name in [Name::Profile, Name::RepIndex].into_iter().chain(ranks).chain(distances) {
            let stored = shorts(rest)?;
            require((1..=8192).contains(&-stored[0]) && stored[1] > 0 && (2..16).all(|i| stored[i] > stored[i - 1]))?;
            self.distributions.push((name, stored));
        }
        Some(())
    }

    fn read_histograms(&mut self, rest: &mut &[u8], log: usize) -> Option<()> {
        let mut bucket = 0;
        for _ in 0..number(rest, 4).filter(|&count| count <= 1 << log)? {
            let long_gaps = rest.iter().take_while(|&&gap| gap == 255).count();
            bucket += rest.split_off(..=long_gaps)?.iter().map(|&gap| usize::from(gap)).sum::<usize>();
            let (packed, first, mut weight) = (number(rest, 2)?, number(rest, 1)?, [0; 16]);
            weight[first % 16] = 1024;
            for &other in rest.split_off(..first / 16)? {
                require(weight[usize::from(other % 16)] == 0)?;
                weight[usize::from(other % 16)] = WEIGHTS[usize::from(other / 16)];
            }
            let (check, count) = ((packed >> 7) as u16, (packed % 128) as u8);
            require(bucket < (1 << log) / 2 && count != 0)?;
            let (floor, below) = (2048 / (2 * i32::from(count) + 1), |i: usize| weight[..i].iter().sum::<i32>());
            let bound = from_fn(|i| (i as i32 * floor + (32768 - 16 * floor) * below(i) / below(16)) as u16);
            self.histograms.push(StoredHistogram { bucket, check, count, bound });
        }
        self.histograms.sort_by_key(|histogram| 127 - histogram.count);
        Some(())
    }

    /// The value of a record, or `None` if it breaks any rule. The default dictionary stands for none.
    pub fn record(&self, record: &[u8], has_checksum: bool) -> Option<Vec<u8>> {
        let (body, checksum) = record.split_at(record.len().checked_sub(if has_checksum { 4 } else { 0 })?);
        require(!has_checksum || little_endian(checksum) as u32 == crc(body) ^ self.id)?;
        let (window, dense) = (1 << 20, Some(Dense { table_log: self.model_log(), rank_log: 18 }));
        let phrases = |dense| Phrases::new(window).with_dense(dense).with_dictionary(Some(self));
        let blocks = |stream, dense: Option<Dense>| {
            let frame = Frame {
                light: dense.is_none().then(|| self.light_record()),
                names_machines: false,
                dense,
                has_checksums: false,
                part: None,
                block_limit: if dense.is_some() { DENSE_LIMIT } else { LIGHT_LIMIT },
                window,
                crc: Crc::default(),
                phrases: phrases(dense),
                message_open: true,
                is_patch: false,
                size: 0,
                loaded: 0,
            };
            Reader::new(stream).record(frame)
        };
        let light = |coding, payload| {
            let mut text = Vec::new();
            self.light_record().block(coding, payload, &mut text, window, LIGHT_LIMIT).ok().map(|()| text)
        };
        match body {
            [] => None,
            [0xFF, value @ ..] => Some(value.to_vec()),
            [0xFE, 0xF9, stream @ ..] => blocks(stream, None),
            [0xFE, 0xFA, payload @ ..] => light(1, payload),
            [0xFE, 0xFB, payload @ ..] => light(2, payload),
            [0xFE, stream @ ..] => blocks(stream, dense),
            [0xFC, payload @ ..] => {
                let mut phrases = phrases(dense);
                phrases.quick_block(&mut Serial::new(payload), DENSE_LIMIT).ok().map(|()| phrases.text)
            }
            [..0xFC, ..] if !self.presets.is_empty() => light(1, body),
            [0xFD, payload @ ..] | payload => {
                let mut phrases = phrases(dense);
                phrases.bare_block(&mut Serial::new(payload), DENSE_LIMIT).ok().map(|()| phrases.text)
            }
        }
    }
}

impl Reader<'_> {
    fn record(mut self, mut frame: Frame) -> Option<Vec<u8>> {
        while frame.message_open {
            require(self.block(&mut frame) == Ok(true))?;
        }
        (self.at == self.stream.len()).then_some(self.decoded.bytes)
    }
}
