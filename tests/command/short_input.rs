//! Short input gets no larger window and no more parts than it can use.

use std::io::Write;

use mlz::{Coding, FrameInfo, Options};

use crate::data::log_lines;
use crate::support::{Dir, Outcome, TEXT, noise};

fn frame(packed: &[u8]) -> FrameInfo {
    mlz::list_frames(packed).next().unwrap().unwrap()
}

#[test]
fn a_long_window_on_a_short_file_or_short_parts_needs_no_flag_to_read() {
    let (dir, text) = (Dir::new(), log_lines(9000));
    dir.write("a", &text);
    let own = |level| Options::new().with_level(level).unwrap().window();
    for (packed, window) in [
        (dir.run("-c -e --long a"), own(6)),
        (dir.run("-c -9 --long=30 a"), own(9)),
        (dir.run("-c --window=64K a"), 64 << 10),
        (Outcome::of(dir.command("--long=30").stdin(std::fs::File::open(dir.path("a")).unwrap())), own(6)),
        (dir.filter("-1 --long=28 --parts=1M", &text), own(1)),
        (dir.filter("-1 --long=28 --parts=20M", &text), 20 << 20),
    ] {
        let packed = packed.ok();
        assert_eq!(frame(&packed).window(), window);
        assert!(dir.filter("-d", &packed).ok() == text);
    }
    dir.run("--long=30 --append -o log.mlz a").ok();
    assert!(dir.run("-dc log.mlz").ok() == text);
}

#[test]
fn a_lowered_window_still_reaches_the_start_of_its_file() {
    let (dir, ends) = (Dir::new(), noise(100_000));
    let text = [&ends[..], &vec![0; 5 << 20], &ends].concat();
    dir.write("a", &text);
    let packed = dir.run("-1c --long=30 a").ok();
    assert!(frame(&packed).window() == text.len() as u64 && packed.len() < 120_000);
    assert!(dir.filter("-d", &packed).ok() == text);
}

#[test]
fn on_short_input_the_dense_coding_gives_way_to_a_smaller_plain_frame() {
    let dir = Dir::new();
    for (text, coding) in [(TEXT.to_vec(), Coding::Plain), (log_lines(50_000), Coding::Dense)] {
        dir.write("a", &text);
        let [packed, plain, dense] = ["-ec a", "-c a", "-ec --no-parts a"].map(|flags| dir.run(flags).ok());
        assert!(frame(&packed).coding() == coding && frame(&dense).coding() == Coding::Dense);
        assert!(packed.len() == plain.len().min(dense.len()) && dir.filter("-d", &packed).ok() == text);
        dir.run("-ef --append -o log.mlz a").ok();
        assert!(dir.read("log.mlz").ends_with(&packed));
    }
    dir.run("-ev a").says(0, &["a: 48.83 KiB -> "]);
}

#[test]
fn the_dense_coding_implies_parts_from_one_size_on_however_the_input_arrives() {
    let dir = Dir::new();
    for (len, has_parts) in [(0, false), ((128 << 10) - 1, false), (128 << 10, true), (200 << 10, true)] {
        let text = &TEXT.repeat(5000)[..len];
        dir.write("a", text);
        let packed = dir.run("-1ec a").ok();
        assert_eq!(frame(&packed).part_size().is_some(), has_parts, "{len}");
        let mut child = dir.spawn("-1e");
        text.chunks(1000).for_each(|piece| child.stdin.as_mut().unwrap().write_all(piece).unwrap());
        assert!(Outcome::feed(child, b"").ok() == packed && mlz::decompress(&packed).unwrap() == text, "{len}");
    }
}
