//! What mlz does to the other tasks on its thread, and what an idle connection holds.

use std::io::{self, Cursor, Read, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use std::{net, thread};

use bytes::{Bytes, BytesMut};
use futures::future::BoxFuture;
use futures::{FutureExt, Sink, SinkExt, TryStream, TryStreamExt};
use mlz::Options;
use mlz::codec::MlzCodec;
use mlz::tokio::{MessageStream, MlzWriter};
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio_util::codec::{Decoder, Encoder, Framed};

use crate::args::Args;
use crate::corpus::{self, Connection};
use crate::error::Result;
use crate::heap;
use crate::results::{percentile, timed, verify};
use crate::table::{self, Table};

/// The default message limit.
const MESSAGE_BYTES: usize = 8 << 20;
const FLOOD_BYTES: usize = 256 << 10;
/// Between a reply and the next ping.
const PAUSE: Duration = Duration::from_millis(2);
const MESSAGES_AFTER_SHRINKING: usize = 100;

pub fn run(args: &Args) -> Result {
    print_pings(args)?;
    print_shrinking(args)
}

/// Work for the server's thread. Its transport is memory, which is always ready and so never makes it wait.
type Load = BoxFuture<'static, io::Result<()>>;

fn print_pings(args: &Args) -> Result {
    let prose = corpus::yardstick(args)?.bytes;
    let text = prose.slice(..args.scaled(MESSAGE_BYTES).min(prose.len()));
    let quick = Options::new().with_level(1)?;
    let packed = mlz::compress_with(&text, &quick)?;
    let zeros = Bytes::from(vec![0; MESSAGE_BYTES]);
    let frame = mlz::compress_with(&zeros, &quick)?;
    let flood = frame.repeat(args.scaled(FLOOD_BYTES).div_ceil(frame.len()));
    let framed = |wire| Framed::new(Cursor::new(wire), MlzCodec::new());
    let stream = |wire| MessageStream::new(Cursor::new(wire));
    let loads: [(&str, &dyn Fn() -> _); 10] = [
        ("`MlzWriter`, level 1", &|| write(text.clone(), 1).boxed()),
        ("`MlzWriter`, level 6", &|| write(text.clone(), 6).boxed()),
        ("`MlzWriter`, level 9", &|| write(text.clone(), 9).boxed()),
        ("`MessageStream` sends a large message", &|| send(stream(Vec::new()), text.clone()).boxed()),
        ("`MessageStream` receives it", &|| receive(stream(packed.clone()), text.clone()).boxed()),
        ("`MessageStream` is flooded", &|| receive(stream(flood.clone()), zeros.clone()).boxed()),
        ("`Framed` sends a large message", &|| send(framed(Vec::new()), text.clone()).boxed()),
        ("`Framed` receives it", &|| receive(framed(packed.clone()), text.clone()).boxed()),
        ("`Framed` is flooded", &|| receive(framed(flood.clone()), zeros.clone()).boxed()),
        ("nothing", &|| idle().boxed()),
    ];
    let (message, flood) = (table::memory(text.len()), table::memory(flood.len()));
    let title = format!("Loopback pings to a tokio thread, with {message} of prose or a flood of {flood}");
    let mut table = Table::new(&title, ["beside", "pings", "median ms", "99th percentile", "longest"]);
    for (name, load) in loads {
        let mut times = Vec::new();
        for _ in 0..args.rounds.count.get() {
            times.extend(pings_beside(load())?);
        }
        let cells = [50, 99, 100].map(|percent| table::number(1e3 * percentile(&times, percent)));
        table.row(name, [table::count(times.len())].into_iter().chain(cells));
    }
    table.print();
    Ok(())
}

async fn write(text: Bytes, level: u32) -> io::Result<()> {
    let mut writer = MlzWriter::with_options(Vec::new(), &Options::new().with_level(level)?);
    writer.write_all(&text).await?;
    writer.shutdown().await
}

async fn send(mut sink: impl Sink<Bytes, Error = io::Error> + Unpin, message: Bytes) -> io::Result<()> {
    sink.send(message).await
}

async fn receive(
    mut messages: impl TryStream<Ok = Bytes, Error = io::Error> + Unpin,
    expected: Bytes,
) -> io::Result<()> {
    while let Some(message) = messages.try_next().await? {
        verify(&expected, &message).map_err(|error| io::Error::other(error.to_string()))?;
    }
    Ok(())
}

async fn idle() -> io::Result<()> {
    Ok(tokio::task::spawn_blocking(|| thread::sleep(100 * PAUSE)).await?)
}

/// The seconds that each ping took, from another thread to an echo task on the thread of `load`, while that ran.
fn pings_beside(load: Load) -> Result<Vec<f64>> {
    let listener = net::TcpListener::bind("127.0.0.1:0")?;
    let (mut client, server) = (net::TcpStream::connect(listener.local_addr()?)?, listener.accept()?.0);
    client.set_nodelay(true).and(server.set_nodelay(true)).and(server.set_nonblocking(true))?;
    let (runtime, done) = (tokio::runtime::Builder::new_current_thread().enable_io().build()?, &AtomicBool::new(false));
    thread::scope(|scope| {
        let pinger = scope.spawn(move || {
            let mut times = Vec::new();
            while times.is_empty() || !done.load(Relaxed) {
                thread::sleep(PAUSE);
                let (result, seconds) = timed(|| client.write_all(&[1]).and_then(|()| client.read_exact(&mut [0])));
                times.push(result.map(|()| seconds)?);
            }
            io::Result::Ok(times)
        });
        let served: Result = runtime.block_on(async {
            let (mut from, mut to) = TcpStream::from_std(server)?.into_split();
            let echo = tokio::spawn(async move { tokio::io::copy(&mut from, &mut to).await });
            // In the future of `block_on`, sockets would be polled after every time slice whatever the load did.
            let loaded = tokio::spawn(load).await;
            done.store(true, Relaxed);
            echo.await??;
            Ok(loaded??)
        });
        let times = pinger.join().map_err(|_| "the pinging thread panicked")?;
        served.and(Ok(times?))
    })
}

fn print_shrinking(args: &Args) -> Result {
    let next = format!("next {MESSAGES_AFTER_SHRINKING}");
    let headings = ["messages", "preset", "heap", "shrunk", &next, "after `shrink`", "change", "first takes ms"];
    let mut table = Table::new("A codec that has sent and received, and is then shrunk", headings);
    for connection in corpus::MESSAGES.connections(args)? {
        for (preset, options) in [("messages", Options::messages()), ("compact", Options::compact())] {
            let (kept, shrunk) =
                (go_on(&connection, &options, |_| {})?, go_on(&connection, &options, MlzCodec::shrink)?);
            let cells = [
                preset.into(),
                table::memory(kept.idle_bytes),
                table::memory(shrunk.idle_bytes),
                table::count(kept.sent_bytes),
                table::count(shrunk.sent_bytes),
                format!("{:+.2}%", 100.0 * (shrunk.sent_bytes as f64 / kept.sent_bytes as f64 - 1.0)),
                table::number(1e3 * shrunk.first_seconds),
            ];
            table.row(&connection, cells);
        }
    }
    table.print();
    Ok(())
}

/// A codec while it is idle, and in the messages after that.
struct Resumption {
    idle_bytes: usize,
    sent_bytes: usize,
    first_seconds: f64,
}

fn go_on(connection: &Connection, options: &Options, when_idle: fn(&mut MlzCodec)) -> Result<Resumption> {
    let messages = &connection.messages;
    let (earlier, later) = messages.split_at(messages.len().saturating_sub(MESSAGES_AFTER_SHRINKING));
    let before = heap::held();
    let mut codec = Box::new(MlzCodec::with_options(options));
    earlier.iter().try_for_each(|message| echo(&mut codec, message).map(drop))?;
    when_idle(&mut codec);
    let idle_bytes = heap::held().saturating_sub(before);
    let (first, first_seconds) = timed(|| echo(&mut codec, &later[0]));
    let rest = later[1..].iter().map(|message| echo(&mut codec, message)).sum::<Result<usize>>();
    Ok(Resumption { idle_bytes, sent_bytes: first? + rest?, first_seconds })
}

/// Sends a message from a codec to itself, and returns its size on the wire.
fn echo(codec: &mut MlzCodec, message: &Bytes) -> Result<usize> {
    let mut wire = BytesMut::new();
    codec.encode(message.clone(), &mut wire)?;
    let sent_bytes = wire.len();
    verify(message, &codec.decode(&mut wire)?.ok_or("a message did not arrive")?).map(|()| sent_bytes)
}
