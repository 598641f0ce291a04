//! Sharing a tokio thread with sockets.

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use futures::{SinkExt, TryStreamExt};
use mlz::tokio::{MessageStream, MlzReader, MlzStream, MlzWriter};
use tokio::io::{AsyncReadExt, AsyncWriteExt, copy, repeat, sink};

use crate::loopback::connected;

/// How many turns `work` takes during ten round trips over a socket on its thread.
async fn turns_in_ten_pings<T>(work: impl Future<Output = T> + Send + 'static) -> io::Result<usize> {
    let (mut near, mut far) = connected().await?;
    let turns = Arc::new(AtomicUsize::new(0));
    let counted = turns.clone();
    let worker = tokio::spawn(async move {
        let mut work = pin!(work);
        std::future::poll_fn(|cx| {
            counted.fetch_add(1, Relaxed);
            work.as_mut().poll(cx)
        })
        .await;
    });
    for _ in 0..10 {
        // The read is polled first, so that it has to wait for the runtime to poll the socket.
        futures::future::try_join(far.read_u8(), near.write_u8(1)).await?;
    }
    assert!(!worker.is_finished());
    worker.abort();
    Ok(turns.load(Relaxed))
}

#[tokio::test]
async fn sockets_are_polled_between_any_two_turns() -> io::Result<()> {
    let quick = mlz::Options::new().with_level(1)?;
    let flood = || io::Cursor::new(mlz::compress_with(&[0; 1 << 20], &quick).unwrap().repeat(1000));
    let (mut reader, messages) = (MlzReader::new(flood()), MessageStream::new(flood()));
    let turns = [
        turns_in_ten_pings(async { copy(&mut repeat(7), &mut MlzWriter::new(sink())).await }).await?,
        turns_in_ten_pings(async { MlzStream::new(sink()).write_all(&vec![7; 8 << 20]).await }).await?,
        turns_in_ten_pings(async { MessageStream::new(sink()).send(vec![7; 8 << 20].into()).await }).await?,
        turns_in_ten_pings(async move { while reader.read(&mut [0; 4096]).await.is_ok_and(|count| count > 0) {} })
            .await?,
        turns_in_ten_pings(messages.try_for_each(async |_| Ok(()))).await?,
    ];
    // A task that only wakes itself takes 61 turns for each.
    assert!(turns.iter().all(|turns| (1..=40).contains(turns)), "{turns:?}");
    Ok(())
}
