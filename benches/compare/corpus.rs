//! The inputs: a folder of the corpus, or generated stand-ins.

use std::path::Path;
use std::{fmt, fs};

use bytes::{Buf, Bytes};

use crate::args::Args;
use crate::data::{self, Generator};
use crate::error::Result;

/// A folder of the corpus, and what stands in for it when there is no corpus.
pub struct Folder {
    pub name: &'static str,
    stand_ins: &'static [(&'static str, Generator)],
    stand_in_bytes: usize,
}

pub const FILES: Folder = Folder { name: "files", stand_ins: &data::REALISTIC, stand_in_bytes: 2_000_000 };
pub const PAIRS: Folder = Folder { name: "pairs", ..FILES };
pub const MESSAGES: Folder =
    Folder { name: "messages", stand_ins: &[("log_lines", data::log_lines)], stand_in_bytes: 300_000 };
pub const RECORDS: Folder =
    Folder { name: "records", stand_ins: &[("json_records", data::json_records)], stand_in_bytes: 300_000 };
pub const AWKWARD: Folder = Folder {
    name: "awkward",
    stand_ins: &[
        ("binary_table", data::binary_table),
        ("counting", |len| (0_u64..).flat_map(|count| format!("{count}\n").into_bytes()).take(len).collect()),
        ("repeated_noise", |len| data::noise(len.div_ceil(2)).repeat(2)),
        ("samples", data::samples),
    ],
    stand_in_bytes: 2_000_000,
};

#[derive(Clone)]
pub struct Input {
    pub name: String,
    pub bytes: Bytes,
}

impl Input {
    pub fn new(name: &str, bytes: Vec<u8>) -> Self {
        Self { name: name.into(), bytes: bytes.into() }
    }

    pub fn is_executable(&self) -> bool {
        self.name == "x86_code" || self.bytes.starts_with(b"MZ") || self.bytes.starts_with(b"\x7fELF")
    }

    /// In a `.records` file each item follows its length, in 4 little-endian bytes. In any other it is a line, with its end.
    pub fn items(&self) -> Result<Vec<Bytes>> {
        if !self.name.ends_with(".records") {
            return Ok(self.bytes.split_inclusive(|&byte| byte == b'\n').map(|it| self.bytes.slice_ref(it)).collect());
        }
        let (mut rest, mut items) = (self.bytes.clone(), Vec::new());
        while !rest.is_empty() {
            let len = rest.try_get_u32_le().ok().map(|len| len as usize).filter(|&len| len <= rest.len());
            items.push(rest.split_to(len.ok_or_else(|| format!("{} ends inside record {}", self.name, items.len()))?));
        }
        Ok(items)
    }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)
    }
}

/// Messages to send in order. There is at least one.
pub struct Connection {
    pub name: String,
    pub messages: Vec<Bytes>,
}

impl fmt::Display for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)
    }
}

impl Folder {
    /// The files that `--inputs` leaves, truncated by `--shrink`.
    pub fn inputs(&self, args: &Args) -> Result<Vec<Input>> {
        let mut inputs = self.whole_inputs(args)?;
        inputs.iter_mut().for_each(|input| input.bytes.truncate(args.scaled(input.bytes.len())));
        Ok(inputs)
    }

    /// One for each file that `--inputs` leaves. `--shrink` truncates between messages.
    pub fn connections(&self, args: &Args) -> Result<Vec<Connection>> {
        let connect = |input: Input| {
            let mut messages = input.items()?;
            messages.truncate(args.scaled(messages.len()));
            Ok(Connection { name: input.name, messages })
        };
        self.whole_inputs(args)?.into_iter().map(connect).collect()
    }

    fn whole_inputs(&self, args: &Args) -> Result<Vec<Input>> {
        let wanted = |name: &str| args.wants_input(self.name) || args.wants_input(name);
        let Some(corpus) = &args.corpus else {
            let stand_ins = self.stand_ins.iter().filter(|(name, _)| wanted(name));
            return Ok(stand_ins.map(|(name, generate)| Input::new(name, generate(self.stand_in_bytes))).collect());
        };
        let folder = corpus.join(self.name);
        let names = file_names(&folder)?.into_iter().filter(|name| wanted(name));
        names.map(|name| Ok(Input::new(&name, fs::read(folder.join(&name))?))).collect()
    }
}

/// One of the corpus's files, whatever `--inputs` says.
pub fn file(args: &Args, name: &str) -> Result<Option<Input>> {
    let path = args.corpus.as_ref().map(|corpus| corpus.join(FILES.name).join(name)).filter(|path| path.is_file());
    Ok(path.map(fs::read).transpose()?.map(|bytes| Input::new(name, bytes)))
}

/// The prose against which other inputs are timed.
pub fn yardstick(args: &Args) -> Result<Input> {
    Ok(file(args, "dickens")?.unwrap_or_else(|| Input::new("prose", data::prose(10_000_000))))
}

/// Fails if `--inputs` names something that no mode has.
pub fn check_names(args: &Args) -> Result {
    let mut known: Vec<String> = data::HARD.map(|(name, _)| name.into()).into();
    for folder in [FILES, MESSAGES, RECORDS, AWKWARD, PAIRS] {
        known.push(folder.name.into());
        match &args.corpus {
            // A missing folder is an error only in a mode that needs it.
            Some(corpus) => known.extend(file_names(&corpus.join(folder.name)).unwrap_or_default()),
            None => known.extend(folder.stand_ins.iter().map(|&(name, _)| name.into())),
        }
    }
    match args.inputs.iter().find(|name| !known.contains(name)) {
        Some(name) => Err(format!("no input is called {name}; choose from {}", known.join(", ")).into()),
        None => Ok(()),
    }
}

/// The names of the files that are not empty.
fn file_names(folder: &Path) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder).map_err(|error| format!("{}: {error}", folder.display()))? {
        let entry = entry?;
        if fs::metadata(entry.path()).is_ok_and(|file| file.is_file() && file.len() > 0) {
            names.push(entry.file_name().to_string_lossy().into_owned());
        }
    }
    if names.is_empty() {
        return Err(format!("{} holds no data", folder.display()).into());
    }
    names.sort_by_key(|name| name.to_lowercase());
    Ok(names)
}
