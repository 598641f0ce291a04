//! What a command line asks for.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use clap::ArgMatches;
use mlz::Coding;

use crate::args::benchmark::BenchmarkFlags;
use crate::args::flags::last;
use crate::args::memory::Budget;
use crate::args::tuning::Tuning;
use crate::system::protected::Protected;
use crate::text::names::Suffix;
use crate::text::size::{ByteRange, MemoryLimit};
use crate::text::{names, stdio};

const DEFAULT_TEXT_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Compress,
    Decompress,
    Test,
    List,
    Train,
    /// Salvage, and compress again.
    Repair,
    Benchmark,
}

#[derive(Clone)]
pub enum Operand {
    Stdin,
    Path(PathBuf),
}

#[derive(PartialEq, Eq)]
pub enum Destination {
    /// A file named after the source, or standard output for standard input.
    Derived,
    Stdout,
    Named(PathBuf),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

pub struct Settings {
    pub mode: Mode,
    pub operands: Vec<Operand>,
    pub destination: Destination,
    pub options: mlz::Options,
    /// The flags that `options` were made from.
    pub tuning: Tuning,
    pub benchmark: Option<BenchmarkFlags>,
    /// Whether it is only the base that made them light.
    pub has_implied_light: bool,
    pub memory_limit: MemoryLimit,
    pub verbosity: Verbosity,
    pub force: bool,
    pub remove_source: bool,
    pub recursive: bool,
    pub line_buffered: bool,
    pub salvage: bool,
    /// Whether frames without checksums are read. The command never writes one.
    pub unchecked: bool,
    pub range: Option<ByteRange>,
    pub append: bool,
    pub log_options: mlz::LogOptions,
    pub follow: bool,
    /// Whether the input may end between two blocks.
    pub unfinished: bool,
    pub sparse: bool,
    pub progress: bool,
    pub suffix: Suffix,
    /// The file of `-D`, which is read into the options before any work.
    pub dictionary: Option<PathBuf>,
    pub loaded_dictionary: Option<mlz::Dictionary>,
    /// That file, once it is read.
    pub protected: Option<Protected>,
    /// The same two for `--patch-from`.
    pub patch_from: Option<PathBuf>,
    pub base: Option<Protected>,
    pub sample_lines: bool,
    pub text_bytes: usize,
    pub budget: Budget,
    /// Warnings about the settings, to print before any work.
    pub notes: Vec<String>,
}

impl Settings {
    /// The error is one line on what is wrong with the arguments.
    pub fn new(matches: &ArgMatches) -> Result<Self, String> {
        let benchmark = matches.get_flag("benchmark").then(|| BenchmarkFlags::new(matches)).transpose()?;
        if benchmark.is_none()
            && !matches.get_flag("train")
            && (matches.get_flag("lines") || matches.contains_id("text-size"))
        {
            return Err("the following required arguments were not provided: --train".into());
        }
        let mut settings =
            Self { benchmark, ..Self::as_given(matches).map_err(|error| error.to_string())? }.checked()?;
        // The wait has no end, so it takes more than one flag to start it on a file that is not named like a log.
        let is_log_name =
            |operand: &Operand| !matches!(operand, Operand::Path(path) if settings.suffix.of(path).is_none());
        let is_explicit = matches.get_flag("decompress") || matches.get_flag("stdout");
        if settings.follow && !is_explicit && !settings.operands.iter().all(is_log_name) {
            return Err(format!("--follow needs -d for a file that has no {} suffix", settings.suffix));
        }
        if settings.mode == Mode::Train && matches.get_flag("ladder") {
            return Err("--train takes no --ladder".into());
        } else if settings.mode == Mode::Train && matches.get_flag("arm64") {
            return Err("--train takes no --arm64".into());
        } else if matches.get_flag("plain")
            && settings.options.coding() == Coding::Plain
            && (settings.mode == Mode::Train
                || settings.dictionary.is_some() && (settings.writes_compressed() || settings.mode == Mode::Benchmark))
        {
            return Err("the plain coding has no dictionaries, so --plain takes no -D or --train".into());
        } else if matches!(settings.mode, Mode::Compress | Mode::Repair) {
            // A base's index and a dictionary count too, and their sizes are not known yet.
            if settings.patch_from.is_none() && settings.dictionary.is_none() {
                settings.fit_encoder()?;
            }
        } else {
            let checksums = !(settings.unchecked && settings.reads_compressed());
            settings.options = settings.budget.fit_decoder(settings.options.with_checksums(checksums));
            // --unfinished must know where each block ends, which a decoder that reads ahead on threads does not tell.
            if settings.unfinished {
                settings.options = settings.options.with_threads(1);
            }
        }
        Ok(settings)
    }

