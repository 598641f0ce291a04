//! An HTTP service that streams NDJSON events, compressed for the clients that ask. `http_client.rs` is such a client.
//! They all share one `Broadcast`, so the cost of compression does not grow with their number.
//!
//! `cargo run --release --example http_server -- 127.0.0.1:8080` prints its URL, and serves until it is killed:
//!
//! - `GET /events` gives each event at once, in mlz with `Accept-Encoding: mlz`, and else plain.
//! - `GET /events.mlz` is always in mlz, since a browser's page cannot set that header.
//! - `POST /events` publishes each line of its body, which is plain or has `Content-Encoding: mlz`.

use std::io;
use std::time::Duration;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::header::{ACCEPT_ENCODING, ACCESS_CONTROL_ALLOW_ORIGIN, CONTENT_ENCODING, CONTENT_TYPE, ORIGIN, VARY};
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::serve::ListenerExt;
use futures::{TryStreamExt, stream};
use mlz::tokio::{Broadcast, MlzReader};
use mlz::{ErrorKind, Options};
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::net::TcpListener;
use tokio::sync::broadcast;
use tokio_util::io::StreamReader;

/// The most that a request's body may hold, as it is sent and once it is decoded.
pub(crate) const BODY_LIMIT_BYTES: u64 = 1 << 20;
/// A client of the plain feed that falls this many posts behind is disconnected, and so knows that it missed some. The
/// compressed feed does the same at its lag limit, since a subscription's error ends the response.
const BACKLOG: usize = 256;

type Refusal = (StatusCode, String);

/// The same feed in both encodings.
#[derive(Clone)]
pub(crate) struct Events {
    pub plain: broadcast::Sender<Bytes>,
    pub compressed: Broadcast,
}

impl Events {
    pub async fn send(&self, lines: Bytes) -> io::Result<()> {
        self.compressed.send(lines.clone()).await?;
        // This fails only while nobody listens.
        let _ = self.plain.send(lines);
        Ok(())
    }

    fn plain_body(&self) -> Body {
        Body::from_stream(stream::unfold(self.plain.subscribe(), async |mut feed| Some((feed.recv().await, feed))))
    }

    fn compressed_body(&self) -> Body {
        Body::from_stream(self.compressed.subscribe())
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> io::Result<()> {
    let listener = TcpListener::bind(std::env::args().nth(1).unwrap_or("127.0.0.1:8080".into())).await?;
    println!("http://{}", listener.local_addr()?);
    let events = Events { plain: broadcast::Sender::new(BACKLOG), compressed: Broadcast::new() };
    tokio::try_join!(measure(events.clone()), serve(listener, events)).map(drop)
}

/// Stands in for a source of events.
async fn measure(events: Events) -> io::Result<()> {
    for tick in 0u64.. {
        let (sensor, celsius) = (["attic", "cellar", "porch"][tick as usize % 3], 15 + tick * 7 % 10);
        let event = serde_json::json!({ "tick": tick, "sensor": sensor, "celsius": celsius });
        events.send(format!("{event}\n").into()).await?;
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
    Ok(())
}

pub(crate) async fn serve(listener: TcpListener, events: Events) -> io::Result<()> {
    let routes = Router::new().route("/events", get(negotiated).post(publish)).route("/events.mlz", get(for_pages));
    // Without this, a short event may wait for the last one to be acknowledged.
    axum::serve(listener.tap_io(|socket| drop(socket.set_nodelay(true))), routes.with_state(events)).await
}

async fn negotiated(State(events): State<Events>, request: HeaderMap) -> Response {
    let headers = [(CONTENT_TYPE, "application/x-ndjson"), (VARY, "accept-encoding")];
    if accepts_mlz(&request) {
        (headers, [(CONTENT_ENCODING, "mlz")], events.compressed_body()).into_response()
    } else {
        (headers, events.plain_body()).into_response()
    }
}

/// Pages on this machine may read it, whatever their port.
async fn for_pages(State(events): State<Events>, request: HeaderMap) -> impl IntoResponse {
    let is_local = |origin: Uri| matches!(origin.host(), Some("localhost" | "127.0.0.1" | "[::1]"));
    let origin = request.get(ORIGIN).filter(|origin| Uri::try_from(origin.as_bytes()).is_ok_and(is_local));
    let allowed = origin.map(|origin| [(ACCESS_CONTROL_ALLOW_ORIGIN, origin.clone())]);
    (allowed, [(CONTENT_TYPE, "application/x-mlz"), (VARY, "origin")], events.compressed_body())
}

async fn publish(State(events): State<Events>, request: HeaderMap, body: Body) -> Result<StatusCode, Refusal> {
    let mut lines = decoded(&request, body).await?;
    if lines.last().is_some_and(|&last| last != b'\n') {
        lines.push(b'\n');
    }
    events.send(lines.into()).await.map_err(|error| (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()))?;
    Ok(StatusCode::NO_CONTENT)
}

/// A client must name mlz, with a weight above 0. One that says `*` is unlikely to know it.
fn accepts_mlz(request: &HeaderMap) -> bool {
    let lists = request.get_all(ACCEPT_ENCODING).iter().filter_map(|list| list.to_str().ok());
    lists.flat_map(|list| list.split(',')).any(|choice| {
        let (name, weight) = choice.split_once(';').unwrap_or((choice, "q=1"));
        let weight = weight.split_once('=').and_then(|(_, weight)| weight.trim().parse::<f32>().ok());
        name.trim().eq_ignore_ascii_case("mlz") && weight.is_some_and(|weight| weight > 0.0)
    })
}

async fn decoded(request: &HeaderMap, body: Body) -> Result<Vec<u8>, Refusal> {
    // Empty blocks decode to nothing, so the limit on decoded bytes is not enough.
    let (mut sent, mut bytes) = (reader(body).take(BODY_LIMIT_BYTES + 1), Vec::new());
    let read = match Vec::from_iter(request.get_all(CONTENT_ENCODING))[..] {
        [] => sent.read_to_end(&mut bytes).await,
        [name] if name.as_bytes().eq_ignore_ascii_case(b"mlz") => {
            let limits = Options::new().with_size_limit(BODY_LIMIT_BYTES);
            MlzReader::with_options(&mut sent, &limits).read_to_end(&mut bytes).await
        }
        _ => return Err((StatusCode::UNSUPPORTED_MEDIA_TYPE, "send the body plain, or in mlz".into())),
    };
    let fault = read.as_ref().err().and_then(mlz::Error::from_io).map(mlz::Error::kind);
    if sent.limit() == 0 || fault == Some(ErrorKind::SizeLimit) {
        return Err((StatusCode::PAYLOAD_TOO_LARGE, format!("a body may hold {BODY_LIMIT_BYTES} bytes")));
    }
    read.map(|_| bytes).map_err(|error| (StatusCode::BAD_REQUEST, error.to_string()))
}

fn reader(body: Body) -> impl AsyncRead + Unpin {
    StreamReader::new(body.into_data_stream().map_err(io::Error::other))
}
