//! The settings of a run, and the rules about which flags go together.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use clap::ArgMatches;
use mlz::Coding;

use crate::args::benchmark::BenchmarkFlags;
use crate::args::flags::{is_given, last};
use crate::args::memory::Budget;
use crate::args::tuning::Tuning;
use crate::system::protected::Protected;
use crate::text::{ByteRange, MemoryLimit, Suffix, names, stdio};

const DEFAULT_TEXT_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Compress,
    Decompress,
    Test,
    List,
    Train,
    /// Decompress what can be salvaged, and compress it into a new file.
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

/// Everything that the command line asks for, checked for conflicts.
pub struct Settings {
    pub mode: Mode,
    pub operands: Vec<Operand>,
    pub destination: Destination,
    /// The options for the whole run. `jobs::fit` adapts a copy of them to each input.
    pub options: mlz::Options,
    /// The flags that `options` were made from.
    pub tuning: Tuning,
    pub benchmark: Option<BenchmarkFlags>,
    /// Whether the light coding was chosen by `--patch-from`, and not by the user.
    pub has_implied_light: bool,
    /// The limit for decompressing.
    pub memory_limit: MemoryLimit,
    pub budget: Budget,
    pub verbosity: Verbosity,
    pub force: bool,
    pub remove_source: bool,
    pub recursive: bool,
    pub line_buffered: bool,
    pub salvage: bool,
    /// Whether frames without checksums are accepted. The command always writes checksums.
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
    /// The argument of `-D`.
    pub dictionary_path: Option<PathBuf>,
    /// The dictionary and its file, once [`set_dictionary`](Self::set_dictionary) has been called.
    pub dictionary: Option<mlz::Dictionary>,
    pub dictionary_file: Option<Protected>,
    pub patch_from: Option<PathBuf>,
    /// The file of `--patch-from`, once [`set_base`](Self::set_base) has been called.
    pub base_file: Option<Protected>,
    /// `--lines`
    pub by_line: bool,
    /// `--text-size`
    pub text_bytes: usize,
    /// What is allowed but may surprise. These are printed before any work starts.
    pub warnings: Vec<String>,
}

