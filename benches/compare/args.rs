//! The command line.

use std::fmt::Display;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use crate::error::Result;
use crate::grid::Rounds;
use crate::{modes, roster};

pub const USAGE: &str = "\
Usage: cargo bench --bench compare -- [MODE]... [CORPUS_DIR] [FLAGS]

Modes (default: files and messages):
  files      size, speed and heap on whole files
  slices     the light coding beside zstd on the same files, from slice to slice
  messages   size, latency and heap with each line or record flushed
  records    records that stand alone, with trained dictionaries
  pages      light records beside zstd, from slice to slice: pages of the files, and records with a dictionary
  long       a codec's heap, long connections and large messages
  server     pings beside a busy task, and a codec's heap after shrink
  broadcast  one feed of records for subscribers that keep joining, and for 1,000 clients on loopback
  awkward    each level's size, and the default's time, on counters, tables and far repeats
  reach      120 MB and a copy of it, with --long
  parts      the files joined, on one thread and two, beside xz -T2 and zstd -T2; and a seek
  patches    the command's patches beside zstd's and HDiffPatch's
  hard       the worst cases for time and memory
  command    the mlz command beside the library

CORPUS_DIR holds the folders files/, messages/, records/, awkward/ and pairs/ (NAME.old and NAME.new). Without it, the data is generated.
bzip3 runs on files, zstd --long on reach, and xz and zstd on parts, if their commands are on the PATH.
On patches, so does zstd, and HDiffPatch if python3 has the module hdiffpatch.

Flags:
  --rounds N     take the median of N interleaved rounds (default 3)
  --only A,B     run these codecs alone, named as in the tables, such as mlz-6,mlz-6-T2,xz-6
  --skip A,B     leave these codecs out
  --once A,B     run these slow codecs in the first round alone; files and slices still decode in every round
  --inputs A,B   run on these files or folders alone, such as dickens,nci,records
  --shrink N     truncate each input to 1/N of its size, for a quick look
  --plots DIR    draw the results of files, messages and records as SVG
";

const DEFAULT_ROUNDS: NonZeroUsize = NonZeroUsize::new(3).unwrap();

#[derive(Clone, Copy)]
pub enum Mode {
    Files,
    Slices,
    Messages,
    Records,
    Pages,
    Long,
    Server,
    Broadcast,
    Awkward,
    Reach,
    Parts,
    Patches,
    Hard,
    Command,
}

pub struct Args {
    pub modes: Vec<Mode>,
    pub corpus: Option<PathBuf>,
    pub rounds: Rounds,
    pub inputs: Vec<String>,
    pub plots: Option<PathBuf>,
    shrink: NonZeroUsize,
    only: Vec<String>,
    skip: Vec<String>,
}

impl Args {
    pub fn parse(words: &[String]) -> Result<Self> {
        let mut args = Self {
            modes: Vec::new(),
            corpus: None,
            rounds: Rounds { count: DEFAULT_ROUNDS, once: Vec::new() },
            inputs: Vec::new(),
            plots: None,
            shrink: NonZeroUsize::MIN,
            only: Vec::new(),
            skip: Vec::new(),
        };
        let mut words = words.iter().filter(|word| *word != "--bench");
        while let Some(word) = words.next() {
            let mut value = || words.next().ok_or_else(|| format!("{word} needs a value"));
            let count = |value: &str| value.parse().map_err(|_| format!("{word} needs a number above 0"));
            match word.as_str() {
                "files" => args.modes.push(Mode::Files),
                "slices" => args.modes.push(Mode::Slices),
                "messages" => args.modes.push(Mode::Messages),
                "records" => args.modes.push(Mode::Records),
                "pages" => args.modes.push(Mode::Pages),
                "long" => args.modes.push(Mode::Long),
                "server" => args.modes.push(Mode::Server),
                "broadcast" => args.modes.push(Mode::Broadcast),
                "awkward" => args.modes.push(Mode::Awkward),
                "reach" => args.modes.push(Mode::Reach),
                "parts" => args.modes.push(Mode::Parts),
                "patches" => args.modes.push(Mode::Patches),
                "hard" => args.modes.push(Mode::Hard),
                "command" => args.modes.push(Mode::Command),
                "--rounds" => args.rounds.count = count(value()?)?,
                "--shrink" => args.shrink = count(value()?)?,
                "--plots" => args.plots = Some(value()?.into()),
                "--only" => args.only.extend(value()?.split(',').map(String::from)),
                "--skip" => args.skip.extend(value()?.split(',').map(String::from)),
                "--once" => args.rounds.once.extend(value()?.split(',').map(String::from)),
                "--inputs" => args.inputs.extend(value()?.split(',').map(String::from)),
                folder if !folder.starts_with('-') && args.corpus.is_none() => args.corpus = Some(folder.into()),
                _ => return Err(format!("unexpected argument {word}\n\n{USAGE}").into()),
            }
        }
        if args.modes.is_empty() {
            args.modes = vec![Mode::Files, Mode::Messages];
        }
        let mut known = roster::names();
        known.extend(modes::parts::names().chain(modes::patches::names()));
        match args.only.iter().chain(&args.skip).chain(&args.rounds.once).find(|name| !known.contains(*name)) {
            Some(name) => {
                Err(format!("no codec is called {name}; choose from {}", Vec::from_iter(known).join(", ")).into())
            }
            None => Ok(args),
        }
    }

    /// The codecs that `--only` and `--skip` leave.
    pub fn select<C: Display>(&self, codecs: impl IntoIterator<Item = C>) -> Vec<C> {
        let wanted = |name: String| (self.only.is_empty() || self.only.contains(&name)) && !self.skip.contains(&name);
        codecs.into_iter().filter(|codec| wanted(codec.to_string())).collect()
    }

    /// Whether `--inputs` leaves a file or a folder.
    pub fn wants_input(&self, name: &str) -> bool {
        self.inputs.is_empty() || self.inputs.iter().any(|input| input == name)
    }

    pub fn names_codecs(&self) -> bool {
        !self.only.is_empty()
    }

    /// A size after `--shrink`.
    pub fn scaled(&self, size: usize) -> usize {
        size.div_ceil(self.shrink.get())
    }
}
