//! Each mode measures its codecs on its inputs, and lays out the tables.

pub mod awkward;
pub mod broadcast;
pub mod command;
pub mod files;
pub mod hard;
pub mod long;
pub mod messages;
pub mod pages;
pub mod parts;
pub mod patches;
pub mod reach;
pub mod records;
pub mod server;
pub mod slices;
