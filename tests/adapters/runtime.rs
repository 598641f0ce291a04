//! Sharing a tokio thread with sockets and with other tasks.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::Poll;

use futures::future::{BoxFuture, join};
use futures::{FutureExt, SinkExt, TryStreamExt};
use mlz::Options;
use mlz::tokio::{CompressingReader, DecompressingWriter, MessageStream, MlzReader, MlzStream, MlzWriter};
use tokio::io::{AsyncReadExt, AsyncWriteExt, copy, repeat, sink};
use tokio::task::JoinHandle;

use crate::loopback::connected;

type Work = BoxFuture<'static, ()>;

fn work<T: 'static>(future: impl Future<Output = T> + Send + 'static) -> Work {
    future.map(drop).boxed()
}

/// Each keeps an adapter busy for thousands of slices, and never waits for anything.
fn loads() -> Vec<Work> {
    let quick = Options::new().with_level(1).unwrap();
    let flood = || io::Cursor::new(mlz::compress_with(&[0; 1 << 20], &quick).unwrap().repeat(1000));
    let (mut reader, mut packed, messages) = (MlzReader::new(flood()), flood(), MessageStream::new(flood()));
    let write = || async { copy(&mut repeat(7), &mut MlzWriter::new(sink())).await };
    vec![
        work(write()),
        work(async { MlzStream::new(sink()).write_all(&vec![7; 8 << 20]).await }),
        work(async { MessageStream::new(sink()).send(vec![7; 8 << 20].into()).await }),
        work(async { copy(&mut CompressingReader::new(repeat(7)), &mut Vec::new()).await }),
        work(async move { while reader.read(&mut [0; 4096]).await.is_ok_and(|count| count > 0) {} }),
        work(async move { copy(&mut packed, &mut DecompressingWriter::new(sink())).await }),
        work(messages.try_for_each(async |_| Ok(()))),
        // When one half wakes the task, that must not cancel the other half's wait for the I/O poll.
        work(join(write(), async move { join(tokio::task::yield_now(), write()).await })),
    ]
}

fn spawn_counted(mut work: Work, polls: &Arc<AtomicUsize>) -> JoinHandle<()> {
    let polls = polls.clone();
    tokio::spawn(std::future::poll_fn(move |cx| {
        polls.fetch_add(1, Relaxed);
        work.poll_unpin(cx)
    }))
}

/// How many slices the `loads` take together during ten round trips over a socket on their thread.
async fn slices_in_ten_pings(loads: Vec<Work>) -> io::Result<usize> {
    let ((mut near, mut far), slices) = (connected().await?, Arc::default());
    let workers = Vec::from_iter(loads.into_iter().map(|load| spawn_counted(load, &slices)));
    for _ in 0..10 {
        // The read is polled first, so that it has to wait for the runtime to poll the socket.
        futures::future::try_join(far.read_u8(), near.write_u8(1)).await?;
    }
    assert!(!workers.iter().any(JoinHandle::is_finished));
    workers.iter().for_each(JoinHandle::abort);
    Ok(slices.load(Relaxed))
}

#[tokio::test]
async fn sockets_are_polled_every_few_slices_however_many_adapters_there_are() -> io::Result<()> {
    // A task that only wakes itself is polled 61 times for each ping.
    for (index, load) in loads().into_iter().enumerate() {
        let slices = slices_in_ten_pings(vec![load]).await?;
        assert!((1..=100).contains(&slices), "{slices} slices of load {index}");
    }
    let mut slow = MlzWriter::with_options(sink(), &Options::new().with_level(7)?);
    let slices = slices_in_ten_pings(vec![work(async move { copy(&mut repeat(7), &mut slow).await })]).await?;
    assert!((1..=50).contains(&slices), "{slices} long slices");
    let slices = slices_in_ten_pings(loads()).await?;
    assert!(slices <= 100 + 10 * loads().len(), "{slices} slices");
    Ok(())
}

#[tokio::test]
async fn two_busy_neighbours_get_two_to_eight_polls_for_each_slice() {
    const SLICES: usize = 200;
    let busy = || {
        work(std::future::poll_fn(|cx| {
            cx.waker().wake_by_ref();
            Poll::<()>::Pending
        }))
    };
    // The last load takes two slices in a poll.
    for (index, load) in loads().into_iter().rev().skip(1).enumerate() {
        let (slices, polls) = (Arc::default(), Arc::default());
        let tasks = [spawn_counted(busy(), &polls), spawn_counted(busy(), &polls), spawn_counted(load, &slices)];
        while slices.load(Relaxed) < SLICES {
            assert!(!tasks[2].is_finished());
            tokio::task::yield_now().await;
        }
        tasks.iter().for_each(JoinHandle::abort);
        let (slices, polls) = (slices.load(Relaxed), polls.load(Relaxed));
        assert!(
            (2 * slices..=8 * slices).contains(&polls),
            "{polls} polls for {slices} slices of load {index} from the end"
        );
    }
}
