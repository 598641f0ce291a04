//! Messages over rustls.

use std::error::Error;
use std::io::ErrorKind;
use std::sync::Arc;

use futures::future::try_join;
use futures::{SinkExt, StreamExt};
use mlz::codec::MlzCodec;
use mlz::tokio::MessageStream;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::rustls::pki_types::PrivateKeyDer;
use tokio_rustls::rustls::{ClientConfig, RootCertStore, ServerConfig};
use tokio_rustls::{TlsAcceptor, TlsConnector, client, server};
use tokio_util::codec::Framed;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

#[allow(deprecated, reason = "ring is the provider that is quick to build")]
async fn connected() -> Result<(client::TlsStream<TcpStream>, server::TlsStream<TcpStream>)> {
    let (identity, mut roots) = (rcgen::generate_simple_self_signed(["localhost".into()])?, RootCertStore::empty());
    roots.add(identity.cert.der().clone())?;
    let key = PrivateKeyDer::Pkcs8(identity.signing_key.serialize_der().into());
    let crypto = Arc::new(tokio_rustls::rustls::crypto::ring::default_provider());
    let server = ServerConfig::builder_with_provider(crypto.clone()).with_safe_default_protocol_versions()?;
    let server = server.with_no_client_auth().with_single_cert(vec![identity.cert.into()], key)?;
    let client = ClientConfig::builder_with_provider(crypto).with_safe_default_protocol_versions()?;
    let client = client.with_root_certificates(roots).with_no_client_auth();
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let (near, (far, _)) = try_join(TcpStream::connect(listener.local_addr()?), listener.accept()).await?;
    let calling = TlsConnector::from(Arc::new(client)).connect("localhost".try_into()?, near);
    Ok(try_join(calling, TlsAcceptor::from(Arc::new(server)).accept(far)).await?)
}

#[tokio::test]
async fn a_client_that_leaves_without_close_notify_is_one_error_and_then_the_end() -> Result<()> {
    for (is_framed, is_polite) in [(false, false), (true, false), (false, true)] {
        let (near, far) = connected().await?;
        let mut client = MessageStream::new(near);
        client.send("hello".into()).await?;
        if is_polite { client.close().await } else { client.get_mut().get_mut().0.shutdown().await }?;

        let server =
            if is_framed { Framed::new(far, MlzCodec::new()).boxed() } else { MessageStream::new(far).boxed() };
        let items: Vec<_> = server.take(5).map(|item| item.map_err(|error| error.kind())).collect().await;
        assert_eq!(items, [Ok("hello".into()), Err(ErrorKind::UnexpectedEof)][..if is_polite { 1 } else { 2 }]);
    }
    Ok(())
}
