//! Requests and replies over a blocking `TcpStream`, compressed in both directions.
//!
//! `cargo run --release --example tcp_stream`

use std::io::{self, BufRead, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;

use mlz::{MlzReader, MlzWriter, Options};

fn main() -> io::Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let socket = TcpStream::connect(listener.local_addr()?)?;
    let server = thread::spawn(move || serve(&listener.accept()?.0));

    let (reader, mut writer) = compressed(&socket)?;
    let mut replies = reader.lines();
    for room in 1..=5 {
        let sent_before = writer.total_out();
        writeln!(writer, "what is the temperature in room {room} of the east wing?")?;
        writer.flush()?;
        let reply = replies.next().ok_or(io::ErrorKind::UnexpectedEof)??;
        println!("{:3} bytes sent: {reply}", writer.total_out() - sent_before);
    }
    writer.finish()?;
    // The server ends its own stream in turn.
    replies.next().transpose()?;
    server.join().expect("the server does not panic")
}

fn serve(socket: &TcpStream) -> io::Result<()> {
    let (reader, mut writer) = compressed(socket)?;
    for request in reader.lines() {
        writeln!(writer, "{}", request?.to_uppercase())?;
        writer.flush()?;
    }
    writer.finish().map(drop)
}

fn compressed(socket: &TcpStream) -> io::Result<(MlzReader<&TcpStream>, MlzWriter<&TcpStream>)> {
    socket.set_nodelay(true)?;
    // With `single_frame`, the peer's end marker ends the input, though the socket is still open.
    Ok((MlzReader::new(socket).single_frame(), MlzWriter::with_options(socket, &Options::messages())))
}
