//! Options.

use std::ffi::c_int;

use mlz_shared::{Choice, Preset, Setting, Status};

use crate::base::Base;
use crate::boundary::{create, destroy, given};
use crate::dictionary::Dictionary;
use crate::status::guard;

/// The level and coding of an encoder, and the limits of a decoder. Encoders and decoders keep a copy.
pub struct Options(pub mlz::Options);

/// Returns the options of `MLZ_PRESET_FILES`. Do not free them.
#[unsafe(no_mangle)]
pub extern "C" fn mlz_default_options() -> *const Options {
    static DEFAULT: Options = Options(Preset::Files.options());
    &raw const DEFAULT
}

/// Creates options with the defaults of `preset`, an `mlz_preset`.
#[unsafe(no_mangle)]
pub extern "C" fn mlz_options_new(preset: c_int, options: Option<&mut *mut Options>) -> Status {
    create(options, || Ok(Options(Preset::from_number(preset)?.options())))
}

#[unsafe(no_mangle)]
pub extern "C" fn mlz_options_free(options: Option<Box<Options>>) {
    destroy(options);
}

/// Sets an `mlz_option`. If the value is invalid, the options stay as they were.
#[unsafe(no_mangle)]
pub extern "C" fn mlz_options_set(options: Option<&mut Options>, option: c_int, value: u64) -> Status {
    guard(|| {
        let options = given(options)?;
        options.0 = Setting::from_number(option)?.apply(options.0.clone(), value)?;
        Ok(())
    })
}

/// Uses `dictionary` for every frame and record. The options keep a reference, so you may free it at once.
#[unsafe(no_mangle)]
pub extern "C" fn mlz_options_set_dictionary(options: Option<&mut Options>, dictionary: Option<&Dictionary>) -> Status {
    guard(|| {
        let options = given(options)?;
        options.0 = options.0.clone().with_dictionary(given(dictionary)?.0.clone());
        Ok(())
    })
}

/// Makes encoders write patches from `base`, and lets decoders apply them. You may free `base` at once.
#[unsafe(no_mangle)]
pub extern "C" fn mlz_options_set_base(options: Option<&mut Options>, base: Option<&Base>) -> Status {
    guard(|| {
        let options = given(options)?;
        options.0 = options.0.clone().with_base(given(base)?.0.clone());
        Ok(())
    })
}
