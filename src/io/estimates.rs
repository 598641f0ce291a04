//! The methods of [`Options`] that depend on the encoder's plan: the window, the bounds, and estimates of memory.

use super::threads;
use crate::decode::BlockDecoder;
use crate::encode::{BlockEncoder, Plan};
use crate::parse::ParserPlan;
use crate::patch::{Differ, Patcher};
use crate::{Dictionary, Options};

impl Options {
    /// The encoder's window in bytes.
    pub fn window(&self) -> u64 {
        Plan::of(self).header.window_bytes.into()
    }

    /// The least [window limit](Self::with_window_limit) that accepts what these options write.
    ///
    /// That is the window itself. For the dense coding, tables that are large compared with the window count too. A
    /// patch adds its buffers: 5 MiB by default.
    pub fn window_needed(&self) -> u64 {
        BlockDecoder::window_needed(Plan::of(self).header)
    }

    /// The decoded size of a full part in bytes, if frames have [parts](Self::with_parts).
    pub fn part_size(&self) -> Option<u64> {
        Plan::of(self).header.part.map(|part| part.part_bytes)
    }

    /// The most that `len` bytes can compress to, in one frame with no flush. The result saturates at `usize::MAX`.
    pub fn compress_bound(&self, len: usize) -> usize {
        usize::try_from(BlockEncoder::bound(Plan::of(self).header, len as u64)).unwrap_or(usize::MAX)
    }

    /// An upper estimate of the heap that an encoder holds once its window is full, in bytes.
    ///
    /// With parts it grows with the threads, and the index adds up to 48 bytes for each part. A dictionary is counted in
    /// full, including the memory to build its index, although encoders share it.
    pub fn encoder_memory(&self) -> u64 {
        let plan = Plan::of(self);
        let bytes =
            BlockEncoder::memory(&plan) + self.base().map_or(0, |it| Differ::memory(it, plan.header, plan.patch));
        let bytes = threads::encoder_memory(&plan, bytes);
        let walks_a_tree = matches!(plan.parse.parser, ParserPlan::Optimal(_));
        let shared = self.dictionary().map(|it| it.memory() + it.prepared().text.finder_memory(walks_a_tree) as u64);
        bytes.saturating_add(shared.unwrap_or(0)).saturating_add(self.base().map_or(0, Differ::shared_memory))
    }

    /// An upper estimate of the heap needed to decode what these options write, in bytes.
    ///
    /// No stream needs more than the window limit that accepts it, plus 4 MiB, plus its dictionary. The estimate includes
    /// the dictionary.
    pub fn decoder_memory(&self) -> u64 {
        let header = Plan::of(self).header;
        let bytes = BlockDecoder::memory(header).saturating_add(threads::read_ahead_memory(self, header));
        let spare_bytes = self.window_limit().saturating_sub(BlockDecoder::window_needed(header));
        let cache_bytes = self.base().map_or(0, |base| Patcher::grown_cache_memory(base, spare_bytes) as u64);
        bytes.saturating_add(cache_bytes).saturating_add(self.dictionary().map_or(0, Dictionary::memory))
    }

    /// The options with which a connection decodes. A server holds many connections, so by default the window limit is
    /// lower than for files: it accepts the options' own level and the default level, in the options' own coding.
    pub(crate) fn for_connection(&self) -> Self {
        let own_level = || {
            let mut own = self.clone();
            (own.window_bytes, own.ladder) = (None, None);
            let default = self.base().cloned().into_iter().fold(Self::new(), Self::with_base);
            own.window_needed().max(default.with_coding(self.coding()).window_needed())
        };
        self.clone().with_threads(1).with_window_limit(self.window_limit.unwrap_or_else(own_level))
    }

    /// The options with which a writer reads its own file back. The default window limit must not refuse what it wrote,
    /// and a log may outgrow any size limit.
    pub(crate) fn for_own_frames(&self) -> Self {
        let own = || self.window_limit().max(self.window_needed());
        self.clone().with_threads(1).with_size_limit(u64::MAX).with_window_limit(self.window_limit.unwrap_or_else(own))
    }
}
