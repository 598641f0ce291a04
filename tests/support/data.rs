//! Seeded inputs for tests and benchmarks, each of exactly `len` bytes.
//!
//! Only fixed-width integers decide the bytes, so they are the same on every platform.

// Each test and benchmark that includes this file uses a part of it.
#![allow(dead_code)]

use std::io::Write;
use std::iter;

/// Makes an input of the given length.
pub type Generator = fn(usize) -> Vec<u8>;

/// Imitations of the kinds of data that people compress.
pub const REALISTIC: [(&str, Generator); 7] = [
    ("prose", prose),
    ("log_lines", log_lines),
    ("json_records", json_records),
    ("binary_table", binary_table),
    ("samples", samples),
    ("x86_code", x86_code),
    ("dna", dna),
];

/// Inputs that are the worst case of some match finder.
pub const HARD: [(&str, Generator); 7] = [
    ("zeros", zeros),
    ("noise", noise),
    ("fibonacci_word", fibonacci_word),
    ("de_bruijn_word", de_bruijn_word),
    ("two_letters", two_letters),
    ("growing_runs", growing_runs),
    ("broken_runs", broken_runs),
];

/// The SplitMix64 generator.
pub struct Rng(u64);

impl Rng {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    /// A uniform number in `0..bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        (self.bits() % bound as u64) as usize
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    /// A number in `0..bound` by roughly Zipf's law: each octave is as likely as the next.
    pub fn skewed(&mut self, bound: usize) -> usize {
        let octave = self.below(bound.ilog2() as usize + 1);
        ((1 << octave) - 1 + self.below(1 << octave)) % bound
    }

    pub fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len())]
    }

    /// Picks early items more often than late ones.
    pub fn favour<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.skewed(items.len())]
    }
}

/// Appends pieces until there are `len` bytes, and truncates the last one.
fn fill(len: usize, mut append: impl FnMut(&mut Vec<u8>)) -> Vec<u8> {
    let mut data = Vec::with_capacity(len);
    while data.len() < len {
        append(&mut data);
    }
    data.truncate(len);
    data
}

/// Pronounceable words, the short ones first.
fn vocabulary(rng: &mut Rng, count: usize) -> Vec<String> {
    const ONSETS: [&str; 18] =
        ["t", "", "s", "n", "r", "th", "l", "d", "m", "w", "c", "f", "p", "b", "g", "v", "st", "ch"];
    const RIMES: [&str; 15] = ["e", "a", "o", "i", "er", "an", "in", "ou", "ed", "es", "ing", "ar", "y", "ent", "ull"];
    let word = |rank: usize| {
        let syllables = 1 + rng.below(1 + (rank + 1).ilog2() as usize / 4) + usize::from(rank > 200);
        (0..syllables).flat_map(|_| [*rng.favour(&ONSETS), *rng.favour(&RIMES)]).collect()
    };
    (0..count).map(word).collect()
}

/// Sentences in which word frequencies follow Zipf's law and each word has its usual successors.
pub fn prose(len: usize) -> Vec<u8> {
    let mut rng = Rng::new(1);
    let words = vocabulary(&mut rng, 16_383);
    let mut word = 0;
    fill(len, |text| {
        let start = text.len();
        for _ in 0..4 + rng.below(20) {
            let successor = Rng::new((word * 8 + rng.skewed(7)) as u64).skewed(words.len());
            word = if rng.one_in(3) { rng.skewed(words.len()) } else { successor };
            text.extend_from_slice(words[word].as_bytes());
            text.extend_from_slice(if rng.one_in(12) { b", " } else { b" " });
        }
        text[start].make_ascii_uppercase();
        text.pop();
        text.pop_if(|last| *last == b',');
        text.extend_from_slice(if rng.one_in(5) { b".\n" } else { b". " });
    })
}

/// A server's log: rising time stamps and a few templates with varying fields.
pub fn log_lines(len: usize) -> Vec<u8> {
    let mut rng = Rng::new(2);
    let names = vocabulary(&mut rng, 255);
    let mut millis = 0_u64;
    fill(len, |log| {
        millis += rng.skewed(2047) as u64;
        let (hour, minute, second) = (millis / 3_600_000 % 24, millis / 60_000 % 60, millis / 1000 % 60);
        let (name, host, number) = (rng.favour(&names), rng.skewed(255), rng.skewed(65_535));
        let event = match rng.skewed(5) {
            0 => format!("INFO http: 10.0.3.{host} \"GET /api/v2/{name}/{number} HTTP/1.1\" status=200"),
            1 => format!("INFO session: opened for user {name} from 10.0.3.{host} port {}", 32_768 + rng.below(9999)),
            2 => format!("DEBUG store: wrote block {:08x} of {number} bytes to /data/{name}", rng.bits() as u32),
            3 => format!("WARN pool: the connection to {name}-{host} timed out after {number} ms, retrying"),
            _ => format!("ERROR auth: invalid token for user {name}"),
        };
        let worker = rng.below(8);
        writeln!(log, "{hour:02}:{minute:02}:{second:02}.{:03} [worker-{worker}] {event}", millis % 1000).unwrap();
    })
}