    fn fit_encoder(&mut self) -> Result<(), String> {
        self.budget.is_log = self.append || self.line_buffered && matches!(self.destination, Destination::Named(_));
        self.notes.extend(self.budget.fit_encoder(&mut self.options)?);
        Ok(())
    }

    /// Takes the `dictionary` that was read from the `file` of `-D`, which keeps a copy. The error is one line.
    pub fn set_dictionary(&mut self, dictionary: mlz::Dictionary, file: Protected) -> Result<(), String> {
        self.budget.dictionary_bytes = dictionary.text().len() as u64;
        self.loaded_dictionary = Some(dictionary.clone());
        (self.options, self.protected) = (self.options.clone().with_dictionary(dictionary), Some(file));
        if self.writes_compressed() && self.patch_from.is_none() { self.fit_encoder() } else { Ok(()) }
    }

    /// Takes the `base` that was read from the `file` of `--patch-from`. The error is one line.
    pub fn set_base(&mut self, base: mlz::Base, file: Protected) -> Result<(), String> {
        (self.options, self.base) = (self.options.clone().with_base(base), Some(file));
        if self.writes_compressed() { self.fit_encoder() } else { Ok(()) }
    }

    fn as_given(matches: &ArgMatches) -> Result<Self, mlz::Error> {
        let is_patch = matches.contains_id("patch-from");
        // A light patch is about as small as a plain one, and is applied several times as fast.
        let mut tuning = Tuning::new(matches);
        let has_implied_light = tuning.coding.is_none() && is_patch && !matches.contains_id("dictionary");
        if has_implied_light {
            tuning.coding = Some(Coding::Light);
        }
        let dense = tuning.unfitted_options()?.with_dense(true);
        let memory_limit = matches.get_one("memlimit").copied().unwrap_or_else(|| {
            // tar passes the same flags in both directions, so those that wrote a file must read it. Its reader need
            // not know its coding, and the dense one takes more.
            let largest = if is_patch { dense.with_base(mlz::Base::new([])) } else { dense };
            MemoryLimit::DEFAULT.max(MemoryLimit { window_bytes: largest.window_needed() })
        });
        let source = |path: &PathBuf| if is_dash(path) { Operand::Stdin } else { Operand::Path(path.clone()) };
        Ok(Self {
            mode: mode(matches),
            operands: matches.get_many("files").map_or(vec![Operand::Stdin], |paths| paths.map(source).collect()),
            destination: destination(matches),
            options: tuning.options()?.with_window_limit(memory_limit.window_bytes),
            tuning,
            benchmark: None,
            loaded_dictionary: None,
            has_implied_light,
            memory_limit,
            verbosity: last(matches, [("quiet", Verbosity::Quiet), ("verbose", Verbosity::Verbose)])
                .unwrap_or(Verbosity::Normal),
            force: matches.get_flag("force"),
            remove_source: last(matches, [("keep", false), ("rm", true)]).unwrap_or(false),
            recursive: matches.get_flag("recursive"),
            line_buffered: matches.get_flag("line-buffered"),
            salvage: matches.get_flag("salvage") || mode(matches) == Mode::Repair,
            unchecked: matches.get_flag("unchecked"),
            range: matches.get_one("range").copied(),
            append: matches.get_flag("append"),
            log_options: mlz::LogOptions::new()
                .with_quick_check(matches.get_flag("quick-check"))
                .with_set_aside(matches.get_flag("set-aside")),
            follow: matches.get_flag("follow"),
            unfinished: matches.get_flag("unfinished") || matches.get_flag("follow"),
            sparse: last(matches, [("sparse", true), ("no-sparse", false)]).unwrap_or(true),
            progress: !matches.get_flag("no-progress"),
            suffix: matches.get_one("suffix").cloned().unwrap_or_default(),
            dictionary: matches.get_one("dictionary").cloned(),
            protected: None,
            patch_from: matches.get_one("patch-from").cloned(),
            base: None,
            sample_lines: matches.get_flag("lines"),
            text_bytes: matches.get_one("text-size").copied().unwrap_or(DEFAULT_TEXT_BYTES),
            budget: Budget::new(
                matches.get_one("threads").copied().unwrap_or(0),
                matches.get_one("memlimit").copied(),
                matches.get_one("memlimit-compress").copied().unwrap_or(u64::MAX),
            ),
            notes: Vec::new(),
        })
    }

