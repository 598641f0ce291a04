//! Checks the decoder against docs/format.md, on good, bad and damaged streams.

mod agreement;
mod builder;
mod codings;
mod compare;
mod damage;
#[path = "../support/data.rs"]
mod data;
mod dense;
mod dictionaries;
mod farthest;
mod faults;
mod fixtures;
#[path = "../support/heap.rs"]
mod heap;
mod indexes;
mod light;
mod limits;
mod machines;
mod page;
mod parts;
mod patches;
mod random;
mod ranges;
mod reference;
mod salvage;
mod script;
mod unchecked;

use mlz::Coding;

const CODINGS: [Coding; 3] = [Coding::Plain, Coding::Dense, Coding::Light];
