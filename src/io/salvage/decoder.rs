//! The decoder's methods for a stream that is cut or damaged.

use std::num::NonZeroUsize;

use super::loss::Place;
use super::salvage::{Salvage, Strict};
use super::{DecodeStatus, Decoder, Frame};
use crate::budget::Budget;
use crate::error::{Error, Result, Unchecked};
use crate::frame::{BlockHeader, BlockKind, BlockStart, EndedPart, IndexEntry, Sequence, later_frame};
use crate::gap::Gap;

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
        if self.ahead.take().is_some_and(|ahead| ahead.in_part || ahead.has_backlog()) {
            self.failure
                .get_or_insert(Error::misuse("salvage cannot start while threads decode: call it before any input"));
        }
        self.unchecked = Some(Unchecked::Salvaging);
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

    pub(crate) fn is_salvaging(&self) -> bool {
        self.salvage.is_some()
    }

    /// The blocks that would finish the frame or part after its last verified one, or none between frames, and the part
    /// that they would end.
    pub(crate) fn frame_ending(&self) -> (Vec<u8>, Option<EndedPart>) {
        let Some(Frame { header, mut checksum, decoded_bytes, .. }) = self.frame else { return (Vec::new(), None) };
        let empty = BlockHeader { kind: BlockKind::Stored, ends_message: true, filtered: false, payload_bytes: 0 };
        let mut bytes = Vec::new();
        for start in
            self.message_open.then_some(BlockStart::Data(empty)).into_iter().chain([BlockStart::End { decoded_bytes }])
        {
            let begin = bytes.len();
            start.write(&mut bytes);
            checksum = checksum.then(&bytes[begin..]);
            bytes.extend(&checksum.to_bytes()[..start.checksum_bytes(header)]);
        }
        let part = self.sequence.part_offset().map(|offset| {
            let entry = IndexEntry { compressed_bytes: self.total_in + bytes.len() as u64 - offset, checksum };
            EndedPart { header, decoded_bytes, entry }
        });
        (bytes, part)
    }

    pub(super) fn with_later_frame(&self, error: Error, unseen: &[u8]) -> Error {
        error.with_later_frame(|| later_frame(self.total_in - self.gathered.len() as u64, &self.gathered, unseen))
    }
}

impl Strict for Decoder {
    fn step(&mut self, input: &mut &[u8], budget: &mut Budget) -> Result<DecodeStatus> {
        let mut own = self.budget;
        let granted = Budget::new(NonZeroUsize::new(own.bytes().min(budget.bytes()).max(1)));
        self.budget = granted;
        let status = Decoder::step(self, input);
        let work = granted.bytes() - self.budget.bytes();
        budget.spend(work);
        own.spend(work);
        self.budget = own;
        status
    }

    fn check_end(&self) -> Result<()> {
        Decoder::check_end(self)
    }

    fn resume_at(&mut self, offset: u64) {
        Decoder::resume_at(self, offset);
        self.sequence = Sequence::from_any_part();
    }

    fn decoded_bytes(&self) -> u64 {
        self.total_out
    }

    fn place(&self) -> Place {
        match (self.frame, self.ended_part()) {
            (Some(Frame { header, .. }), _) if header.part.is_none() => Place::Elsewhere,
            (Some(Frame { header, decoded_bytes, .. }), _) | (_, Some(EndedPart { header, decoded_bytes, .. })) => {
                Place::InPart { header, decoded_bytes }
            }
            _ if self.sequence.is_between_frames() => Place::BetweenFrames,
            _ => Place::Elsewhere,
        }
    }
}
