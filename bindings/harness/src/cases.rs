//! Writes `cases.tsv` and the files that it names. A row is a job, an input, an outcome, and then options, each as a name
//! and a value.
//!
//! | job | input | outcome |
//! |---|---|---|
//! | `decode` | a pinned stream | the file that it decodes to |
//! | `record` | one pinned record | the file that it decodes to |
//! | `refuse` | a damaged stream, or one that the options refuse | the name of the library's error |
//! | `encode` | any file | the file that the command writes for it |

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{fs, thread};

use mlz::record::RecordDecoder;
use mlz::{Base, Dictionary, Options};
use mlz_shared::{Choice, Failure, Setting};

use crate::Result;

type Named = Vec<(&'static str, String)>;

/// The command's flags, and the options that mean the same.
const ENCODINGS: [(&str, &[(&str, &str)]); 7] = [
    ("", &[]),
    ("-1", &[("level", "1")]),
    ("-9", &[("level", "9")]),
    ("-4e --no-parts", &[("level", "4"), ("coding", "dense")]),
    ("--light", &[("coding", "light")]),
    ("-2 --window=4K --parts=64K", &[("level", "2"), ("window", "4096"), ("parts", "65536")]),
    ("-3 --arm64", &[("level", "3"), ("coding", "plain"), ("arm64", "1")]),
];

struct Table {
    folder: PathBuf,
    rows: Vec<String>,
}

pub fn write(command: &Path, folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)?;
    let mut table = Table { folder: folder.canonicalize()?, rows: Vec::new() };
    let format = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/format").canonicalize()?;
    for path in walk(&format)? {
        match path.extension().and_then(|suffix| suffix.to_str()) {
            Some("mlz") => table.add_stream(&path)?,
            Some("records") => table.add_records(&path)?,
            _ => {}
        }
    }
    let prose = fs::read(format.join("v1/good-prose.mlz"))?;
    for limit in ["size_limit", "window_limit"] {
        table.add_refusal(limit, &prose, &vec![(limit, "1000".into())])?.ok_or("a limit was not met")?;
    }
    for (name, stream) in [("empty", &b""[..]), ("gzip", b"\x1f\x8b\x08\x00")] {
        table.add_refusal(name, stream, &Named::new())?.ok_or("no stream was taken for one")?;
    }
    table.add_encodings(command, &format)?;
    Ok(fs::write(folder.join("cases.tsv"), table.rows.concat())?)
}

impl Table {
    fn store(&self, name: &str, bytes: &[u8]) -> Result<String> {
        let path = self.folder.join(format!("{}-{name}", self.rows.len()));
        fs::write(&path, bytes)?;
        Ok(path.display().to_string())
    }

    fn add(&mut self, job: &str, name: &str, input: &[u8], outcome: &str, named: &Named) -> Result<()> {
        let options: String = named.iter().map(|(name, value)| format!("\t{name}\t{value}")).collect();
        self.rows.push(format!("{job}\t{}\t{outcome}{options}\n", self.store(name, input)?));
        Ok(())
    }

    /// Adds nothing if the library accepts the stream.
    fn add_refusal(&mut self, name: &str, stream: &[u8], named: &Named) -> Result<Option<()>> {
        let Err(error) = mlz::decompress_with(stream, &options(named)?) else { return Ok(None) };
        self.add("refuse", name, stream, Failure::from(error).status().name().to_str()?, named).map(Some)
    }

    fn add_stream(&mut self, path: &Path) -> Result<()> {
        let (name, stream) = (file_name(path), fs::read(path)?);
        let (named, decoded) = find_options(path, |options| mlz::decompress_with(&stream, options))?;
        self.add("decode", &name, &stream, &self.store("decoded", &decoded)?, &named)?;
        if !named.is_empty() {
            self.add_refusal(&format!("bare-{name}"), &stream, &Named::new())?.ok_or("an option was needless")?;
        }
        let mut damaged = vec![[&stream[..], b"?"].concat()];
        for at in [5, stream.len() / 2, stream.len() - 1] {
            let mut flipped = stream.clone();
            flipped[at] ^= 0x10;
            damaged.extend([flipped, stream[..at].to_vec()]);
        }
        let before = self.rows.len();
        for stream in &damaged {
            self.add_refusal(&format!("damaged-{name}"), stream, &named)?;
        }
        // Truncating in the middle may happen to leave only complete frames.
        assert!(self.rows.len() - before >= damaged.len() - 1, "the library accepts damage to {name}");
        Ok(())
    }

