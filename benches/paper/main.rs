//! Repeats the paper's timing table: the multilayer suffix tree (MLST) against one tree of rightmost positions (RMST).
//!
//! `cargo bench --bench paper -- [CORPUS_DIR] [--rounds N] [--only INPUT] [--worth]`. Without a folder, all inputs are
//! generated. `--worth` prints what REP saves in bits instead, and times nothing.

extern crate alloc;

#[path = "../../tests/support/data.rs"]
mod data;
#[path = "../../tests/support/heap.rs"]
mod heap;
#[path = "../compare/median.rs"]
mod median;
mod rmst;
mod worth;

// RMST needs the crate's private nodes, so their source is compiled again here. It uses only a part of that.
#[allow(dead_code, unused_imports)]
#[path = "../../src/util/error.rs"]
mod error;
#[allow(dead_code)]
#[path = "../../src/util/memory.rs"]
mod memory;
#[allow(dead_code)]
#[path = "../../src/util/simd/bytes.rs"]
mod simd;
#[allow(dead_code)]
#[path = "../../src/util/text.rs"]
mod text;
#[allow(dead_code)]
#[path = "../../src/index"]
mod index {
    pub mod cells;
    pub mod credits;
    pub mod cursor;
    pub mod label;
    pub mod layer;
    pub mod node;
    pub mod prefetch;
    pub mod root;
    pub mod tree;

    /// Cargo builds benchmarks with `cfg(test)`, under which the crate's own module would slow RMST by counting.
    mod steps {
        pub fn count_step() {}
        pub fn count_steps(_count: usize) {}
    }
}

use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;
use std::{env, fs, iter};

use median::median;
use mlz::index::{Cost, Ladder, MultilayerSuffixTree};

const WINDOW: u32 = (1 << 22) - 1;
/// All trees take the text in pieces of this size, and so hold no more of it than they need.
const CHUNK_BYTES: usize = 1 << 16;
const CORPUS_FILES: [&str; 3] = ["bible.txt", "dickens", "nci"];
const TEXT_FILES: [&str; 3] = ["bible.txt", "dickens", "xml"];
const USAGE: &str = "usage: cargo bench --bench paper -- [CORPUS_DIR] [--rounds N] [--only INPUT] [--worth]";

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// A digest of the LPF of every position, on which all trees must agree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Summary {
    positions: u64,
    weighted_lengths: u64,
}

impl Summary {
    fn add(&mut self, length: u32) {
        self.positions += 1;
        self.weighted_lengths = self.weighted_lengths.wrapping_add(self.positions.wrapping_mul(length.into()));
    }
}

struct Input {
    name: &'static str,
    bytes: Vec<u8>,
}

/// The time of a tree in each round, and its greatest heap.
#[derive(Default)]
struct Figures {
    nanos_per_byte: Vec<f64>,
    heap_per_window_byte: f64,
}

impl Figures {
    fn measure<T>(&mut self, len: usize, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let (result, heap_bytes) = heap::peak_during(work);
        self.nanos_per_byte.push(start.elapsed().as_secs_f64() * 1e9 / len as f64);
        self.heap_per_window_byte = heap_bytes as f64 / f64::from(WINDOW);
        result
    }
}

