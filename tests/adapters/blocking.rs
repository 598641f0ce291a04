//! Driving the async adapters from blocking code on a tokio worker thread.
//!
//! Every few time slices, an adapter yields through `tokio::task::yield_now`. Before tokio 1.44.1, that wake-up was lost
//! inside `block_in_place`, and the adapter hung.

use std::io::{self, Cursor};
use std::sync::mpsc;
use std::time::Duration;

use futures::{SinkExt, TryStreamExt};
use mlz::Options;
use mlz::tokio::{CompressingReader, DecompressingWriter, MessageStream, MlzReader, MlzStream, MlzWriter};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::runtime::{Builder, Handle};
use tokio::task::block_in_place;

/// Sends enough data through each adapter for dozens of time slices.
async fn round_trips() -> io::Result<()> {
    let (options, text) = (Options::new().with_level(1)?, b"to be or not to be, ".repeat(100_000));

    let mut writer = MlzWriter::with_options(Vec::new(), &options);
    writer.write_all(&text).await?;
    writer.shutdown().await?;
    let (packed, mut restored) = (writer.get_ref(), Vec::new());
    MlzReader::new(&packed[..]).read_to_end(&mut restored).await?;
    assert!(restored == text);

    let mut decompressor = DecompressingWriter::new(Vec::new());
    tokio::io::copy(&mut CompressingReader::with_options(&text[..], &options), &mut decompressor).await?;
    decompressor.shutdown().await?;
    assert!(*decompressor.get_ref() == text);

    restored.clear();
    MlzStream::new(Cursor::new(packed.clone())).read_to_end(&mut restored).await?;
    assert!(restored == text);

    let mut wire = Vec::new();
    MessageStream::with_options(&mut wire, &options).send(text.clone().into()).await?;
    assert!(MessageStream::new(&wire[..]).try_next().await?.is_some_and(|message| message == text));
    Ok(())
}

#[test]
fn adapters_finish_when_blocked_on_inside_block_in_place() -> io::Result<()> {
    let (runtime, (sender, receiver)) = (Builder::new_multi_thread().worker_threads(1).build()?, mpsc::channel());
    runtime.spawn(async move { sender.send(block_in_place(|| Handle::current().block_on(round_trips()))) });
    // The timeout only turns a hang into a failure. Dropping the runtime would wait for the thread that hangs.
    let result = receiver.recv_timeout(Duration::from_secs(120));
    runtime.shutdown_background();
    result.expect("the task hung or panicked")
}
