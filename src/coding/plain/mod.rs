//! The plain coding, which `docs/format.md` specifies. Each field of a phrase is a few symbols from adaptive distributions.
//!
//! The model adapts as it goes and sends no tables, which is why a flush costs so little. Short messages and large files
//! want different things from it. In a message every byte counts. In a file, decoding time counts too, and that is set by
//! chains of dependent instructions and by cache misses. So each block chooses:
//!
//! | | a short block | a long block |
//! |---|---|---|
//! | entropy coder | one range coder, which ends within a byte | four rANS states, whose updates overlap |
//! | profile | *rich*: mixing weights adapt, and a token's context includes the byte before it | *lean*: mixing takes plain means, and a token's context includes no byte, so the next match is decoded while the last is still being fetched |
//!
//! Two things were rejected. The rich profile would make large files 1–2% smaller, but they would decode more slowly than
//! with xz. A third context for literals would save about 2% more, mostly by making the parser prefer literals, which are
//! the slowest phrases to decode.

mod contexts;
mod distance;
mod model;
mod prices;
mod read;
mod scheme;
mod survey;
mod write;

pub use scheme::Plain;
