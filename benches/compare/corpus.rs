//! The inputs: a folder of the corpus, or generated stand-ins.

use std::fs;
use std::path::Path;

use bytes::Bytes;

use crate::args::Args;
use crate::{Result, data};

const GENERATED_FILE_BYTES: usize = 2_000_000;
const GENERATED_CONNECTION_BYTES: usize = 300_000;

pub struct Input {
    pub name: String,
    pub bytes: Bytes,
    pub is_executable: bool,
}

impl Input {
    pub fn new(name: &str, bytes: Vec<u8>) -> Self {
        let is_executable = bytes.starts_with(b"MZ") || bytes.starts_with(b"\x7fELF");
        Self { name: name.into(), bytes: bytes.into(), is_executable }
    }

    /// Each line, with its line end.
    pub fn lines(&self) -> Vec<Bytes> {
        self.bytes.split_inclusive(|&byte| byte == b'\n').map(|line| self.bytes.slice_ref(line)).collect()
    }
}

pub fn files(args: &Args) -> Result<Vec<Input>> {
    let generate = |(name, generator): (&str, data::Generator)| Input {
        is_executable: name == "x86_code",
        ..Input::new(name, generator(args.scaled(GENERATED_FILE_BYTES)))
    };
    match &args.corpus {
        Some(corpus) => read_folder(&corpus.join("files"), args),
        None => Ok(data::REALISTIC.map(generate).into()),
    }
}

/// One input for each connection.
pub fn messages(args: &Args) -> Result<Vec<Input>> {
    let len = args.scaled(GENERATED_CONNECTION_BYTES);
    match &args.corpus {
        Some(corpus) => read_folder(&corpus.join("messages"), args),
        None => {
            Ok(vec![Input::new("log_lines", data::log_lines(len)), Input::new("json_records", data::json_records(len))])
        }
    }
}

fn read_folder(folder: &Path, args: &Args) -> Result<Vec<Input>> {
    let mut inputs = Vec::new();
    for entry in fs::read_dir(folder).map_err(|error| format!("{}: {error}", folder.display()))? {
        let entry = entry?;
        let mut bytes = if entry.path().is_file() { fs::read(entry.path())? } else { continue };
        bytes.truncate(args.scaled(bytes.len()));
        if !bytes.is_empty() {
            inputs.push(Input::new(&entry.file_name().to_string_lossy(), bytes));
        }
    }
    if inputs.is_empty() {
        return Err(format!("{} holds no data", folder.display()).into());
    }
    inputs.sort_by_key(|input| input.name.to_lowercase());
    Ok(inputs)
}
