//! Adapts the options to one input: its length, its likeness to a patch's base, and the memory that it will need.

use std::fs::Metadata;

use mlz::{Base, Coding, Options};

use crate::args::{Mode, Settings, window};
use crate::files::Input;
use crate::jobs::hint;
use crate::text::Failure;

pub struct Fitted {
    pub options: Options,
    /// The whole input as a compressed frame, if choosing the options has already produced it. The input is not
    /// consumed.
    pub frame: Option<Vec<u8>>,
}

/// Chooses the options for `input`, and warns if reading the result will need a higher memory limit. Unless the input
/// `is_live`, this may wait for the first chunk of a pipe.
pub fn to_input(input: &mut Input, is_live: bool, settings: &Settings) -> Result<Fitted, Failure> {
    let mut fitted = Fitted { options: settings.options.clone(), frame: None };
    if settings.mode == Mode::Compress {
        if let Some(metadata) = &input.metadata {
            fitted.options = window::fit_window(fitted.options, metadata.len());
        }
        // The limit on memory was fitted to the light coding.
        if settings.has_implied_light && !is_live && settings.budget.compress_limit == u64::MAX {
            let sample = input.sample()?;
            input.is_short()?;
            let coding = patch_coding(&sample, input.buffered(), &fitted.options)
                .map_err(|error| Failure::data(&input.name, &error, settings.memory_limit))?;
            fitted.options = fitted.options.with_coding(coding);
        }
    }
    fit_to_system(&mut fitted.options, input, is_live, settings)?;
    if settings.mode == Mode::Compress && settings.tuning.implies_parts() && !is_live && input.is_short()? {
        fitted = to_short_input(input.buffered(), fitted.options, settings)
            .map_err(|error| Failure::data(&input.name, &error, settings.memory_limit))?;
    }
    hint::suggest_parts(input, &fitted.options, settings);
    if let Some(needed) = window::needed_limit(&fitted.options) {
        let (name, flag) = (&input.name, needed.flag());
        settings.warn(format_args!("{name}: decompressing will need {flag}, or the same --long or --window"));
    }
    Ok(fitted)
}

/// Lowers the threads and the window to fit `ulimit` and the cgroup, and warns if that changes the output.
fn fit_to_system(options: &mut Options, input: &mut Input, is_live: bool, settings: &Settings) -> Result<(), Failure> {
    if settings.budget.fits_system(options, None) {
        return Ok(());
    }
    let input_bytes = match input.metadata.as_ref().map(Metadata::len) {
        // The input's length says nothing about how much a patch loads from its base, or how much --repair decodes.
        _ if settings.patch_from.is_some() || settings.mode == Mode::Repair => None,
        // Files under /proc claim to be empty.
        Some(len @ 1..) => Some(len),
        _ if !is_live && input.is_short()? => Some(input.buffered().len() as u64),
        _ => None,
    };
    if let Some(warning) = settings.budget.fit_to_system(options, input_bytes) {
        settings.warn(format_args!("{}: {warning}", input.name));
    }
    Ok(())
}

/// Chooses the coding for a patch, from a `sample` of pieces from all over the input and from the input's `start`.
///
/// The light coding is faster to apply, and about as small if the base helps. Otherwise the patch is much like an ordinary
/// file, and gets the plain coding if that is smaller. The start is tried separately because it keeps its offset. Numbers
/// that have all changed a little have no exact match, so they line up with the base only at their own offset.
fn patch_coding(sample: &[u8], start: &[u8], light: &Options) -> mlz::Result<Coding> {
    if base_helps(sample, light)? || base_helps(start, light)? {
        return Ok(Coding::Light);
    }
    let alone = light.clone().without_parts().with_base(Base::new([]));
    let size = |coding| mlz::compress_with(sample, &alone.clone().with_coding(coding)).map(|frame| frame.len());
    Ok(if size(Coding::Plain)? < size(Coding::Light)? { Coding::Plain } else { Coding::Light })
}

/// Whether the base saves an eighth on `sample`.
fn base_helps(sample: &[u8], options: &Options) -> mlz::Result<bool> {
    let quick = options.clone().with_level(1)?.without_parts();
    let with = mlz::compress_with(sample, &quick)?.len();
    let without = mlz::compress_with(sample, &quick.with_base(Base::new([])))?.len();
    Ok(with <= without - without / 8)
}

/// Adapts the options of `-e` to a short `text`, which is all of the input.
///
/// On a few kilobytes, parts cost more than the dense coding saves. Its model may also have too little to learn from, so
/// the plain coding is tried as well.
pub fn to_short_input(text: &[u8], options: Options, settings: &Settings) -> mlz::Result<Fitted> {
    let dense = options.without_parts();
    if settings.dictionary_path.is_some() {
        return Ok(Fitted { options: dense, frame: None });
    }
    let plain = dense.clone().with_coding(Coding::Plain);
    let (dense, plain) = ((mlz::compress_with(text, &dense)?, dense), (mlz::compress_with(text, &plain)?, plain));
    let (frame, options) = if plain.0.len() < dense.0.len() { plain } else { dense };
    Ok(Fitted { options, frame: Some(frame) })
}
