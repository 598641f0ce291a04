//! The HTTP examples, and hyper over a compressed connection.

use std::io;

use axum::body::{Body, Bytes};
use axum::http::{Request, Response, StatusCode};
use futures::{StreamExt, TryStreamExt};
use hyper_util::rt::TokioIo;
use mlz::Options;
use mlz::tokio::{Broadcast, MlzReader, MlzStream};
use tokio::io::{AsyncBufReadExt, AsyncReadExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::broadcast;
use tokio_util::io::StreamReader;

use self::client::Result;
use self::server::{BODY_LIMIT_BYTES, Events};
use crate::data::{log_lines, prose};

#[allow(dead_code, reason = "its main is not run")]
#[path = "../../examples/http_client.rs"]
mod client;
#[allow(dead_code, reason = "its main is not run")]
#[path = "../../examples/http_server.rs"]
mod server;

/// Returns the address, and the sender of a feed in which nothing else happens.
async fn start() -> Result<(String, Events)> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    // Either feed holds four short events, since the broadcast counts each as 64 bytes.
    let events = Events { plain: broadcast::Sender::new(4), compressed: Broadcast::new().with_lag_limit(4 * 64) };
    let address = listener.local_addr()?.to_string();
    tokio::spawn(server::serve(listener, events.clone()));
    Ok((address, events))
}

async fn get(address: &str, path: &str, header: (&str, &str)) -> Result<Response<Body>> {
    client::send(address, Request::get(path).header(header.0, header.1).body(Body::empty())?).await
}

#[tokio::test]
async fn each_event_arrives_before_the_next_is_sent() -> Result<()> {
    let (address, _) = start().await?;
    let mut events = client::subscribe(&address).await?.lines();
    let text = String::from_utf8(log_lines(3000))?;
    for event in text.lines().chain([&*"long ".repeat(30_000)]) {
        client::post(&address, event.as_bytes()).await?;
        assert!(events.next_line().await?.as_deref() == Some(event));
    }
    Ok(())
}

#[tokio::test]
async fn only_a_client_that_names_mlz_gets_it() -> Result<()> {
    let ((address, events), event) = (start().await?, "event ".repeat(100));
    let asking = ["mlz", "gzip, MLZ ; q=0.5", "br;q=1,mlz"].map(|list| (list, true));
    for (list, is_mlz) in asking.into_iter().chain(["", "gzip, br", "*", "mlz;q=0", "mlzz"].map(|list| (list, false))) {
        let response = get(&address, "/events", ("accept-encoding", list)).await?;
        assert_eq!(response.headers().get("content-encoding").is_some_and(|name| name == "mlz"), is_mlz, "{list}");
        assert_eq!(response.headers()["vary"], "accept-encoding");
        events.send(event.clone().into()).await?;
        let first = response.into_body().into_data_stream().next().await.unwrap()?;
        assert!(if is_mlz { first.starts_with(b"\xADMLZ") && first.len() < 100 } else { first == event }, "{list}");
    }
    Ok(())
}

#[tokio::test]
async fn a_page_on_this_machine_may_read_the_compressed_feed() -> Result<()> {
    let (address, events) = start().await?;
    for (origin, is_allowed) in
        [("http://127.0.0.1:9", true), ("http://localhost", true), ("http://localhost.invalid", false)]
    {
        let response = get(&address, "/events.mlz", ("origin", origin)).await?;
        assert_eq!(response.headers().get("access-control-allow-origin").is_some_and(|it| it == origin), is_allowed);
        events.send("a".into()).await?;
        let body = StreamReader::new(response.into_body().into_data_stream().map_err(io::Error::other));
        assert_eq!(MlzReader::new(body).read_u8().await?, b'a');
    }
    Ok(())
}

#[tokio::test]
async fn a_reader_that_has_missed_events_gets_an_error() -> Result<()> {
    let (address, events) = start().await?;
    let mut feed = client::subscribe(&address).await?;
    let mut plain = get(&address, "/events", ("accept-encoding", "")).await?.into_body().into_data_stream();
    for _ in 0..5 {
        // These are too little work for a send to yield, so the server's tasks get no chance to keep up.
        events.send("a\n".into()).await?;
    }
    assert!(feed.read_u8().await.is_err() && plain.next().await.unwrap().is_err());
    Ok(())
}

#[tokio::test]
async fn a_body_is_held_to_the_limit_as_it_is_sent_and_decoded() -> Result<()> {
    let ((address, events), limit) = (start().await?, BODY_LIMIT_BYTES as usize);
    let (mut published, quick) = (events.plain.subscribe(), Options::new().with_level(1)?);
    let packed = |len| mlz::compress_with(&vec![b'\n'; len], &quick);
    let empty = packed(0)?;
    for (coding, body, status) in [
        (None, vec![b'\n'; limit], StatusCode::NO_CONTENT),
        (Some("mlz"), packed(limit)?, StatusCode::NO_CONTENT),
        (None, vec![b'\n'; limit + 1], StatusCode::PAYLOAD_TOO_LARGE),
        (Some("mlz"), packed(limit + 1)?, StatusCode::PAYLOAD_TOO_LARGE),
        (Some("mlz"), empty.repeat(limit / empty.len() + 1), StatusCode::PAYLOAD_TOO_LARGE),
        (Some("mlz"), packed(100)?[..20].to_vec(), StatusCode::BAD_REQUEST),
        (Some("mlz"), b"plain".to_vec(), StatusCode::BAD_REQUEST),
        (Some("gzip"), b"any".to_vec(), StatusCode::UNSUPPORTED_MEDIA_TYPE),
    ] {
        let request =
            coding.into_iter().fold(Request::post("/events"), |post, name| post.header("content-encoding", name));
        assert_eq!(client::send(&address, request.body(body.into())?).await?.status(), status, "{coding:?}");
        assert_eq!(published.try_recv().ok().map(|lines| lines.len()), status.is_success().then_some(limit));
    }
    Ok(())
}

/// hyper 1.8 shut down with bytes still in its buffer, if a write had yielded.
#[tokio::test]
async fn hyper_sends_all_of_its_last_response_over_a_compressed_connection() -> Result<()> {
    let (listener, text) = (TcpListener::bind("127.0.0.1:0").await?, Bytes::from(prose(200_000)));
    let near = TokioIo::new(MlzStream::new(TcpStream::connect(listener.local_addr()?).await?));
    let (far, body) = (TokioIo::new(MlzStream::new(listener.accept().await?.0)), text.clone());
    let service =
        hyper::service::service_fn(move |_| std::future::ready(Response::builder().body(Body::from(body.clone()))));
    tokio::spawn(hyper::server::conn::http1::Builder::new().keep_alive(false).serve_connection(far, service));
    let (mut sender, connection) = hyper::client::conn::http1::handshake(near).await?;
    tokio::spawn(connection);
    let response = sender.send_request(Request::new(Body::empty())).await?;
    assert!(axum::body::to_bytes(Body::new(response.into_body()), usize::MAX).await? == text);
    Ok(())
}
