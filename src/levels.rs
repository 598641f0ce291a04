//! What each level and preset asks of the encoder.

use crate::frame::FrameHeader;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Preset {
    Files,
    Messages,
    Compact,
}

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub header: FrameHeader,
}

impl Plan {
    pub fn new(preset: Preset, level: u32, window_bytes: Option<u32>, _threads: usize) -> Self {
        let window_bytes = window_bytes.unwrap_or(match preset {
            Preset::Files if level == 9 => 32 << 20,
            Preset::Files => 8 << 20,
            Preset::Messages => 256 << 10,
            Preset::Compact => 16 << 10,
        });
        let block_log = (window_bytes.ilog2().saturating_sub(2)).clamp(12, 18) as u8;
        Self { header: FrameHeader { window_bytes, block_log } }
    }
}
