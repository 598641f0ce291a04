//! A TCP server that sends one feed of prices to clients that connect at different times, and three such clients.
//!
//! `cargo run --release --example broadcast`

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use futures::{StreamExt, TryStreamExt};
use mlz::tokio::{Broadcast, Lagged, MessageStream, Subscription};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};

#[tokio::main(flavor = "current_thread")]
async fn main() -> io::Result<()> {
    let (feed, listener) = (Broadcast::new(), TcpListener::bind("127.0.0.1:0").await?);
    let address = listener.local_addr()?;
    tokio::spawn(serve(listener, feed.clone()));

    let mut clients = Vec::new();
    for tick in 0..300 {
        if tick % 100 == 0 {
            clients.push(tokio::spawn(client(address)));
        }
        let price = format!(r#"{{"tick":{tick},"symbol":"ACME","price":{}}}"#, 100 + tick * 7 % 10);
        feed.send(price.into()).await?;
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
    feed.finish().await?;
    for client in clients {
        client.await??;
    }
    Ok(())
}

async fn serve(listener: TcpListener, feed: Broadcast) -> io::Result<()> {
    loop {
        let (socket, peer) = listener.accept().await?;
        let subscription = feed.subscribe();
        tokio::spawn(async move {
            if let Err(error) = forward(subscription, socket).await {
                eprintln!("{peer}: {error}");
            }
        });
    }
}

/// The items are compressed already, so they go straight to the socket.
async fn forward(mut subscription: Subscription, mut socket: TcpStream) -> io::Result<()> {
    socket.set_nodelay(true)?;
    while let Some(item) = subscription.next().await {
        match item {
            // Only the latest prices matter, so a slow client skips ahead. Returning the error would disconnect it.
            Err(error) if Lagged::from_io(&error).is_some() => eprintln!("{error}"),
            bytes => socket.write_all(&bytes?).await?,
        }
    }
    socket.shutdown().await
}

/// A client does not know that it shares its bytes with others.
async fn client(address: SocketAddr) -> io::Result<()> {
    let mut prices = MessageStream::new(TcpStream::connect(address).await?).require_end_marker();
    let mut count = 0;
    while prices.try_next().await?.is_some() {
        count += 1;
    }
    let (raw, packed) = (prices.decompressor().total_out(), prices.decompressor().total_in());
    println!("received {count} prices: {raw} bytes as {packed}");
    Ok(())
}