    fn checked(self) -> Result<Self, String> {
        match self.destination {
            Destination::Derived if self.mode == Mode::Train => {
                Err("--train needs -o and a name for the dictionary".into())
            }
            _ if self.mode == Mode::Train
                && (self.dictionary.is_some() || self.append || self.salvage || self.remove_source) =>
            {
                Err("--train takes no -D, --append, --salvage or --rm".into())
            }
            _ if self.mode == Mode::Train && self.patch_from.is_some() => Err("--train takes no --patch-from".into()),
            _ if self.follow && (self.mode != Mode::Decompress || self.salvage || self.range.is_some()) => {
                Err("--follow only decompresses, so it takes no -z, -t, -l, --salvage or --range".into())
            }
            _ if self.follow
                && (self.destination != Destination::Stdout || self.operands.len() > 1 || self.recursive) =>
            {
                Err("--follow prints one file, so it takes no -o or -r, and no second file".into())
            }
            _ if self.unfinished
                && (!matches!(self.mode, Mode::Decompress | Mode::Test | Mode::Repair) || self.range.is_some()) =>
            {
                Err("--unfinished goes with -d or -t, and takes no --range".into())
            }
            _ if self.mode == Mode::Train => Ok(self),
            Destination::Derived if self.mode == Mode::Repair => {
                Err("--repair needs -o and a name for the new file".into())
            }
            _ if self.mode == Mode::Repair && (self.unchecked || self.line_buffered) => {
                Err("--repair takes no --unchecked or --line-buffered".into())
            }
            Destination::Named(_) if !self.writes_data() => Err("-t and -l write no file, so they take no -o".into()),
            Destination::Named(_) if self.operands.len() > 1 || self.recursive => {
                Err("-o takes one input and no -r; -c joins several".into())
            }
            Destination::Derived | Destination::Stdout if self.append => Err("--append needs -o and a file".into()),
            _ if self.append && self.mode != Mode::Compress => Err("--append only compresses".into()),
            _ if self.salvage && matches!(self.mode, Mode::Compress | Mode::List) => {
                Err("--salvage goes with -d or -t".into())
            }
            _ if self.range.is_some() && (self.mode != Mode::Decompress || self.salvage) => {
                Err("--range only decompresses, so it takes no -z, -t, -l or --salvage".into())
            }
            _ => Ok(self),
        }
    }

    pub fn reads_compressed(&self) -> bool {
        !matches!(self.mode, Mode::Compress | Mode::Train | Mode::Benchmark)
    }

    pub fn writes_data(&self) -> bool {
        matches!(self.mode, Mode::Compress | Mode::Decompress | Mode::Repair)
    }

    pub fn writes_compressed(&self) -> bool {
        matches!(self.mode, Mode::Compress | Mode::Train | Mode::Repair)
    }

    /// What to call the file that `is` picks among those that the options name.
    pub fn needed(&self, is: impl Fn(&Protected) -> bool) -> Option<&'static str> {
        let files = [(&self.protected, "the dictionary"), (&self.base, "the base of the patch")];
        files.into_iter().find_map(|(file, name)| file.as_ref().is_some_and(&is).then_some(name))
    }

