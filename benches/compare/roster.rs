//! Which codecs run in each mode.

use std::collections::BTreeSet;

use mlz::index::{Cost, Ladder};

use crate::codec::{
    BROTLI_11, Codec, DENSE, DENSE_UNCHECKED, LIGHT, MLZ_1, MLZ_6, MLZ_9, Mlz, Preset, Variant, XZ_1, XZ_6, XZ_9E,
    XZ_9E_X86, ZSTD_3, ZSTD_19,
};

/// What runs on files beside the nine levels.
const FILE_SETTINGS: &[Mlz] = &[
    MLZ_6.on_threads(2),
    MLZ_9.on_threads(2),
    MLZ_6.with(LADDER),
    MLZ_1.with(DENSE),
    MLZ_6.with(DENSE),
    MLZ_9.with(DENSE),
];

const LADDER: Variant = Variant {
    suffix: "-ladder",
    adjust: |options| {
        let ladder = Ladder::new(Cost::Binary, options.window()).expect("the window is in range");
        options.with_ladder(ladder)
    },
    flags: &["--ladder"],
};

const LIGHT_LEVELS: [u32; 4] = [1, 3, 6, 9];

pub const MESSAGE_SETTINGS: &[Mlz] = &[
    MLZ_1.with_preset(Preset::Messages),
    Mlz::level(2).with_preset(Preset::Messages),
    Mlz::level(3).with_preset(Preset::Messages),
    Mlz::level(4).with_preset(Preset::Messages),
    Mlz::level(5).with_preset(Preset::Messages),
    MLZ_6.with_preset(Preset::Compact),
    MLZ_6.with_preset(Preset::Messages),
    MLZ_9.with_preset(Preset::Messages),
    MLZ_6.with_preset(Preset::Compact).with(DENSE),
    MLZ_6.with_preset(Preset::Messages).with(DENSE),
    MLZ_6.with_preset(Preset::Messages).with(DENSE_UNCHECKED),
    MLZ_1.with_preset(Preset::Messages).with(LIGHT),
    MLZ_6.with_preset(Preset::Messages).with(LIGHT),
];

pub const COMMAND_SETTINGS: &[Mlz] = &[MLZ_1, MLZ_6, MLZ_6.on_threads(2), MLZ_9];

const LONG: Variant = Variant {
    suffix: "-long",
    adjust: |options| options.with_window(1 << 27).expect("the window is in range"),
    flags: &["--long"],
};

pub const REACH_SETTINGS: &[Mlz] = &[Mlz { variant: LONG, ..MLZ_1 }, MLZ_6, Mlz { variant: LONG, ..MLZ_6 }];
pub const ZSTD_LONG_LEVELS: [u32; 2] = [3, 19];

pub const RIVALS: [Codec; 3] = [XZ_1, XZ_6, XZ_9E];

pub fn levels() -> impl Iterator<Item = Mlz> {
    (1..=9).map(Mlz::level)
}

/// Each level with its dense twin.
pub fn awkward() -> impl Iterator<Item = Codec> {
    levels().flat_map(|mlz| [mlz, mlz.with(DENSE)]).map(Codec::Mlz).chain([XZ_6, XZ_9E])
}

/// Rivals are neighbours, so that they run at nearly the same time.
pub fn files() -> impl Iterator<Item = Codec> {
    let with_rivals = RIVALS.into_iter().flat_map(|rival| {
        let settings = levels().chain(FILE_SETTINGS.iter().copied());
        settings.filter(move |mlz| mlz.rival() == rival).map(Codec::Mlz).chain([rival])
    });
    let others = [Codec::Ruzstd, Codec::Brotli(5), Codec::Brotli(9), BROTLI_11, Codec::Deflate(6)];
    with_rivals.chain([XZ_9E_X86, Codec::Bzip3]).chain(slices()).chain(others)
}

pub fn slices() -> impl Iterator<Item = Codec> {
    let [one, three, six, nine] = LIGHT_LEVELS.map(|level| Codec::Mlz(Mlz::level(level).with(LIGHT)));
    [one, ZSTD_3, three, Codec::Zstd(9), six, ZSTD_19, nine].into_iter()
}

pub fn pages() -> impl Iterator<Item = Codec> {
    let [one, two, six] = [MLZ_1, Mlz::level(2), MLZ_6].map(|mlz| Codec::Mlz(mlz.with(LIGHT)));
    [one, two, ZSTD_3, six, ZSTD_19].into_iter()
}

pub fn messages() -> impl Iterator<Item = Codec> {
    let peers = [ZSTD_19, ZSTD_3, XZ_1, XZ_6, Codec::Brotli(5), Codec::Brotli(9), BROTLI_11, Codec::Deflate(6)];
    MESSAGE_SETTINGS.iter().copied().map(Codec::Mlz).chain(peers)
}

pub fn records() -> impl Iterator<Item = Codec> {
    let levels = [1, 2, 3, 6, 9].map(|level| Codec::Mlz(Mlz::level(level).with_preset(Preset::Messages)));
    levels.into_iter().chain([ZSTD_19, Codec::Zstd(9), ZSTD_3])
}

pub fn names() -> BTreeSet<String> {
    let command = COMMAND_SETTINGS.iter().chain(REACH_SETTINGS).copied().map(Codec::Mlz);
    let zstd_long = ZSTD_LONG_LEVELS.map(|level| format!("zstd-{level}-long"));
    files()
        .chain(pages())
        .chain(messages())
        .chain(records())
        .chain(awkward())
        .chain(command)
        .map(|codec| codec.to_string())
        .chain(zstd_long)
        .collect()
}
