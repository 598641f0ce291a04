//! Rewriting machine code so that it repeats. Codings and parsers see only the filtered bytes.

mod chooser;
mod ranges;
mod x86;

pub(crate) use chooser::FilterChooser;
pub(crate) use ranges::Ranges;