    /// In a pinned file, each record follows its length in two bytes.
    fn add_records(&mut self, path: &Path) -> Result<()> {
        let (file, mut records) = (fs::read(path)?, Vec::new());
        let mut rest = &file[..];
        while let Some(&[low, high]) = rest.split_off(..2) {
            records.push(rest.split_off(..usize::from(u16::from_le_bytes([low, high]))).ok_or("a record is cut")?);
        }
        let (named, values) = find_options(path, |options| {
            let mut decoder = RecordDecoder::with_options(options);
            let decode = |record: &&[u8]| {
                let mut value = Vec::new();
                decoder.decode(record, &mut value).map(|()| value)
            };
            records.iter().map(decode).collect::<mlz::Result<Vec<_>>>()
        })?;
        for (record, value) in records.iter().zip(values) {
            self.add("record", &file_name(path), record, &self.store("decoded", &value)?, &named)?;
        }
        Ok(())
    }

    fn add_encodings(&mut self, command: &Path, format: &Path) -> Result<()> {
        // Prose, logs, a table and two kinds of machine code, in more bytes than any binding passes at once.
        let mut data = Vec::new();
        for name in ["v1/good-prose.mlz", "v1/good-x86.mlz", "v2/dense-logs.mlz", "v2/light-blocks.mlz"].repeat(2) {
            data.extend(mlz::decompress(&fs::read(format.join(name))?)?);
        }
        let mut add = |data: &[u8], flags: &[&str], named: &[(&'static str, &str)]| {
            let packed = self.store("packed", &run(command, flags, data)?)?;
            let named = named.iter().map(|&(name, value)| (name, value.into())).collect();
            self.add("encode", "data", data, &packed, &named)
        };
        add(b"", &[], &[])?;
        for (flags, named) in ENCODINGS {
            add(&data, &flags.split_whitespace().collect::<Vec<_>>(), named)?;
        }
        let (old, base) =
            (fs::read(format.join("patch/old.base"))?, format.join("patch/old.base").display().to_string());
        let new = [&old[old.len() / 2..], &data[..3000], &old[..old.len() / 3]].concat();
        add(&new, &["--patch-from", &base, "-6", "--light"], &[("base", &base), ("coding", "light")])?;
        let dictionary = format.join("dictionary/orders.dict").display().to_string();
        add(&data[..9000], &["-D", &dictionary], &[("dictionary", &dictionary)])
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}

fn walk(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let mut files = Vec::new();
    for entry in path.read_dir()? {
        files.extend(walk(&entry?.path())?);
    }
    files.sort();
    Ok(files)
}

fn options(named: &Named) -> Result<Options> {
    named.iter().try_fold(Options::new(), |options, (name, value)| {
        Ok(match *name {
            "dictionary" => options.with_dictionary(Dictionary::from_bytes(&fs::read(value)?)?),
            "base" => options.with_base(Base::open(value)?),
            _ => {
                let value = value.parse()?;
                Setting::from_name(name).and_then(|it| it.apply(options, value)).map_err(|it| format!("{it:?}"))?
            }
        })
    })
}

/// The fewest options with which `decode` succeeds, given the files that lie beside `path`.
fn find_options<T>(path: &Path, mut decode: impl FnMut(&Options) -> mlz::Result<T>) -> Result<(Named, T)> {
    let mut candidates = vec![Named::new()];
    for file in walk(path.parent().ok_or("no folder")?)? {
        for (suffix, option) in [("dict", "dictionary"), ("base", "base")] {
            if file.extension().is_some_and(|it| it == suffix) {
                candidates.push(vec![(option, file.display().to_string())]);
            }
        }
    }
    for more in [vec![], vec![("checksums", "0".to_owned())]] {
        for named in candidates.iter().map(|named| [&named[..], &more].concat()) {
            if let Ok(decoded) = decode(&options(&named)?) {
                return Ok((named, decoded));
            }
        }
    }
    Err(format!("no options decode {}", path.display()).into())
}

/// What the command writes when it reads a pipe. For a file, it would shrink its window to the file's size.
fn run(command: &Path, flags: &[&str], input: &[u8]) -> Result<Vec<u8>> {
    let mut child = Command::new(command).args(flags).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    let mut pipe = child.stdin.take().ok_or("no pipe")?;
    let output = thread::scope(|scope| {
        scope.spawn(move || pipe.write_all(input));
        child.wait_with_output()
    })?;
    if output.status.success() { Ok(output.stdout) } else { Err(format!("the command refused {flags:?}").into()) }
}
