//! A tokio echo server and its client, exchanging compressed messages through `Framed`.
//!
//! `cargo run --release --example framed`

use std::io;

use bytes::Bytes;
use futures::{SinkExt, StreamExt};
use mlz::codec::MlzCodec;
use tokio::net::{TcpListener, TcpStream};
use tokio_util::codec::Framed;

#[tokio::main(flavor = "current_thread")]
async fn main() -> io::Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    tokio::spawn(serve(listener));

    let mut client = framed(TcpStream::connect(address).await?)?;
    for order in 1001..=1005 {
        let sent_before = client.codec().encoder().total_out();
        client.send(Bytes::from(format!("order {order} has left the warehouse and is on its way"))).await?;
        let echo = client.next().await.ok_or(io::ErrorKind::UnexpectedEof)??;
        let sent = client.codec().encoder().total_out() - sent_before;
        println!("{:3} bytes sent as {sent:3}: {}", echo.len(), String::from_utf8_lossy(&echo));
    }
    client.close().await
}

async fn serve(listener: TcpListener) -> io::Result<()> {
    loop {
        let (socket, peer) = listener.accept().await?;
        tokio::spawn(async move {
            if let Err(error) = echo(socket).await {
                eprintln!("{peer}: {error}");
            }
        });
    }
}

async fn echo(socket: TcpStream) -> io::Result<()> {
    let mut connection = framed(socket)?;
    while let Some(message) = connection.next().await {
        connection.send(message?).await?;
    }
    Ok(())
}

fn framed(socket: TcpStream) -> io::Result<Framed<TcpStream, MlzCodec>> {
    socket.set_nodelay(true)?;
    Ok(Framed::new(socket, MlzCodec::new()))
}
