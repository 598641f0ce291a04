//! One feed for many clients: what late joins cost a broadcast, and what each client costs a server.

use std::cell::Cell;
use std::io::{self, Read, Write};
use std::net;
use std::rc::Rc;

use bytes::Bytes;
use futures::executor::block_on;
use futures::stream::{self, LocalBoxStream};
use futures::{StreamExt, TryStreamExt};
use mlz::tokio::Broadcast;
use mlz::{MessageCompressor, MessageDecompressor};
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::sync::{Notify, broadcast};
use tokio::task::LocalSet;

use crate::args::Args;
use crate::corpus::{self, Connection};
use crate::error::Result;
use crate::median::median;
use crate::process;
use crate::results::{timed, verify};
use crate::table::{self, Table};

const MESSAGES_BETWEEN_JOINS: usize = 20;

const CLIENTS: usize = 1000;
/// One mlz connection for each client takes about a tenth of a second for each message, so the feed must be short.
const LOOPBACK_MESSAGES: usize = 100;
/// The clients read between measurements, after this many messages of at most this size. Any socket's buffer holds those.
const MESSAGES_BETWEEN_READS: usize = 10;
const MAX_LOOPBACK_MESSAGE_BYTES: usize = 4 << 10;
const ZSTD_LEVEL: i32 = 3;

pub fn run(args: &Args) -> Result {
    let connections = corpus::RECORDS.connections(args)?;
    print_joins(args, &connections)?;
    connections.first().map_or(Ok(()), |connection| print_loopback(args, connection))
}

fn print_joins(args: &Args, connections: &[Connection]) -> Result {
    let title = format!("A new subscriber every {MESSAGES_BETWEEN_JOINS} messages, against one private connection");
    let headings = ["records", "subscribers", "first one's bytes", "second one's bytes", "time for all sending"];
    let mut table = Table::new(&title, headings);
    let mut all = Vec::new();
    for connection in connections.iter().filter(|connection| connection.messages.len() > MESSAGES_BETWEEN_JOINS) {
        let joins = Joins::measure(&connection.messages, args.rounds.count.get())?;
        table.row(connection, Joins::cells(std::slice::from_ref(&joins)));
        all.push(joins);
    }
    if all.len() > 1 {
        table.row("all", Joins::cells(&all));
    }
    table.print();
    Ok(())
}

/// A figure for a broadcast, and the same for one private connection.
#[derive(Clone, Copy)]
struct Pair {
    shared: f64,
    private: f64,
}

struct Joins {
    subscriber_count: usize,
    /// For the first subscriber and the second. Each is set against a private connection with the same messages.
    bytes: [Pair; 2],
    /// For each round.
    seconds: Vec<Pair>,
}

impl Joins {
    fn measure(messages: &[Bytes], round_count: usize) -> Result<Self> {
        let later = &messages[MESSAGES_BETWEEN_JOINS..];
        let mut bytes = [0, private_bytes(later)?].map(|private| Pair { shared: 0.0, private: private as f64 });
        let mut seconds = Vec::new();
        for round in 0..round_count {
            let (private_total, private) = timed(|| private_bytes(messages));
            let (feed, mut subscriptions) = (Broadcast::new().with_lag_limit(u64::MAX), Vec::new());
            let send_all = async {
                for batch in messages.chunks(MESSAGES_BETWEEN_JOINS) {
                    subscriptions.push(feed.subscribe());
                    for message in batch {
                        feed.send(message.clone()).await?;
                    }
                }
                feed.finish().await
            };
            let (sent, shared) = timed(|| block_on(send_all));
            sent?;
            seconds.push(Pair { shared, private });
            if round == 0 {
                bytes[0].private = private_total? as f64;
                for ((pair, subscription), due) in bytes.iter_mut().zip(subscriptions).zip([messages, later]) {
                    let wire = block_on(subscription.try_collect::<Vec<_>>())?.concat();
                    verify(&due.concat(), &mlz::decompress(&wire)?)?;
                    pair.shared = wire.len() as f64;
                }
            }
        }
        Ok(Self { subscriber_count: messages.len().div_ceil(MESSAGES_BETWEEN_JOINS), bytes, seconds })
    }

    /// The row for the total of `all`.
    fn cells(all: &[Self]) -> [String; 4] {
        let ratio = |pick: &dyn Fn(&Self) -> Pair| {
            all.iter().map(|it| pick(it).shared).sum::<f64>() / all.iter().map(|it| pick(it).private).sum::<f64>()
        };
        let [first, second] = [0, 1].map(|index| format!("{:.3}×", ratio(&|it| it.bytes[index])));
        let time = median((0..all[0].seconds.len()).map(|round| ratio(&|it| it.seconds[round])));
        [table::count(all.iter().map(|it| it.subscriber_count).sum()), first, second, format!("{time:.2}×")]
    }
}

