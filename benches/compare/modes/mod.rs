//! Each mode chooses codecs and inputs, and lays out the tables.

pub mod command;
pub mod files;
pub mod hard;
pub mod messages;

use std::collections::BTreeSet;

pub fn codec_names() -> BTreeSet<String> {
    files::codecs().chain(messages::codecs()).map(|codec| codec.to_string()).collect()
}
