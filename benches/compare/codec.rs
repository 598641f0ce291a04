//! The contestants and their settings.

use std::fmt;

use liblzma::stream::{self as lzma, Check, Filters, LzmaOptions};
use mlz::{Coding, Options};

pub const MLZ_1: Mlz = Mlz::level(1);
pub const MLZ_6: Mlz = Mlz::level(6);
pub const MLZ_9: Mlz = Mlz::level(9);
pub const XZ_1: Codec = Codec::Xz(Xz::Preset(1));
pub const XZ_6: Codec = Codec::Xz(Xz::Preset(6));
pub const XZ_9E: Codec = Codec::Xz(Xz::Extreme);
pub const XZ_9E_X86: Codec = Codec::Xz(Xz::ExtremeX86);
pub const ZSTD_3: Codec = Codec::Zstd(3);
pub const ZSTD_19: Codec = Codec::Zstd(19);
pub const BROTLI_11: Codec = Codec::Brotli(11);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Codec {
    Mlz(Mlz),
    Xz(Xz),
    Zstd(i32),
    /// zstd in pure Rust, at the one level that it encodes.
    Ruzstd,
    Brotli(u32),
    Deflate(u32),
    /// Run as a command, with its default blocks of 16 MiB.
    Bzip3,
}

impl Codec {
    pub fn mlz(self) -> Option<Mlz> {
        match self {
            Self::Mlz(mlz) => Some(mlz),
            _ => None,
        }
    }

    /// Whether it allocates through `malloc`, out of sight of Rust's allocator.
    pub fn is_c(self) -> bool {
        matches!(self, Self::Xz(_) | Self::Zstd(_))
    }
}

impl fmt::Display for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mlz(mlz) => mlz.fmt(f),
            Self::Xz(Xz::Preset(level)) => write!(f, "xz-{level}"),
            Self::Xz(Xz::Extreme) => write!(f, "xz-9e"),
            Self::Xz(Xz::ExtremeX86) => write!(f, "xz-9e-x86"),
            Self::Zstd(level) => write!(f, "zstd-{level}"),
            Self::Ruzstd => write!(f, "ruzstd"),
            Self::Brotli(quality) => write!(f, "brotli-{quality}"),
            Self::Deflate(level) => write!(f, "deflate-{level}"),
            Self::Bzip3 => write!(f, "bzip3"),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Mlz {
    pub preset: Preset,
    pub level: u32,
    pub threads: usize,
    pub variant: Variant,
}

/// Options beyond the preset, the level and the threads. To run one, put `MLZ_6.with(variant)` in a list of `roster.rs`.
#[derive(Clone, Copy)]
pub struct Variant {
    /// What follows the level in the codec's name. No two variants share one.
    pub suffix: &'static str,
    pub adjust: fn(Options) -> Options,
    /// What asks the command for the same.
    pub flags: &'static [&'static str],
}

pub const PLAIN: Variant = Variant { suffix: "", adjust: |options| options, flags: &[] };
pub const DENSE: Variant =
    Variant { suffix: "e", adjust: |options| options.with_dense(true), flags: &["-e", "--no-parts"] };
pub const LIGHT: Variant =
    Variant { suffix: "-light", adjust: |options| options.with_coding(Coding::Light), flags: &["--light"] };
/// The command always writes checksums.
pub const DENSE_UNCHECKED: Variant =
    Variant { suffix: "e-nocrc", adjust: |options| options.with_dense(true).with_checksums(false), flags: &[] };

impl PartialEq for Variant {
    fn eq(&self, other: &Self) -> bool {
        self.suffix == other.suffix
    }
}

impl Eq for Variant {}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Preset {
    Files,
    Messages,
    Compact,
}

impl Mlz {
    pub const fn level(level: u32) -> Self {
        Self { preset: Preset::Files, level, threads: 1, variant: PLAIN }
    }

    pub const fn on_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    pub const fn with_preset(self, preset: Preset) -> Self {
        Self { preset, ..self }
    }

    pub const fn with(self, variant: Variant) -> Self {
        Self { variant, ..self }
    }

    pub fn options(self) -> Options {
        let options = match self.preset {
            Preset::Files => Options::new(),
            Preset::Messages => Options::messages(),
            Preset::Compact => Options::compact(),
        };
        let options = options.with_level(self.level).expect("the level is from 1 to 9");
        (self.variant.adjust)(options.with_threads(self.threads))
    }

    /// The same options, for the command.
    pub fn flags(self) -> Vec<String> {
        let variant = self.variant.flags.iter().map(|&flag| flag.into());
        [format!("-{}", self.level), format!("-T{}", self.threads)].into_iter().chain(variant).collect()
    }

    /// The setting of xz, or for the light coding of zstd, that serves the same need on files.
    pub fn rival(self) -> Codec {
        match self.level {
            ..=2 if self.variant == LIGHT => ZSTD_3,
            3 if self.variant == LIGHT => Codec::Zstd(9),
            _ if self.variant == LIGHT => ZSTD_19,
            ..=2 => XZ_1,
            3..=7 => XZ_6,
            8.. => XZ_9E,
        }
    }
}

impl fmt::Display for Mlz {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let suffix = self.variant.suffix;
        match (self.preset, self.threads) {
            (Preset::Compact, _) => {
                write!(f, "mlz-compact{}{suffix}", if suffix.starts_with(char::is_alphabetic) { "-" } else { "" })
            }
            (_, 1) => write!(f, "mlz-{}{suffix}", self.level),
            (_, threads) => write!(f, "mlz-{}{suffix}-T{threads}", self.level),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Xz {
    Preset(u32),
    Extreme,
    ExtremeX86,
}

impl Xz {
    pub fn encoder(self) -> Result<lzma::Stream, lzma::Error> {
        let mut filters = Filters::new();
        if self == Self::ExtremeX86 {
            filters.x86();
        }
        let preset = match self {
            Self::Preset(level) => level,
            Self::Extreme | Self::ExtremeX86 => 9 | lzma::PRESET_EXTREME,
        };
        lzma::Stream::new_stream_encoder(filters.lzma2(&LzmaOptions::new_preset(preset)?), Check::Crc64)
    }
}