impl Settings {
    /// The error is a one-line message about wrong usage.
    pub fn new(matches: &ArgMatches) -> Result<Self, String> {
        let benchmark = matches.get_flag("benchmark").then(|| BenchmarkFlags::new(matches)).transpose()?;
        let mut settings = Self::as_given(matches, benchmark).map_err(|error| error.to_string())?;
        settings.check(matches)?;
        if matches!(settings.mode, Mode::Compress | Mode::Repair) {
            // A dictionary or a base needs memory too, so then this waits until they are loaded.
            if settings.patch_from.is_none() && settings.dictionary_path.is_none() {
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
        if settings.remove_source
            && (!settings.writes_data() || settings.may_skip_data() || settings.destination == Destination::Stdout)
        {
            let warning = "--rm removes nothing with -c, -t, -l, --range, --salvage, --repair or --unfinished";
            settings.warnings.push(warning.into());
        }
        Ok(settings)
    }

    fn fit_encoder(&mut self) -> Result<(), String> {
        self.budget.is_log = self.append || self.line_buffered && matches!(self.destination, Destination::Named(_));
        self.warnings.extend(self.budget.fit_encoder(&mut self.options)?);
        Ok(())
    }

    /// Adds the dictionary of `-D`, which was read from `file`. Fails if it no longer fits `--memlimit-compress`.
    pub fn set_dictionary(&mut self, dictionary: mlz::Dictionary, file: Protected) -> Result<(), String> {
        self.budget.dictionary_bytes = dictionary.text().len() as u64;
        self.dictionary = Some(dictionary.clone());
        (self.options, self.dictionary_file) = (self.options.clone().with_dictionary(dictionary), Some(file));
        if self.writes_compressed() && self.patch_from.is_none() { self.fit_encoder() } else { Ok(()) }
    }

    /// Adds the base of `--patch-from`, which was read from `file`. Fails if it no longer fits `--memlimit-compress`.
    pub fn set_base(&mut self, base: mlz::Base, file: Protected) -> Result<(), String> {
        (self.options, self.base_file) = (self.options.clone().with_base(base), Some(file));
        if self.writes_compressed() { self.fit_encoder() } else { Ok(()) }
    }

    fn as_given(matches: &ArgMatches, benchmark: Option<BenchmarkFlags>) -> Result<Self, mlz::Error> {
        let is_patch = matches.contains_id("patch-from");
        // A light patch is about as small as a plain one, and is applied several times as fast.
        let mut tuning = Tuning::new(matches);
        let has_implied_light = tuning.coding.is_none() && is_patch && !matches.contains_id("dictionary");
        if has_implied_light {
            tuning.coding = Some(Coding::Light);
        }
        let dense = tuning.unfitted_options()?.with_dense(true);
        let memory_limit = matches.get_one("memlimit").copied().unwrap_or_else(|| {
            // tar passes the same flags in both directions, so the flags that wrote a file must also read it. The user
            // need not repeat the coding, so allow for the dense one, which needs the most memory.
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
            benchmark,
            dictionary: None,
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
            dictionary_path: matches.get_one("dictionary").cloned(),
            dictionary_file: None,
            patch_from: matches.get_one("patch-from").cloned(),
            base_file: None,
            by_line: matches.get_flag("lines"),
            text_bytes: matches.get_one("text-size").copied().unwrap_or(DEFAULT_TEXT_BYTES),
            budget: Budget::new(
                matches.get_one("threads").copied().unwrap_or(0),
                matches.get_one("memlimit").copied(),
                matches.get_one("memlimit-compress").copied().unwrap_or(u64::MAX),
            ),
            warnings: Vec::new(),
        })
    }

    /// Refuses flags that contradict each other. If several rules are broken, the first is reported.
    fn check(&self, matches: &ArgMatches) -> Result<(), String> {
        use Destination::{Derived, Named, Stdout};
        use Mode::{Benchmark, Compress, Decompress, List, Repair, Test, Train};

        let Self { mode, follow, salvage, append, .. } = *self;
        let (given, to) = (|id| is_given(matches, id), &self.destination);
        let (has_range, has_many) = (self.range.is_some(), self.operands.len() > 1 || self.recursive);
        // --follow never ends, so it takes a second flag to start it on a file that is not named like a log.
        let lacks_suffix = |operand: &Operand| matches!(operand, Operand::Path(path) if self.suffix.of(path).is_none());
        let follows_odd_name =
            follow && !given("decompress") && !given("stdout") && self.operands.iter().any(lacks_suffix);
        let needs_dictionary_coding =
            mode == Train || given("dictionary") && matches!(mode, Compress | Repair | Benchmark);
        let rules: &[(bool, &str)] = &[
            (
                (given("lines") || given("text-size")) && !given("train") && mode != Benchmark,
                "the following required arguments were not provided: --train",
            ),
            (mode == Train && *to == Derived, "--train needs -o and a name for the dictionary"),
            (
                mode == Train && (given("dictionary") || append || salvage || self.remove_source),
                "--train takes no -D, --append, --salvage or --rm",
            ),
            (mode == Train && given("patch-from"), "--train takes no --patch-from"),
            (
                follow && (mode != Decompress || salvage || has_range),
                "--follow only decompresses, so it takes no -z, -t, -l, --salvage or --range",
            ),
            (
                follow && (*to != Stdout || has_many),
                "--follow prints one file, so it takes no -o or -r, and no second file",
            ),
            (
                self.unfinished && (!matches!(mode, Decompress | Test | Repair) || has_range),
                "--unfinished goes with -d or -t, and takes no --range",
            ),
            (mode == Repair && *to == Derived, "--repair needs -o and a name for the new file"),
            (
                mode == Repair && (self.unchecked || self.line_buffered),
                "--repair takes no --unchecked or --line-buffered",
            ),
            (matches!((mode, to), (Test | List, Named(_))), "-t and -l write no file, so they take no -o"),
            (matches!(to, Named(_)) && has_many && mode != Train, "-o takes one input and no -r; -c joins several"),
            (append && !matches!(to, Named(_)), "--append needs -o and a file"),
            (append && mode != Compress, "--append only compresses"),
            (salvage && matches!(mode, Compress | List), "--salvage goes with -d or -t"),
            (
                has_range && mode != Train && (mode != Decompress || salvage),
                "--range only decompresses, so it takes no -z, -t, -l or --salvage",
            ),
            (follows_odd_name, &format!("--follow needs -d for a file that has no {} suffix", self.suffix)),
            (mode == Train && given("ladder"), "--train takes no --ladder"),
            (mode == Train && given("arm64"), "--train takes no --arm64"),
            (
                needs_dictionary_coding && self.tuning.coding == Some(Coding::Plain),
                "the plain coding has no dictionaries, so --plain takes no -D or --train",
            ),
        ];
        rules.iter().find(|(is_broken, _)| *is_broken).map_or(Ok(()), |&(_, message)| Err(message.into()))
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

    /// If `is` accepts the dictionary or the base, returns what messages call that file.
    pub fn protected_role(&self, is: impl Fn(&Protected) -> bool) -> Option<&'static str> {
        let files = [(&self.dictionary_file, "the dictionary"), (&self.base_file, "the base of the patch")];
        files.into_iter().find_map(|(file, name)| file.as_ref().is_some_and(&is).then_some(name))
    }

    /// Whether `path` is the base, and the user has asked to replace it with the patched version.
    pub fn replaces_base(&self, path: &Path) -> bool {
        let is_at = |file: &Option<Protected>| file.as_ref().is_some_and(|file| file.is_at(path));
        let is_asked = self.mode == Mode::Decompress && self.force && !self.derives_names() && !self.may_skip_data();
        is_asked && path.is_file() && is_at(&self.base_file) && !is_at(&self.dictionary_file)
    }

    /// The command line to suggest for repairing the file at `path`, or standard input.
    pub fn repair_command(&self, path: Option<&Path>) -> String {
        let stem = path.map(|path| self.suffix.strip(path).unwrap_or_else(|| path.to_owned()));
        let mut copy = stem.map(PathBuf::into_os_string).unwrap_or_default();
        copy.push(if copy.is_empty() { "repaired" } else { ".repaired" });
        let copy = self.suffix.add_to(copy.as_ref());
        let words = [
            self.dictionary_path.as_deref().map(|dictionary| format!(" -D {}", names::quote(dictionary))),
            self.patch_from.as_deref().map(|base| format!(" --patch-from {}", names::quote(base))),
            (self.memory_limit > MemoryLimit::DEFAULT).then(|| format!(" {}", self.memory_limit.flag())),
            path.map(|path| format!(" {}", names::quote(path))),
        ];
        format!("mlz --repair{} -o {}", String::from_iter(words.into_iter().flatten()), names::quote(&copy))
    }

    /// Whether the output may lack some of the source's data. The source must then be kept.
    pub fn may_skip_data(&self) -> bool {
        self.salvage || self.unfinished || self.range.is_some()
    }

    /// Whether outputs are named after their sources.
    pub fn derives_names(&self) -> bool {
        self.writes_data() && self.destination == Destination::Derived
    }

    /// Whether `path` is a symbolic link that must not be followed. Following it would create and remove files where
    /// the user may not expect it.
    pub fn refuses_link(&self, path: &Path) -> bool {
        self.derives_names() && !self.force && path.is_symlink()
    }

    /// Whether input in an unknown format is copied to standard output unchanged, as with `gzip -dcf`.
    pub fn passes_through(&self, is_stdin: bool) -> bool {
        self.mode == Mode::Decompress
            && (self.destination == Destination::Stdout || self.destination == Destination::Derived && is_stdin)
            && self.force
            && !self.salvage
            && !self.follow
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