/// One JSON object to a line, all with the same keys.
pub fn json_records(len: usize) -> Vec<u8> {
    let mut rng = Rng::new(3);
    let words = vocabulary(&mut rng, 2047);
    let mut id = 100_000_u64;
    fill(len, |json| {
        id += 1 + rng.skewed(7) as u64;
        let title: Vec<&str> = (0..2 + rng.below(6)).map(|_| rng.favour(&words).as_str()).collect();
        let (title, seller) = (title.join(" "), rng.favour(&words[1000..1063]));
        let (price, reviews, stocked) = (rng.skewed(511), rng.skewed(4095), !rng.one_in(6));
        write!(json, r#"{{"id":{id},"title":"{title}","seller":"{seller}","price":{price}.99,"#).unwrap();
        writeln!(json, r#""reviews":{reviews},"in_stock":{stocked},"url":"/{seller}/items/{id}"}}"#).unwrap();
    })
}

/// Rows of 32 bytes: a key, a time, an amount, a category and a padded name.
pub fn binary_table(len: usize) -> Vec<u8> {
    let mut rng = Rng::new(4);
    let names = vocabulary(&mut rng, 1023);
    let (mut key, mut time) = (0_u32, 1_700_000_000_u64);
    fill(len, |table| {
        let end = table.len() + 32;
        key = key.wrapping_add(1);
        time += rng.skewed(63) as u64;
        table.extend(key.to_le_bytes());
        table.extend(time.to_le_bytes());
        table.extend((rng.skewed(100_000) as u32).to_le_bytes());
        table.extend((rng.skewed(15) as u16).to_le_bytes());
        table.extend(rng.favour(&names).bytes());
        table.resize(end, 0);
    })
}

/// Little-endian 16-bit samples of a smooth signal with a little noise.
pub fn samples(len: usize) -> Vec<u8> {
    let mut rng = Rng::new(5);
    let (mut level, mut slope) = (0_i32, 0_i32);
    fill(len, |signal| {
        slope += rng.below(129) as i32 - 64 - slope / 16 - level / 256;
        level += slope;
        signal.extend(((2048 + level / 16 + rng.below(4) as i32) as u16).to_le_bytes());
    })
}

/// Functions made of common instructions, with relative calls to earlier functions.
pub fn x86_code(len: usize) -> Vec<u8> {
    // Each is followed by one byte of displacement or immediate.
    const OPCODES: [&[u8]; 9] = [
        b"\x48\x8b\x45",
        b"\x48\x89\x45",
        b"\x48\x8d\x7d",
        b"\x8b\x43",
        b"\x85\xc0\x74",
        b"\x48\x83\xc0",
        b"\x48\x39\xd8\x75",
        b"\x0f\xb6\x47",
        b"\xeb",
    ];
    let mut rng = Rng::new(6);
    let mut functions = Vec::new();
    fill(len, |code| {
        functions.push(code.len() as u32);
        code.extend_from_slice(b"\x55\x48\x89\xe5");
        for _ in 0..4 + rng.skewed(127) {
            if rng.one_in(5) {
                let displacement = rng.favour(&functions).wrapping_sub(code.len() as u32 + 5);
                code.push(0xe8);
                code.extend(displacement.to_le_bytes());
            } else {
                code.extend_from_slice(rng.favour::<&[u8]>(&OPCODES));
                code.push(8 * rng.skewed(31) as u8);
            }
        }
        code.extend_from_slice(b"\x5d\xc3");
        code.resize(code.len().next_multiple_of(16), 0xcc);
    })
}

/// The same for ARM64.
pub fn arm64_code(len: usize) -> Vec<u8> {
    let (mut rng, mut functions) = (Rng::new(7), Vec::new());
    fill(len, |code| {
        functions.push(code.len() as u32);
        for _ in 0..4 + rng.skewed(127) {
            let word = match rng.one_in(5) {
                true => 0x9400_0000 | (rng.favour(&functions).wrapping_sub(code.len() as u32) >> 2) & 0x03FF_FFFF,
                false => rng.favour(&[0xAA00_03E0, 0xF940_0000, 0x9100_0000, 0x5280_0000]) | rng.skewed(7) as u32,
            };
            code.extend(word.to_le_bytes());
        }
        code.extend(0xD65F_03C0u32.to_le_bytes());
    })
}

/// Four letters, mostly copies of earlier ranges with point mutations.
pub fn dna(len: usize) -> Vec<u8> {
    let mut rng = Rng::new(7);
    fill(len, |genome| {
        let source = (!genome.is_empty() && !rng.one_in(4)).then(|| rng.below(genome.len()));
        for offset in 0..50 + rng.skewed(4095) {
            genome.push(match source {
                Some(source) if !rng.one_in(100) => genome[source + offset],
                _ => *rng.pick(b"ACGT"),
            });
        }
    })
}

/// Bytes that do not compress.
pub fn noise(len: usize) -> Vec<u8> {
    let mut rng = Rng::new(8);
    fill(len, |data| data.extend(rng.bits().to_le_bytes()))
}

/// One run. Its pages are written, so that reading them costs what reading any other input does.
pub fn zeros(len: usize) -> Vec<u8> {
    fill(len, |data| data.extend([0; 64]))
}

/// `abaababaabaab…`, which has long repeats everywhere and no period.
pub fn fibonacci_word(len: usize) -> Vec<u8> {
    let mut previous = 1;
    fill(len, |word| match word.len() {
        0 => word.extend_from_slice(b"ab"),
        current => {
            word.extend_from_within(..previous.min(len - current));
            previous = current;
        }
    })
}

/// Two letters with the shortest repeats that `len` allows, so that the suffix tree is a complete binary tree.
pub fn de_bruijn_word(len: usize) -> Vec<u8> {
    let order = len.next_power_of_two().ilog2().max(1) as usize;
    // The Lyndon words whose lengths divide the order, in sorted order (Fredricksen and Maiorana).
    let mut lyndon = vec![b'a'];
    fill(len, |word| {
        let period = lyndon.len();
        if order.is_multiple_of(period) {
            word.extend_from_slice(&lyndon);
        }
        for index in period..order {
            lyndon.push(lyndon[index - period]);
        }
        while lyndon.pop_if(|last| *last == b'b').is_some() {}
        if let Some(last) = lyndon.last_mut() {
            *last = b'b';
        }
    })
}

/// `a` and `b` at random.
pub fn two_letters(len: usize) -> Vec<u8> {
    let mut rng = Rng::new(9);
    fill(len, |word| word.push(*rng.pick(b"ab")))
}

/// `abaabaaab…`: each run is one longer than the last.
pub fn growing_runs(len: usize) -> Vec<u8> {
    let mut run = 0;
    fill(len, |word| {
        run += 1;
        word.extend(iter::repeat_n(b'a', run).chain([b'b']));
    })
}

/// Runs of 100 to 2,000 zeros, each ended by one random byte.
pub fn broken_runs(len: usize) -> Vec<u8> {
    let mut rng = Rng::new(10);
    fill(len, |data| data.extend(iter::repeat_n(0, 100 + rng.below(1901)).chain([1 + rng.below(255) as u8])))
}

/// `old` as a later release might have it: with ranges dropped, moved, shifted in their addresses and rewritten.
pub fn next_version(old: &[u8], seed: u64) -> Vec<u8> {
    let (mut rng, mut new, mut at) = (Rng::new(seed), Vec::new(), 0);
    while at < old.len() {
        let len = (1 + rng.below(3000)).min(old.len() - at);
        let (start, from) = (new.len(), if rng.one_in(10) { rng.below(old.len() - len + 1) } else { at });
        new.extend(&old[from..][..len]);
        match rng.below(8) {
            0 | 1 => new[start..].as_chunks_mut().0.iter_mut().step_by(5 + rng.below(20)).for_each(|word| {
                *word = u32::from_le_bytes(*word).wrapping_add(0x1F0).to_le_bytes();
            }),
            2 => new.extend((0..rng.below(60)).map(|_| rng.bits() as u8)),
            3 => (0..20).for_each(|_| new.extend(old[rng.below(old.len())..].iter().take(20))),
            4 => at += rng.below(200),
            _ => {}
        }
        at += len;
    }
    new
}
