//! serde records as JSON messages, over the two halves of the codec.
//!
//! `cargo run --release --example json_records`

use std::io;

use futures::{SinkExt, StreamExt};
use mlz::codec::{MessageDecoder, MessageEncoder};
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_util::codec::{FramedRead, FramedWrite};

#[derive(Debug, Serialize, Deserialize)]
struct Reading {
    sensor: String,
    sequence: u32,
    celsius: f32,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> io::Result<()> {
    // A socket, or a child process's pipes, would do as well.
    let (near, far) = tokio::io::duplex(4096);
    tokio::try_join!(send(near), receive(far)).map(drop)
}

async fn send(transport: impl AsyncWrite + Unpin) -> io::Result<()> {
    let mut sink = FramedWrite::new(transport, MessageEncoder::new());
    for sequence in 0..1000 {
        let sensor = format!("greenhouse-{}", sequence % 4);
        let reading = Reading { sensor, sequence, celsius: 18.0 + (sequence % 7) as f32 / 2.0 };
        sink.send(serde_json::to_vec(&reading)?.into()).await?;
    }
    println!("sent {} bytes of JSON as {}", sink.encoder().total_in(), sink.encoder().total_out());
    sink.close().await
}

async fn receive(transport: impl AsyncRead + Unpin) -> io::Result<()> {
    let mut stream = FramedRead::new(transport, MessageDecoder::new());
    while let Some(message) = stream.next().await {
        let reading: Reading = serde_json::from_slice(&message?)?;
        if reading.sequence.is_multiple_of(333) {
            println!("{reading:?}");
        }
    }
    Ok(())
}
