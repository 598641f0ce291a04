//! The decoder's methods for a stream that is cut or damaged.

use alloc::{boxed::Box, vec::Vec};

use super::{Gap, Salvage};
use crate::error::Unchecked;
use crate::io::Decoder;

impl Decoder {
    /// Makes the decoder go on after a cut or damage, from the next frame or part that verifies. Call it before any input.
    ///
    /// It still releases only verified bytes, and takes linear time. What it skips is no error, but a [`Gap`] for
    /// [`take_gaps`](Self::take_gaps), so a message may be left without its end. Limits and lack of memory remain errors.
    /// The search cannot tell a frame that was appended from one inside the data, as in an archive of `.mlz` files.
    /// A frame [without checksums](crate::Options::with_checksums) is a gap, whatever the options allow.
    ///
    /// ```
    /// use mlz::{DecodeStatus, Decoder};
    ///
    /// let (first, second) = (mlz::compress(b"to be")?, mlz::compress(b" or not to be")?);
    /// let joined = [&first[..first.len() - 3], &second].concat();
    /// let (mut decoder, mut input, mut text) = (Decoder::new().salvage(), &joined[..], Vec::new());
    /// loop {
    ///     if input.is_empty() {
    ///         decoder.end_input();
    ///     }
    ///     let (taken, status) = decoder.decode(input)?;
    ///     text.extend_from_slice(decoder.output());
    ///     decoder.consume(decoder.output().len());
    ///     if input.is_empty() && status == DecodeStatus::NeedsInput {
    ///         break;
    ///     }
    ///     input = &input[taken..];
    /// }
    /// assert_eq!(text, b"to be or not to be");
    /// assert_eq!(decoder.take_gaps()[0].end(), first.len() as u64 - 3);
    /// # Ok::<(), mlz::Error>(())
    /// ```
    #[must_use]
    pub fn salvage(mut self) -> Self {
        let offset = self.total_in();
        #[cfg(not(any(target_os = "none", mlz_no_std)))]
        if self.ahead.take().is_some_and(|ahead| ahead.in_part || ahead.has_backlog()) {
            self.core.failure.get_or_insert(crate::Error::misuse(
                "salvage cannot start while threads decode: call it before any input",
            ));
        }
        self.core.unchecked = Some(Unchecked::Salvaging);
        self.salvage.get_or_insert_with(|| Box::new(Salvage::starting_at(offset)));
        self
    }

    /// Tells a salvaging decoder that no more input will come. Then call [`decode`](Self::decode) until it needs input.
    ///
    /// Whole frames may lie among the bytes that it took for a block that was cut, and only now can it know.
    pub fn end_input(&mut self) {
        if let Some(salvage) = &mut self.salvage {
            salvage.end_input();
        }
    }

    /// The gaps that salvage has skipped since the last call, in order.
    ///
    /// A gap is here by the time that the first bytes after it are released.
    pub fn take_gaps(&mut self) -> Vec<Gap> {
        self.salvage.as_mut().map_or_else(Vec::new, |salvage| salvage.take_gaps())
    }
}
