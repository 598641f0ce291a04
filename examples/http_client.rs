//! Posts one compressed event to `http_server.rs`, and prints each event of its feed as it arrives.
//!
//! `cargo run --release --example http_client -- 127.0.0.1:8080`

use std::error::Error;
use std::io;

use axum::body::Body;
use axum::http::header::{ACCEPT_ENCODING, CONTENT_ENCODING, HOST};
use axum::http::{Request, Response};
use futures::TryStreamExt;
use hyper_util::rt::TokioIo;
use mlz::tokio::MlzReader;
use tokio::io::{AsyncBufRead, AsyncBufReadExt};
use tokio::net::TcpStream;
use tokio_util::io::StreamReader;

pub(crate) type Result<T> = std::result::Result<T, Box<dyn Error>>;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let address = std::env::args().nth(1).unwrap_or("127.0.0.1:8080".into());
    let address = address.trim_start_matches("http://");
    let mut events = subscribe(address).await?.lines();
    post(address, br#"{"hello":"from the client"}"#).await?;
    while let Some(event) = events.next_line().await? {
        println!("{event}");
    }
    Ok(())
}

pub(crate) async fn subscribe(address: &str) -> Result<Box<dyn AsyncBufRead + Unpin>> {
    let request = Request::get("/events").header(ACCEPT_ENCODING, "mlz").body(Body::empty())?;
    let response = succeeded(send(address, request).await?)?;
    // A server is free to answer in plain.
    let is_mlz = response.headers().get(CONTENT_ENCODING).is_some_and(|name| name == "mlz");
    let body = StreamReader::new(response.into_body().into_data_stream().map_err(io::Error::other));
    Ok(if is_mlz { Box::new(MlzReader::new(body)) } else { Box::new(body) })
}

pub(crate) async fn post(address: &str, lines: &[u8]) -> Result<()> {
    let request = Request::post("/events").header(CONTENT_ENCODING, "mlz").body(mlz::compress(lines)?.into())?;
    succeeded(send(address, request).await?).map(drop)
}

/// Any HTTP client would do that gives a body as a stream, as reqwest's `bytes_stream` does.
pub(crate) async fn send(address: &str, mut request: Request<Body>) -> Result<Response<Body>> {
    let socket = TokioIo::new(TcpStream::connect(address).await?);
    let (mut sender, connection) = hyper::client::conn::http1::handshake(socket).await?;
    tokio::spawn(connection);
    request.headers_mut().insert(HOST, address.parse()?);
    Ok(sender.send_request(request).await?.map(Body::new))
}

fn succeeded(response: Response<Body>) -> Result<Response<Body>> {
    if response.status().is_success() { Ok(response) } else { Err(response.status().to_string().into()) }
}