    /// Whether the user has asked for the regular file at `path`, which is the base, to give way to all of the new version.
    pub fn replaces_base(&self, path: &Path) -> bool {
        let is_at = |file: &Option<Protected>| file.as_ref().is_some_and(|file| file.is_at(path));
        let is_asked = self.mode == Mode::Decompress && self.force && !self.derives_names() && !self.may_skip_data();
        is_asked && path.is_file() && is_at(&self.base) && !is_at(&self.protected)
    }

    /// The command that makes a sound copy of the file at `path`, or of standard input.
    pub fn repair_command(&self, path: Option<&Path>) -> String {
        let stem = path.map(|path| self.suffix.strip(path).unwrap_or_else(|| path.to_owned()));
        let mut copy = stem.map(PathBuf::into_os_string).unwrap_or_default();
        copy.push(if copy.is_empty() { "repaired" } else { ".repaired" });
        let copy = self.suffix.add_to(copy.as_ref());
        let words = [
            self.dictionary.as_deref().map(|dictionary| format!(" -D {}", names::quote(dictionary))),
            self.patch_from.as_deref().map(|base| format!(" --patch-from {}", names::quote(base))),
            (self.memory_limit > MemoryLimit::DEFAULT).then(|| format!(" {}", self.memory_limit.flag())),
            path.map(|path| format!(" {}", names::quote(path))),
        ];
        format!("mlz --repair{} -o {}", String::from_iter(words.into_iter().flatten()), names::quote(&copy))
    }

    /// Whether the output may lack some of the source, which must then be kept.
    pub fn may_skip_data(&self) -> bool {
        self.salvage || self.unfinished || self.range.is_some()
    }

    /// Whether outputs are named after their sources.
    pub fn derives_names(&self) -> bool {
        self.writes_data() && self.destination == Destination::Derived
    }

    /// Whether `path` is a link that would have files made and removed where the user may not expect it.
    pub fn refuses_link(&self, path: &Path) -> bool {
        self.derives_names() && !self.force && path.is_symlink()
    }

    /// Whether input in no known format is copied, as `gzip -df` does on its way to standard output.
    pub fn passes_through(&self, is_stdin: bool) -> bool {
        self.mode == Mode::Decompress
            && (self.destination == Destination::Stdout || self.destination == Destination::Derived && is_stdin)
            && self.force
            && !self.salvage
            && !self.follow
    }

    /// What is legal in these settings, but may surprise.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.notes.clone();
        if self.remove_source
            && (!self.writes_data() || self.may_skip_data() || self.destination == Destination::Stdout)
        {
            warnings.push("--rm removes nothing with -c, -t, -l, --range, --salvage, --repair or --unfinished".into());
        }
        warnings
    }

    pub fn warn(&self, warning: impl Display) {
        if self.verbosity != Verbosity::Quiet {
            stdio::say(format_args!("mlz: warning: {warning}"));
        }
    }
}

fn mode(matches: &ArgMatches) -> Mode {
    let chosen = |decompress: &[_]| {
        let others = [
            ("compress", Mode::Compress),
            ("test", Mode::Test),
            ("list", Mode::List),
            ("train", Mode::Train),
            ("repair", Mode::Repair),
            ("benchmark", Mode::Benchmark),
        ];
        last(matches, others.iter().chain(decompress).copied())
    };
    match (chosen(&[]), chosen(&[("decompress", Mode::Decompress)])) {
        // As in gzip, -td still only tests.
        (Some(harmless @ (Mode::Test | Mode::List)), _) => harmless,
        (_, None)
            if ["salvage", "follow", "unfinished"].iter().any(|id| matches.get_flag(id))
                || matches.contains_id("range") =>
        {
            Mode::Decompress
        }
        (_, mode) => mode.unwrap_or(Mode::Compress),
    }
}

fn destination(matches: &ArgMatches) -> Destination {
    match last(matches, [("stdout", None), ("output", matches.get_one::<PathBuf>("output"))]) {
        None if matches.contains_id("range") || matches.get_flag("follow") => Destination::Stdout,
        None => Destination::Derived,
        Some(Some(path)) if !is_dash(path) => Destination::Named(path.clone()),
        Some(_) => Destination::Stdout,
    }
}

fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}