fn private_bytes(messages: &[Bytes]) -> Result<usize> {
    let mut compressor = MessageCompressor::new();
    let sent = messages.iter().map(|message| Ok(compressor.compress(message)?.len())).sum::<Result<usize>>()?;
    Ok(sent + compressor.finish()?.len())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Server {
    Broadcast,
    MlzEach,
    ZstdEach,
    ZstdOnce,
}

/// What one round cost the server, for each client.
struct Cost {
    seconds_per_message: Option<f64>,
    heap_bytes: Option<usize>,
    bytes_per_message: f64,
}

fn print_loopback(args: &Args, connection: &Connection) -> Result {
    let short = connection.messages.iter().filter(|message| message.len() <= MAX_LOOPBACK_MESSAGE_BYTES);
    let (messages, client_count) = (Vec::from_iter(short.take(LOOPBACK_MESSAGES).cloned()), args.scaled(CLIENTS));
    if messages.is_empty() {
        return Ok(());
    }
    allow_open_files(2 * client_count + 64)?;
    let servers = [
        (Server::Broadcast, "mlz `Broadcast`".into()),
        (Server::MlzEach, "one mlz connection for each client (one round)".into()),
        (Server::ZstdEach, format!("one zstd -{ZSTD_LEVEL} stream for each client")),
        (Server::ZstdOnce, format!("zstd -{ZSTD_LEVEL} on each message alone, once")),
    ];
    let mut costs = servers.each_ref().map(|_| Vec::new());
    for round in 0..args.rounds.count.get() {
        for (&(server, _), costs) in servers.iter().zip(&mut costs) {
            if round == 0 || server != Server::MlzEach {
                costs.push(serve(server, &messages, client_count)?);
            }
        }
    }
    let title = format!(
        "{} clients on loopback, all there from the start, and {} messages of {connection} that average {} bytes",
        table::count(client_count),
        messages.len(),
        messages.concat().len() / messages.len(),
    );
    let headings = ["server", "CPU µs for each client and message", "heap for each client", "bytes for each message"];
    let mut table = Table::new(&title, headings);
    for ((_, name), costs) in servers.iter().zip(costs) {
        let seconds = costs.iter().map(|cost| cost.seconds_per_message).collect::<Option<Vec<_>>>();
        let time = table::or_dash(seconds.map(|seconds| table::micros(median(seconds.into_iter()))));
        table.row(name, [time, table::memory(costs[0].heap_bytes), table::number(costs[0].bytes_per_message)]);
    }
    table.print();
    Ok(())
}

/// Runs a server with a task for each client, on one thread. Each message is written to every socket before the next is
/// sent, as on a live feed. The time includes those writes, and the heap includes the tasks.
fn serve(server: Server, messages: &[Bytes], client_count: usize) -> Result<Cost> {
    let (runtime, tasks) = (tokio::runtime::Builder::new_current_thread().enable_io().build()?, LocalSet::new());
    let (listener, _context) = (net::TcpListener::bind("127.0.0.1:0")?, runtime.enter());
    let (feed, channel) = (Broadcast::new(), broadcast::Sender::<Bytes>::new(1));
    let mut zstd_once = zstd::bulk::Compressor::new(ZSTD_LEVEL)?;
    // How many sockets are still to be given the current message, and the signal that none is.
    let unwritten = Rc::new((Cell::new(0), Notify::new()));
    let mut clients = Vec::with_capacity(client_count);
    let (mut wire, mut buffer) = (Vec::with_capacity(2 * messages.concat().len() + 4096), Vec::with_capacity(64 << 10));

    let heap_before = process::malloc_held();
    for _ in 0..client_count {
        let (client, socket) = (net::TcpStream::connect(listener.local_addr()?)?, listener.accept()?.0);
        socket.set_nodelay(true).and(socket.set_nonblocking(true)).and(client.set_nonblocking(true))?;
        clients.push(client);
        let (mut socket, unwritten) = (TcpStream::from_std(socket)?, unwritten.clone());
        let mut items = client_items(server, &feed, &channel)?;
        tasks.spawn_local(async move {
            while let Some(item) = items.next().await {
                // A failure shows as missing bytes, and must not leave the sender waiting.
                let _ = socket.write_all(&item.unwrap_or_default()).await;
                if unwritten.0.replace(unwritten.0.get() - 1) == 1 {
                    unwritten.1.notify_one();
                }
            }
        });
    }

    let (mut seconds, mut received_bytes) = (Some(0.0), 0);
    let mut receive = |clients: &mut [net::TcpStream]| {
        for client in clients {
            buffer.clear();
            match client.read_to_end(&mut buffer) {
                Err(error) if error.kind() != io::ErrorKind::WouldBlock => return Err(error),
                _ => received_bytes += buffer.len(),
            }
        }
        wire.extend_from_slice(&buffer);
        Ok(())
    };
    for batch in messages.chunks(MESSAGES_BETWEEN_READS) {
        let start = process::processor_time();
        tasks.block_on(&runtime, async {
            for message in batch {
                unwritten.0.set(client_count);
                match server {
                    Server::Broadcast => feed.send(message.clone()).await?,
                    Server::ZstdOnce => drop(channel.send(zstd_once.compress(message)?.into())?),
                    Server::MlzEach | Server::ZstdEach => drop(channel.send(message.clone())?),
                }
                unwritten.1.notified().await;
            }
            Result::Ok(())
        })?;
        let spent = start.zip(process::processor_time()).map(|(start, end)| end.thread_seconds - start.thread_seconds);
        seconds = seconds.zip(spent).map(|(before, spent)| before + spent);
        receive(&mut clients)?;
    }
    let heap_bytes = process::malloc_held().zip(heap_before).map(|(after, before)| after.saturating_sub(before));

    // Dropping the tasks closes their sockets, so the clients can wait for any bytes that are still on their way.
    drop(tasks);
    clients.iter().try_for_each(|client| client.set_nonblocking(false))?;
    receive(&mut clients)?;
    // Every client is sent the same bytes, so decoding the last one's and counting the rest checks them all.
    verify(&messages.concat(), &decode(server, &wire)?)?;
    if received_bytes != client_count * wire.len() {
        return Err("a client did not receive the whole feed".into());
    }
    Ok(Cost {
        seconds_per_message: seconds.map(|seconds| seconds / (client_count * messages.len()) as f64),
        heap_bytes: heap_bytes.map(|bytes| bytes / client_count),
        bytes_per_message: wire.len() as f64 / messages.len() as f64,
    })
}

/// The bytes to write to one client, with an item for each message.
fn client_items(
    server: Server,
    feed: &Broadcast,
    channel: &broadcast::Sender<Bytes>,
) -> io::Result<LocalBoxStream<'static, io::Result<Bytes>>> {
    let sent = || stream::unfold(channel.subscribe(), async |mut it| Some((it.recv().await.ok()?, it)));
    Ok(match server {
        Server::Broadcast => feed.subscribe().boxed_local(),
        Server::ZstdOnce => sent().map(Ok).boxed_local(),
        Server::MlzEach => {
            let mut compressor = MessageCompressor::new();
            sent().map(move |message| Ok(compressor.compress(&message)?.into())).boxed_local()
        }
        Server::ZstdEach => {
            let mut encoder = zstd::Encoder::new(Vec::new(), ZSTD_LEVEL)?;
            let compress = move |message: Bytes| {
                encoder.write_all(&message).and_then(|()| encoder.flush())?;
                Ok(std::mem::take(encoder.get_mut()).into())
            };
            sent().map(compress).boxed_local()
        }
    })
}

fn decode(server: Server, mut wire: &[u8]) -> Result<Vec<u8>> {
    if matches!(server, Server::ZstdEach | Server::ZstdOnce) {
        let mut decoder = zstd::stream::write::Decoder::new(Vec::new())?;
        decoder.write_all(wire).and_then(|()| decoder.flush())?;
        return Ok(decoder.into_inner());
    }
    let (mut decompressor, mut text) = (MessageDecompressor::new(), Vec::new());
    while let Some(message) = decompressor.next_message(&mut wire)? {
        text.extend(message);
    }
    Ok(text)
}

/// Both ends of every connection are in this process, which takes more descriptors than the usual limit of 1,024.
#[cfg(unix)]
fn allow_open_files(count: usize) -> io::Result<()> {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both calls are given a valid `rlimit`.
    let failed = unsafe {
        libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) != 0 || {
            limit.rlim_cur = limit.rlim_cur.max(count as libc::rlim_t);
            libc::setrlimit(libc::RLIMIT_NOFILE, &limit) != 0
        }
    };
    if failed { Err(io::Error::other(format!("the process may not open {count} files"))) } else { Ok(()) }
}

#[cfg(not(unix))]
fn allow_open_files(_: usize) -> io::Result<()> {
    Ok(())
}
