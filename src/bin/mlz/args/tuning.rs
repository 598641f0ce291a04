//! The flags that decide how data is compressed, and the library options that they amount to.

use clap::ArgMatches;
use mlz::index::{Cost, Ladder};
use mlz::{Coding, Options};

use crate::args::flags::{self, last};
use crate::args::window;

/// The tuning flags as they were given. `None` means that the user left the choice to the command.
#[derive(Clone)]
pub struct Tuning {
    pub level: Option<u32>,
    pub coding: Option<Coding>,
    pub window: Option<u64>,
    pub parts: Option<Parts>,
    pub has_ladder: bool,
    has_arm64: bool,
    is_patch: bool,
}

#[derive(Clone, Copy)]
pub enum Parts {
    /// The size of a part, where 0 means the default.
    Of(u64),
    Off,
}

impl Tuning {
    pub fn new(matches: &ArgMatches) -> Self {
        let part_bytes = matches.get_one("parts").copied().unwrap_or(0);
        Self {
            level: last(matches, flags::LEVELS.into_iter().zip(0..)).map(|level: u32| level.max(1)),
            coding: last(matches, [("dense", Coding::Dense), ("light", Coding::Light), ("plain", Coding::Plain)]),
            window: matches.get_one("window").or(matches.get_one("long")).copied(),
            parts: last(matches, [("parts", Parts::Of(part_bytes)), ("no-parts", Parts::Off)]),
            has_ladder: matches.get_flag("ladder"),
            has_arm64: matches.get_flag("arm64"),
            is_patch: matches.contains_id("patch-from"),
        }
    }

    /// Whether the frames get parts only because the dense coding is slow on one thread.
    pub fn implies_parts(&self) -> bool {
        self.parts.is_none() && self.coding == Some(Coding::Dense) && !self.is_patch
    }

    /// The options with the window that was asked for, which is what a decoder given the same flags must accept.
    pub fn unfitted_options(&self) -> mlz::Result<Options> {
        let mut options = self.coding.into_iter().fold(Options::new(), Options::with_coding);
        options = self.level.into_iter().try_fold(options, Options::with_level)?;
        options = self.window.into_iter().try_fold(options, Options::with_window)?;
        if self.has_arm64 {
            options = options.with_arm64(true);
        }
        match self.parts {
            Some(Parts::Of(bytes)) => options.with_parts(bytes),
            _ if self.implies_parts() => options.with_parts(0),
            _ => Ok(options),
        }
    }

    pub fn options(&self) -> mlz::Result<Options> {
        let mut options = self.unfitted_options()?;
        if let Some(bytes) = options.part_size() {
            options = window::fit_window(options, bytes);
        }
        if self.has_ladder {
            options = options.clone().with_ladder(Ladder::new(Cost::Binary, options.window())?);
        }
        Ok(options)
    }
}
