//! The codec and the streams over real TCP connections.

use std::io::{self, ErrorKind, Write};
use std::thread;

use bytes::{Bytes, BytesMut};
use futures::future::try_join_all;
use futures::{FutureExt, SinkExt, StreamExt, TryStreamExt};
use mlz::Options;
use mlz::codec::MlzCodec;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio_util::codec::{Encoder, Framed};

use crate::data::{noise, text};
use crate::decompressing::assert_fails;

type Connection = Framed<TcpStream, MlzCodec>;

/// Both ends of a connection whose buffers fill soon.
pub async fn connected() -> io::Result<(TcpStream, TcpStream)> {
    let (listening, calling) = (TcpSocket::new_v4()?, TcpSocket::new_v4()?);
    listening.set_recv_buffer_size(64 << 10)?;
    calling.set_send_buffer_size(16 << 10)?;
    listening.bind(([127, 0, 0, 1], 0).into())?;
    let listener = listening.listen(1)?;
    let near = calling.connect(listener.local_addr()?).await?;
    let (far, _) = listener.accept().await?;
    near.set_nodelay(true).and(far.set_nodelay(true))?;
    Ok((near, far))
}

async fn framed_pair(options: &Options) -> io::Result<(Connection, Connection)> {
    let (near, far) = connected().await?;
    Ok((Framed::new(near, MlzCodec::with_options(options)), Framed::new(far, MlzCodec::with_options(options))))
}

/// Sends each message only once the one before has come back, so that nothing follows it to push it through.
async fn ping_pong((mut client, mut server): (Connection, Connection), messages: Vec<Vec<u8>>) -> io::Result<()> {
    let echo = async {
        while let Some(message) = server.try_next().await? {
            server.send(message).await?;
        }
        Ok(())
    };
    let call = async {
        for message in messages.into_iter().map(Bytes::from) {
            client.send(message.clone()).await?;
            assert!(client.try_next().await? == Some(message));
        }
        client.close().await
    };
    tokio::try_join!(echo, call).map(drop)
}

#[tokio::test]
async fn ping_pong_needs_no_data_behind_a_message() -> io::Result<()> {
    let lens = (0..100).chain([64 << 10, 150_000, 0]);
    ping_pong(framed_pair(&Options::messages()).await?, lens.map(|len| text(len as u64, len)).collect()).await
}

#[tokio::test]
async fn two_hundred_connections_at_once_keep_their_streams_apart() -> io::Result<()> {
    let options = Options::messages();
    let pairs = try_join_all((0..200).map(|_| framed_pair(&options))).await?;
    let talks = (0..).zip(pairs).map(|(id, pair)| ping_pong(pair, (0..5).map(|n| text(5 * id + n, 200)).collect()));
    try_join_all(talks.map(tokio::spawn)).await?.into_iter().collect()
}

#[tokio::test]
async fn a_slow_reader_holds_the_sender_back_and_loses_nothing() -> io::Result<()> {
    let (mut sender, mut receiver) = framed_pair(&Options::compact()).await?;
    sender.get_ref().writable().await?;
    let mut sent = Vec::new();
    // Nothing is read until a send has to wait.
    loop {
        sent.push(Bytes::from(noise(sent.len() as u64, 5000)));
        let Some(result) = tokio::task::unconstrained(sender.send(sent[sent.len() - 1].clone())).now_or_never() else {
            break;
        };
        result?;
    }
    assert!(sender.write_buffer().len() < 6000);
    let slowly = receiver.by_ref().then(|message| tokio::task::yield_now().map(|()| message));
    let ((), received) = tokio::try_join!(sender.close(), slowly.try_collect::<Vec<_>>())?;
    assert!(received == sent);
    Ok(())
}

#[tokio::test]
async fn a_peer_that_dies_inside_a_message_is_unexpected_eof() -> io::Result<()> {
    let (mut dying, mut survivor) = framed_pair(&Options::messages()).await?;
    dying.send("whole".into()).await?;
    let mut bytes = BytesMut::new();
    dying.codec_mut().encode(text(1, 1000).into(), &mut bytes)?;
    dying.into_inner().write_all(&bytes[..bytes.len() / 2]).await?;
    assert_eq!(survivor.try_next().await?.unwrap(), "whole");
    assert_fails(survivor.try_next().await, ErrorKind::UnexpectedEof, &["cut"]);
    Ok(())
}

#[tokio::test]
async fn a_blocking_writer_talks_to_a_framed_reader() -> io::Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let socket = std::net::TcpStream::connect(listener.local_addr()?)?;
    let messages = || (1..20).map(|n| text(n, 300 * n as usize));
    let (acknowledge, acknowledged) = std::sync::mpsc::channel();
    let client = thread::spawn(move || {
        let mut writer = mlz::MlzWriter::new(socket);
        for message in messages() {
            writer.write_all(&message).and_then(|()| writer.flush())?;
            acknowledged.recv().unwrap();
        }
        writer.finish().map(drop)
    });
    let mut server = Framed::new(listener.accept().await?.0, MlzCodec::new().require_end_marker());
    for message in messages() {
        assert!(server.try_next().await?.unwrap() == message);
        acknowledge.send(()).unwrap();
    }
    assert_eq!(server.try_next().await?, None);
    client.join().unwrap()
}

#[tokio::test]
async fn async_streams_cross_a_connection_that_fills() -> io::Result<()> {
    let (near, far) = connected().await?;
    let (data, mut received) = ([noise(1, 200_000), text(2, 50_000)].concat(), Vec::new());
    let mut writer = mlz::tokio::MlzWriter::new(near);
    let mut reader = mlz::tokio::MlzReader::new(far);
    let send = async {
        writer.write_all(&data).await?;
        writer.shutdown().await
    };
    tokio::try_join!(send, reader.read_to_end(&mut received))?;
    assert!(received == data);
    Ok(())
}
