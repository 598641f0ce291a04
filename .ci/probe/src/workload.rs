//! The decoding that is measured.

use mlz::{Coding, Decoder, MessageCompressor, MessageDecompressor, Options, Result};

#[derive(Clone, Copy)]
pub struct Kind {
    coding: Coding,
    /// Whether each line is a message, or the whole file one frame.
    messages: bool,
}

impl Kind {
    pub fn named(name: &str) -> Result<Self, String> {
        match name {
            "file" => Ok(Self { coding: Coding::Plain, messages: false }),
            "dense-file" => Ok(Self { coding: Coding::Dense, messages: false }),
            "messages" => Ok(Self { coding: Coding::Plain, messages: true }),
            "dense-messages" => Ok(Self { coding: Coding::Dense, messages: true }),
            "light-file" => Ok(Self { coding: Coding::Light, messages: false }),
            "light-messages" => Ok(Self { coding: Coding::Light, messages: true }),
            _ => Err(format!("{name} is no kind")),
        }
    }

    fn options(self) -> Options {
        if self.messages { Options::messages() } else { Options::new() }.with_coding(self.coding)
    }

    pub fn pack(self, file: &[u8]) -> Result<Vec<u8>> {
        if self.messages { as_messages(file, &self.options()) } else { mlz::compress_with(file, &self.options()) }
    }

    /// Decodes and verifies what [`pack`](Self::pack) gave, and returns its size.
    pub fn unpack(self, mut packed: &[u8]) -> Result<u64> {
        if self.messages {
            let mut decompressor = MessageDecompressor::with_options(&self.options());
            while decompressor.next_message(&mut packed)?.is_some() {}
            return decompressor.finish().map(|()| decompressor.total_out());
        }
        let mut decoder = Decoder::new();
        loop {
            let (taken, status) = decoder.decode(packed)?;
            packed = &packed[taken..];
            decoder.consume(usize::MAX);
            if status == mlz::DecodeStatus::NeedsInput {
                return decoder.finish().map(|()| decoder.total_out());
            }
        }
    }
}

/// One frame, in which each line of `text` is a message.
pub fn as_messages(text: &[u8], options: &Options) -> Result<Vec<u8>> {
    let (mut compressor, mut packed) = (MessageCompressor::with_options(options), Vec::new());
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        packed.extend(compressor.compress(line)?);
    }
    packed.extend(compressor.finish()?);
    Ok(packed)
}
