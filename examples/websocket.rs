//! A WebSocket echo server and its client, which compress each message against all those before it.
//!
//! `cargo run --release --example websocket`

use std::error::Error;

use futures::{SinkExt, StreamExt};
use mlz::{MessageCompressor, MessageDecompressor, Options};
use tokio::net::{TcpListener, TcpStream};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::protocol::Role;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// One end of a WebSocket. Each binary message holds one compressed message.
struct Peer {
    socket: WebSocketStream<TcpStream>,
    compressor: MessageCompressor,
    decompressor: MessageDecompressor,
}

impl Peer {
    /// Takes a connection as it is after the HTTP upgrade. `accept_async` and `connect_async` give the same type.
    async fn new(socket: TcpStream, role: Role) -> Result<Self> {
        socket.set_nodelay(true)?;
        // These calls cannot yield, so the message limit also bounds how long one holds the thread.
        let options = Options::messages().with_window_limit(256 << 10).with_message_limit(16 << 10);
        Ok(Self {
            socket: WebSocketStream::from_raw_socket(socket, role, None).await,
            compressor: MessageCompressor::with_options(&options),
            decompressor: MessageDecompressor::with_options(&options),
        })
    }

    /// Returns the size of the message as sent.
    async fn send(&mut self, message: &[u8]) -> Result<usize> {
        let packed = self.compressor.compress(message)?;
        let sent = packed.len();
        self.socket.send(Message::binary(packed)).await?;
        Ok(sent)
    }

    async fn receive(&mut self) -> Result<Option<Vec<u8>>> {
        while let Some(message) = self.socket.next().await {
            if let Message::Binary(packed) = message? {
                return Ok(Some(self.decompressor.decompress(&packed)?));
            }
        }
        Ok(None)
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let socket = TcpStream::connect(listener.local_addr()?).await?;
    tokio::try_join!(serve(listener), call(socket)).map(drop)
}

async fn serve(listener: TcpListener) -> Result<()> {
    let mut client = Peer::new(listener.accept().await?.0, Role::Server).await?;
    while let Some(message) = client.receive().await? {
        client.send(&message).await?;
    }
    Ok(())
}

async fn call(socket: TcpStream) -> Result<()> {
    let mut server = Peer::new(socket, Role::Client).await?;
    for order in 1001..=1005 {
        let sent = server.send(format!(r#"{{"order":{order},"status":"on its way"}}"#).as_bytes()).await?;
        let echo = server.receive().await?.ok_or("the server hung up")?;
        println!("{:3} bytes sent as {sent:3}: {}", echo.len(), String::from_utf8_lossy(&echo));
    }
    server.socket.close(None).await?;
    // Wait for the server to close its side.
    server.receive().await.map(drop)
}
