//! Prints the answers of the multilayer suffix tree for a file.
//!
//! `cargo run --release --example rep -- --cost gamma --window 4096 FILE [PATTERN]...`

use std::error::Error;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use mlz::index::{Cost, Ladder, MultilayerSuffixTree};

const USAGE: &str = "\
usage: rep --cost binary|gamma|delta --window N FILE [PATTERN]...

Without patterns, prints the REP(SPF) list of each position of FILE as length:distance pairs.
With patterns, prints for each the distance from the end of FILE back to a REP occurrence, or none.
Distances go from 1 to N. Put -- before a file or a pattern that starts with --.";

type Result<T> = std::result::Result<T, Box<dyn Error>>;

struct Request {
    ladder: Ladder,
    file: PathBuf,
    patterns: Vec<Vec<u8>>,
}

fn main() -> ExitCode {
    let request = match parse(std::env::args_os().skip(1)) {
        Ok(Some(request)) => request,
        Ok(None) => return writeln!(io::stdout(), "{USAGE}").map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS),
        Err(error) => {
            eprintln!("rep: {error}\n{USAGE}");
            return ExitCode::from(2);
        }
    };
    let named = |error: io::Error| io::Error::new(error.kind(), format!("{}: {error}", request.file.display()));
    let input = File::open(&request.file).map_err(named);
    let output = BufWriter::new(io::stdout().lock());
    match input.and_then(|mut file| run(&request, |chunk| file.read(chunk).map_err(named), output)) {
        // A closed pipe means that the reader has all it wants.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            eprintln!("rep: {error}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

/// Returns `None` if the arguments ask for help.
fn parse(mut args: impl Iterator<Item = OsString>) -> Result<Option<Request>> {
    let (mut cost, mut window, mut operands) = (None, None, Vec::new());
    while let Some(arg) = args.next() {
        let Some(option) = arg.to_str().filter(|arg| arg.starts_with("--")) else {
            operands.push(arg);
            continue;
        };
        let (name, attached) = option.split_once('=').map_or((option, None), |(name, value)| (name, Some(value)));
        let mut value = || match attached {
            Some(value) => Ok(value.to_owned()),
            None => args.next().map(|value| value.to_string_lossy().into()).ok_or(format!("{name} needs a value")),
        };
        match name {
            "--cost" => cost = Some(parse_cost(&value()?)?),
            "--window" => window = Some(parse_window(&value()?)?),
            "--help" => return Ok(None),
            "--" => operands.extend(args.by_ref()),
            _ => return Err(format!("there is no option {name}").into()),
        }
    }
    let ladder = Ladder::new(cost.ok_or("--cost is missing")?, window.ok_or("--window is missing")?)?;
    let mut operands = operands.into_iter();
    let file = operands.next().ok_or("FILE is missing")?.into();
    Ok(Some(Request { ladder, file, patterns: operands.map(OsString::into_encoded_bytes).collect() }))
}

fn parse_cost(name: &str) -> Result<Cost> {
    match name {
        "binary" => Ok(Cost::Binary),
        "gamma" => Ok(Cost::Gamma),
        "delta" => Ok(Cost::Delta),
        _ => Err(format!("--cost must be binary, gamma or delta, not '{name}'").into()),
    }
}

fn parse_window(number: &str) -> Result<u64> {
    number.parse().map_err(|_| format!("--window must be a number of bytes, not '{number}'").into())
}

fn run(
    request: &Request,
    mut read: impl FnMut(&mut [u8]) -> io::Result<usize>,
    mut output: impl Write,
) -> io::Result<()> {
    let (mut tree, mut chunk) = (MultilayerSuffixTree::new(&request.ladder), vec![0; 1 << 16]);
    loop {
        let len = read(&mut chunk)?;
        if len == 0 {
            break;
        }
        tree.push(&chunk[..len])?;
        if request.patterns.is_empty() {
            print_lists(&mut tree, &mut output)?;
        } else {
            tree.skip_answers()?;
        }
    }
    // The last matches run up to the end of the file, and would wait for more.
    tree.flush()?;
    print_lists(&mut tree, &mut output)?;
    for pattern in &request.patterns {
        match tree.rep(pattern)? {
            Some(distance) => writeln!(output, "{distance}")?,
            None => writeln!(output, "none")?,
        }
    }
    output.flush()
}

fn print_lists(tree: &mut MultilayerSuffixTree, output: &mut impl Write) -> io::Result<()> {
    while let Some(answer) = tree.next_answer()? {
        for (index, found) in answer.spf().iter().enumerate() {
            write!(output, "{}{}:{}", if index == 0 { "" } else { " " }, found.length, found.distance)?;
        }
        writeln!(output)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What the command prints for a file of `text`, which it reads two bytes at a time.
    fn rep(args: &str, mut text: &[u8]) -> Result<String> {
        let (request, mut output) = (parse(args.split(' ').map(OsString::from))?.ok_or("help")?, Vec::new());
        run(&request, |chunk| text.read(&mut chunk[..2]), &mut output)?;
        Ok(String::from_utf8(output)?)
    }

    #[test]
    fn each_position_gets_a_line() {
        assert_eq!(rep("--cost gamma --window 6 f", b"ababaa").unwrap(), "\n\n3:2\n2:2\n1:2\n1:1\n");
        assert_eq!(rep("--window=9 --cost=binary f", b"abcaab").unwrap(), "\n\n\n1:3\n1:1 2:4\n1:4\n");
        assert_eq!(rep("--cost delta --window 1 f", b"aaaaab").unwrap(), "\n4:1\n3:1\n2:1\n1:1\n\n");
        assert_eq!(rep("--cost delta --window 1 f", b"").unwrap(), "");
    }

    #[test]
    fn each_pattern_gets_a_line() {
        let output = rep("--cost gamma --window 9 f abb cab bc x -- --cost", b"babcabbababb").unwrap();
        assert_eq!(output, "3\n9\nnone\nnone\nnone\n");
    }

    #[test]
    fn bad_usage_is_named() {
        for (args, message) in [
            ("--window 5 f", "--cost is missing"),
            ("--cost gamma f", "--window is missing"),
            ("--cost gamma --window 5", "FILE is missing"),
            ("--cost gamma f --window", "--window needs a value"),
            ("--cost golomb", "--cost must be binary, gamma or delta, not 'golomb'"),
            ("--window -1", "--window must be a number of bytes, not '-1'"),
            ("--cost gamma --window 0 f", "the window in bytes must be from 1 to 1073741824, not 0"),
            ("--fast", "there is no option --fast"),
        ] {
            assert_eq!(rep(args, b"").unwrap_err().to_string(), message);
        }
    }
}
