//! Dictionaries.

use std::ffi::c_void;

use mlz_shared::Status;

use crate::boundary::{bytes, create, destroy, given};
use crate::status::guard;

/// Content and a trained model that both sides know in advance. It contains pieces of its training samples.
pub struct Dictionary(pub mlz::Dictionary);

/// Loads a dictionary from the contents of its file, as `mlz --train` and `mlz_dictionary_save` write it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mlz_dictionary_load(
    file: *const c_void,
    size: usize,
    dictionary: Option<&mut *mut Dictionary>,
) -> Status {
    // SAFETY: the header's rules.
    create(dictionary, || Ok(Dictionary(mlz::Dictionary::from_bytes(unsafe { bytes(file, size) }?)?)))
}

/// Creates a dictionary from up to 8 MiB of any bytes, without training.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mlz_dictionary_from_text(
    text: *const c_void,
    size: usize,
    dictionary: Option<&mut *mut Dictionary>,
) -> Status {
    // SAFETY: the header's rules.
    create(dictionary, || Ok(Dictionary(mlz::Dictionary::from_text(unsafe { bytes(text, size) }?)?)))
}

#[unsafe(no_mangle)]
pub extern "C" fn mlz_dictionary_free(dictionary: Option<Box<Dictionary>>) {
    destroy(dictionary);
}

/// Gets the number by which frames and records identify the dictionary.
#[unsafe(no_mangle)]
pub extern "C" fn mlz_dictionary_id(dictionary: Option<&Dictionary>, id: Option<&mut u32>) -> Status {
    guard(|| {
        *given(id)? = given(dictionary)?.0.id();
        Ok(())
    })
}

#[cfg(feature = "full")]
mod training {
    use std::ffi::{c_int, c_void};

    use mlz_shared::{Choice, Coding, Failure, Status};

    use super::Dictionary;
    use crate::boundary::{NO_MEMORY, Output, bytes, create, given, items};
    use crate::status::guard;

    /// Trains a dictionary with up to `text_size` bytes of text for an `mlz_coding`, dense or light.
    ///
    /// The `count` samples are concatenated in `samples`, and `sizes` lists their sizes. 64 KiB of text and a few
    /// thousand samples suit most data.
    #[unsafe(no_mangle)]
    pub unsafe extern "C" fn mlz_dictionary_train(
        coding: c_int,
        samples: *const c_void,
        sizes: *const usize,
        count: usize,
        text_size: usize,
        dictionary: Option<&mut *mut Dictionary>,
    ) -> Status {
        create(dictionary, || {
            // SAFETY: the header's rules.
            let sizes = unsafe { items(sizes, count) }?;
            // SAFETY: the header's rules. A sum that saturates is refused.
            let mut rest = unsafe { bytes(samples, sizes.iter().fold(0, |sum, &size| size.saturating_add(sum))) }?;
            let mut each = Vec::new();
            each.try_reserve_exact(count).map_err(|_| NO_MEMORY)?;
            each.extend(sizes.iter().filter_map(|&size| rest.split_off(..size)));
            Ok(Dictionary(mlz::Dictionary::train_for(Coding::from_number(coding)?.into(), &each, text_size)?))
        })
    }

    /// Writes the dictionary's file. `*size` is set to the file's size even if it exceeds `capacity`.
    #[unsafe(no_mangle)]
    pub unsafe extern "C" fn mlz_dictionary_save(
        dictionary: Option<&Dictionary>,
        output: *mut c_void,
        capacity: usize,
        size: Option<&mut usize>,
    ) -> Status {
        guard(|| {
            let (file, mut output) =
                (given(dictionary)?.0.to_bytes(), Output { data: output, size: capacity, position: 0 });
            *given(size)? = file.len();
            // SAFETY: the header's rules.
            if unsafe { output.sink() }?(&file)? < file.len() {
                return Err(Failure::Binding(Status::ShortOutput, "the output is too short for the dictionary"));
            }
            Ok(())
        })
    }
}