fn main() -> ExitCode {
    // `cargo test --all-targets` runs benchmarks too, without this flag.
    if env::args().any(|arg| arg == "--bench")
        && let Err(error) = run(env::args().skip(1).filter(|arg| arg != "--bench"))
    {
        eprintln!("paper: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn run(mut args: impl Iterator<Item = String>) -> Result<()> {
    let (mut corpus, mut rounds, mut only, mut worth) = (None, 3, None, false);
    while let Some(arg) = args.next() {
        match arg.as_str() {
            "--rounds" => rounds = args.next().and_then(|n| n.parse().ok()).filter(|&n| n > 0).ok_or(USAGE)?,
            "--only" => only = Some(args.next().ok_or(USAGE)?),
            "--worth" => worth = true,
            _ if arg.starts_with('-') || corpus.is_some() => return Err(USAGE.into()),
            _ => corpus = Some(PathBuf::from(arg)),
        }
    }
    let mut inputs = inputs(corpus.as_deref())?;
    if !worth {
        let runs = [("two_runs_20k", 20_000), ("two_runs_80k", 80_000)];
        inputs.extend(runs.map(|(name, len)| Input { name, bytes: two_runs(len) }));
    }
    let names = inputs.iter().map(|input| input.name).collect::<Vec<_>>().join(", ");
    inputs.retain(|input| only.as_ref().is_none_or(|only| only == input.name));
    if inputs.is_empty() {
        return Err(format!("--only takes one of {names}").into());
    }
    if worth { worth::print_table(&inputs) } else { print_times(&inputs, rounds) }
}

fn print_times(inputs: &[Input], rounds: usize) -> Result<()> {
    let ladder = Ladder::new(Cost::Binary, WINDOW.into())?;
    println!(
        "Window: {WINDOW} bytes, in {} layers. Rounds: {rounds}; times and ratios are medians.",
        ladder.sizes().len()
    );
    println!("Heap is the peak of all allocations, text included, per window byte.\n");
    print!("| input | bytes | MLST ns/byte | RMST ns/byte | MLST / RMST | MLST heap | RMST heap |");
    println!(" two threads / RMST | two threads heap | all trees / RMST |");
    println!("|---|{}", "--:|".repeat(9));
    for Input { name, bytes } in inputs {
        let [mut mlst, mut rmst, mut threaded, mut all_trees] = <[Figures; 4]>::default();
        for _ in 0..rounds {
            let len = bytes.len();
            let summaries = [
                mlst.measure(len, || run_mlst(bytes, MultilayerSuffixTree::new(&ladder)))?,
                rmst.measure(len, || rmst::run(bytes, WINDOW))?,
                threaded.measure(len, || run_mlst(bytes, MultilayerSuffixTree::new(&ladder).with_threads(2)))?,
                all_trees.measure(len, || run_mlst(bytes, MultilayerSuffixTree::all_trees(&ladder)))?,
            ];
            if summaries != [summaries[0]; 4] {
                return Err(format!("the trees disagree on {name}").into());
            }
        }
        let ratio = |figures: &Figures| {
            median(iter::zip(&figures.nanos_per_byte, &rmst.nanos_per_byte).map(|(own, base)| own / base))
        };
        println!(
            "| {name} | {} | {:.0} | {:.0} | {:.2} | {:.1} | {:.1} | {:.2} | {:.1} | {:.2} |",
            bytes.len(),
            median(mlst.nanos_per_byte.iter().copied()),
            median(rmst.nanos_per_byte.iter().copied()),
            ratio(&mlst),
            mlst.heap_per_window_byte,
            rmst.heap_per_window_byte,
            ratio(&threaded),
            threaded.heap_per_window_byte,
            ratio(&all_trees),
        );
    }
    Ok(())
}

fn inputs(corpus: Option<&Path>) -> Result<Vec<Input>> {
    let read = |folder: &Path, name| {
        let path = folder.join("files").join(name);
        fs::read(&path).map(|bytes| Input { name, bytes }).map_err(|error| format!("{}: {error}", path.display()))
    };
    let mut inputs = match corpus {
        Some(folder) => CORPUS_FILES.iter().map(|&name| read(folder, name)).collect::<std::result::Result<_, _>>()?,
        None => vec![Input { name: "prose", bytes: data::prose(4_000_000) }],
    };
    inputs.push(Input { name: "dna", bytes: data::dna(8_000_000) });
    inputs.push(Input { name: "repetitive_dna", bytes: repetitive_dna(8_000_000) });
    // The paper's enwik8 is 24 times its window. This is the corpus's text files end to end, or generated prose.
    let long_text = match corpus {
        Some(folder) => {
            TEXT_FILES.iter().map(|&name| Ok(read(folder, name)?.bytes)).collect::<Result<Vec<_>>>()?.concat()
        }
        None => data::prose(16_000_000),
    };
    inputs.push(Input { name: "long_text", bytes: long_text });
    Ok(inputs)
}

/// Like the DNA of the Repetitive Pizza&Chili Corpus, which the paper uses: copies of one megabyte, in each of which one
/// base in a thousand is changed.
fn repetitive_dna(len: usize) -> Vec<u8> {
    let (genome, mut rng) = (data::dna(1 << 20), data::Rng::new(1));
    let mutate = |&base: &u8| if rng.one_in(1000) { *rng.pick(&genome) } else { base };
    genome.iter().cycle().take(len).map(mutate).collect()
}

/// `aa…ab aa…ac`. The first run leaves a path with a node for each of its bytes, and RMST climbs it for each leaf of the
/// second: its time per byte grows with the length.
fn two_runs(len: usize) -> Vec<u8> {
    b"bc".iter().flat_map(|&last| iter::repeat_n(b'a', len / 2 - 1).chain([last])).collect()
}

/// Indexes `bytes` through the public API, and reads the REP(SPF) list of each position.
fn run_mlst(bytes: &[u8], mut tree: MultilayerSuffixTree) -> Result<Summary> {
    let (mut chunks, mut summary) = (bytes.chunks(CHUNK_BYTES), Summary::default());
    while let Some(chunk) = chunks.next() {
        tree.push(chunk)?;
        if chunks.len() == 0 {
            tree.flush()?;
        }
        while let Some(answer) = tree.next_answer()? {
            summary.add(black_box(answer).lpf().map_or(0, |lpf| lpf.length));
        }
    }
    Ok(summary)
}
