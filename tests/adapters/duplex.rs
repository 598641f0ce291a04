//! `MlzStream`, in every family.

use std::io::ErrorKind;

use mlz::Options;

use crate::awkward::{MANNERS, Manner, Wire};
use crate::data::text;
use crate::decompressing::assert_fails;
use crate::families::{frame_of, retry, small};

/// `$run` makes one call, and shows `Pending` as `WouldBlock`.
macro_rules! check_family {
    ($module:ident, $stream:ty, $run:expr, $($traits:tt)+) => {
        mod $module {
            use $($traits)+;

            use super::*;

            #[test]
            fn it_echoes_what_it_reads_as_a_writer_would_send_it() {
                let messages = [text(1, 300), text(2, 9000), text(3, 1)];
                let (packed, _) = frame_of(&messages, &small());
                for manner in MANNERS {
                    let wire = Wire::source(&packed, manner);
                    let mut stream = <$stream>::with_options(wire.clone(), &small());
                    for message in &messages {
                        let (mut left, mut buffer) = (message.len(), [0; 1000]);
                        while left > 0 {
                            let count = retry(|| $run(stream.read(&mut buffer))).unwrap();
                            let mut rest = &buffer[..count];
                            while !rest.is_empty() {
                                rest = &rest[retry(|| $run(stream.write(rest))).unwrap()..];
                            }
                            left -= count;
                        }
                        retry(|| $run(stream.flush())).unwrap();
                    }
                    retry(|| $run(stream.try_finish())).unwrap();
                    assert_eq!(retry(|| $run(stream.read(&mut [0]))).unwrap(), 0);
                    assert!(wire.written() == packed);
                    assert_eq!([stream.total_read(), stream.total_written()], [9301; 2]);
                    assert_eq!([stream.compressed_read(), stream.compressed_written()], [packed.len() as u64; 2]);
                }
            }

            #[test]
            fn a_stalled_or_failed_read_does_not_stop_writing() {
                let wide = mlz::compress_with(b"x", &Options::new().with_window(9 << 20).unwrap()).unwrap();
                let mut stream = <$stream>::new(Wire::sink(Manner::Plain));
                for (wire, kind) in [
                    (Wire::source(&wide, Manner::Plain).stalling_at(5), ErrorKind::WouldBlock),
                    (Wire::source(&wide, Manner::Plain), ErrorKind::InvalidData),
                    (Wire::source(&wide[..5], Manner::Plain), ErrorKind::UnexpectedEof),
                ] {
                    stream.reset(wire.clone());
                    assert_eq!(retry(|| $run(stream.write(b"a reply"))).unwrap(), 7);
                    assert_fails(retry(|| $run(stream.read(&mut [0]))), kind, &[]);
                    stream.shrink();
                    retry(|| $run(stream.try_finish())).unwrap();
                    assert_eq!(mlz::decompress(&wire.written()).unwrap(), b"a reply");
                }
            }
        }
    };
}

check_family!(blocking, mlz::MlzStream<Wire>, std::convert::identity, std::io::{Read, Write});
#[cfg(feature = "tokio")]
check_family!(with_tokio, mlz::tokio::MlzStream<Wire>, crate::families::poll_once, tokio::io::{AsyncReadExt, AsyncWriteExt});
#[cfg(feature = "futures-io")]
check_family!(with_futures, mlz::futures::MlzStream<Wire>, crate::families::poll_once, futures::io::{AsyncReadExt, AsyncWriteExt});

#[cfg(all(feature = "tokio", not(target_family = "wasm")))]
#[tokio::test]
async fn copy_bidirectional_tunnels_a_conversation_and_its_half_close() -> std::io::Result<()> {
    use mlz::tokio::MlzStream;
    use tokio::io::{AsyncReadExt, AsyncWriteExt, copy_bidirectional, duplex};

    let ((mut client, mut entrance), (mut exit, mut server)) = (duplex(1000), duplex(1000));
    let (near, far) = crate::loopback::connected().await?;
    let (mut near, mut far) = (MlzStream::new(near), MlzStream::new(far));
    let (request, mut received, mut reply) = (text(1, 50_000), Vec::new(), Vec::new());
    let call = async {
        client.write_u8(1).await?;
        assert_eq!(client.read_u8().await?, 2);
        client.write_all(&request).await?;
        client.shutdown().await?;
        client.read_to_end(&mut reply).await
    };
    let answer = async {
        let greeting = server.read_u8().await?;
        server.write_u8(greeting + 1).await?;
        server.read_to_end(&mut received).await?;
        server.write_all(b"all here").await?;
        server.shutdown().await
    };
    tokio::try_join!(
        call,
        answer,
        copy_bidirectional(&mut entrance, &mut near),
        copy_bidirectional(&mut far, &mut exit)
    )?;
    assert!(received == request && reply == b"all here" && near.compressed_written() < 25_000);
    Ok(())
}
