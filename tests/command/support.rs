//! A scratch directory, and ways to run the command in it.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::thread;

pub use crate::data::noise;

pub const MLZ: &str = env!("CARGO_BIN_EXE_mlz");
pub const TEXT: &[u8] = b"to be or not to be, that is the question\n";

pub struct Dir(tempfile::TempDir);

impl Dir {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A directory with [`TEXT`] in each of the files, compressed if the name ends in `.mlz`.
    pub fn with(names: &[&str]) -> Self {
        let dir = Self::new();
        for name in names {
            dir.write(name, &if name.ends_with(".mlz") { pack(TEXT) } else { TEXT.to_vec() });
        }
        dir
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: &[u8]) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn unpack(&self, name: &str) -> Vec<u8> {
        unpack(&self.read(name))
    }

    /// The sorted paths of everything but directories, with `/` as the separator.
    pub fn names(&self) -> Vec<String> {
        let entries = walkdir::WalkDir::new(self.0.path()).sort_by_file_name().into_iter().map(Result::unwrap);
        let name = |path: &Path| path.strip_prefix(self.0.path()).unwrap().to_string_lossy().replace('\\', "/");
        entries.filter(|entry| !entry.file_type().is_dir()).map(|entry| name(entry.path())).collect()
    }

    /// `program` with a pipe on each standard stream.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env_remove("COLUMNS").env_remove("MLZ_OPT").env("TERM", "xterm");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// The command, with `arguments` split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(MLZ);
        command.args(arguments.split_whitespace());
        command
    }

    pub fn spawn(&self, arguments: &str) -> Child {
        self.command(arguments).spawn().unwrap()
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        self.filter(arguments, b"")
    }

    pub fn filter(&self, arguments: &str, input: &[u8]) -> Outcome {
        Outcome::feed(self.spawn(arguments), input)
    }

    /// A shell script, with the command on its path.
    #[cfg(unix)]
    pub fn shell(&self, script: &str) -> Command {
        let path = format!("{}:{}", Path::new(MLZ).parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut command = self.program("sh");
        command.args(["-ec", script]).env("PATH", path);
        command
    }

    /// Starts `command`, which must read standard input, and waits until it has made its temporary file.
    pub fn start_writing(&self, mut command: Command) -> (Child, PathBuf) {
        let mut child = command.spawn().unwrap();
        loop {
            if let Some(name) = self.names().into_iter().find(|name| name.starts_with(".mlz-")) {
                return (child, self.path(name));
            }
            assert_eq!(child.try_wait().unwrap(), None);
            thread::sleep(std::time::Duration::from_millis(2));
        }
    }
}

pub struct Outcome(pub Output);

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        Self(command.output().unwrap())
    }

    /// Writes `input` to `child`, which need not read it, and waits for the child to exit.
    pub fn feed(mut child: Child, input: &[u8]) -> Self {
        let stdin = child.stdin.take();
        thread::scope(|scope| {
            scope.spawn(|| stdin.map(|mut stdin| stdin.write_all(input)));
            Self(child.wait_with_output().unwrap())
        })
    }

    /// Asserts success with nothing on standard error. Returns standard output.
    #[track_caller]
    pub fn ok(self) -> Vec<u8> {
        assert_eq!((self.0.status.code(), &*String::from_utf8_lossy(&self.0.stderr)), (Some(0), ""));
        self.0.stdout
    }

    #[track_caller]
    pub fn text(self) -> String {
        String::from_utf8(self.ok()).unwrap()
    }

    /// Asserts the exit `status`, and a single line on standard error that contains all of `words`. Returns standard
    /// output.
    #[track_caller]
    pub fn says(self, status: i32, words: &[&str]) -> Vec<u8> {
        let line = String::from_utf8(self.0.stderr).unwrap();
        assert_eq!((self.0.status.code(), line.lines().count()), (Some(status), 1), "{line}");
        assert!(words.iter().all(|word| line.contains(word)), "{line}");
        assert!(!line.contains("Options::") && !line.contains('`'), "the library's advice: {line}");
        self.0.stdout
    }

    #[track_caller]
    pub fn fails(self, words: &[&str]) -> Vec<u8> {
        self.says(1, words)
    }
}

/// Polls until `holds` is true. The timeout is a minute, so that a slow machine does not fail the test.
#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    for _ in 0..6000 {
        if holds() {
            return;
        }
        thread::sleep(std::time::Duration::from_millis(10));
    }
    panic!("it never happened");
}

pub fn pack(bytes: &[u8]) -> Vec<u8> {
    mlz::compress_with(bytes, &mlz::Options::new().with_level(1).unwrap()).unwrap()
}

pub fn unpack(bytes: &[u8]) -> Vec<u8> {
    mlz::decompress(bytes).unwrap()
}
