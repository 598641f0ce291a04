//! `--parts` and `--range`.

use std::io::{Read, Write};

use mlz::Options;

use crate::data::log_lines;
use crate::support::{Dir, TEXT, pack};

fn part_size(packed: &[u8]) -> Option<u64> {
    mlz::list_frames(packed).next().unwrap().unwrap().part_size()
}

fn parted(text: &[u8]) -> Vec<u8> {
    mlz::compress_with(text, &Options::new().with_level(1).unwrap().with_parts(50 << 10).unwrap()).unwrap()
}

#[test]
fn parts_are_four_windows_unless_told() {
    let dir = Dir::new();
    for (arguments, size) in [
        ("", None),
        ("--parts", Some(32 << 20)),
        ("--parts --window=1M", Some(4 << 20)),
        ("--parts=64K", Some(64 << 10)),
        ("-e --parts", Some(32 << 20)),
        ("-e --no-parts", None),
        ("--no-parts --parts=1M -e", Some(1 << 20)),
    ] {
        assert_eq!(part_size(&dir.filter(arguments, TEXT).ok()), size, "{arguments}");
    }
    dir.run("--parts=100").says(2, &["--parts", "4K"]);
}

#[test]
fn pipes_give_the_same_bytes_on_any_count_of_threads() {
    let (dir, text) = (Dir::new(), log_lines(600_000));
    let packed = parted(&text);
    for threads in ["-T1", "-T3", "-T3 -M5M"] {
        assert!(dir.filter(&format!("-1 --parts=50K {threads}"), &text).ok() == packed, "{threads}");
    }
    for threads in ["-T1", "-T3", "-T3 -M9M"] {
        assert!(dir.filter(&format!("-d {threads}"), &packed).ok() == text, "{threads}");
    }
    let truncated = &packed[..packed.len() - 100];
    assert!(dir.filter("-dT3", truncated).fails(&["cut"]) == dir.filter("-dT1", truncated).fails(&["cut"]));
}

#[test]
fn threads_hold_nothing_back_from_a_stream_that_stalls() {
    let (dir, text) = (Dir::new(), log_lines(3 * (50 << 10) + 1));
    let packed = parted(&text);
    let third_end = mlz::list_frames(&packed[..]).next().unwrap().unwrap().parts()[2].compressed_range().end;
    let mut child = dir.spawn("-dT3");
    child.stdin.as_mut().unwrap().write_all(&packed[..third_end as usize]).unwrap();
    let mut read = vec![0; text.len() - 1];
    child.stdout.as_mut().unwrap().read_exact(&mut read).unwrap();
    assert!(text.starts_with(&read));
    crate::support::Outcome::feed(child, &packed[third_end as usize..]).ok();
}

#[test]
fn a_limit_for_compressing_lowers_the_threads_of_parts_one_at_a_time() {
    // Three threads must fit in a quarter of the machine's memory, so the level is low and the parts are small.
    let options = Options::new().with_level(1).unwrap().with_parts(4 << 20).unwrap();
    let needs = options.with_threads(2).encoder_memory() + (4 << 20);
    Dir::new()
        .filter(&format!("-1 --parts=4M -T3 --memlimit-compress={needs}"), TEXT)
        .says(0, &["the threads to 2 to fit"]);
}

#[test]
fn a_range_is_printed_from_files_and_pipes_with_and_without_parts() {
    let (dir, text) = (Dir::new(), log_lines(200_000));
    for packed in [parted(&text), pack(&text), [parted(&text), vec![0; 100]].concat()] {
        dir.write("a.mlz", &packed);
        for (range, expected) in
            [("99K+2K", &text[99 << 10..101 << 10]), ("199990", &text[199_990..]), ("1G+5", &[]), ("0+0", &[])]
        {
            assert!(dir.run(&format!("--range={range} --rm -q a.mlz")).ok() == expected, "{range}");
            assert!(dir.filter(&format!("--range={range}"), &packed).ok() == expected, "{range}");
        }
    }
    dir.run("--range=5+5 a.mlz --rm -qo b").ok();
    assert_eq!((dir.read("b"), dir.names().len()), (text[5..10].to_vec(), 2));
    dir.run("--range=5-9 a.mlz").says(2, &["START+SIZE"]);
    dir.run("--range=5 -t a.mlz").says(2, &["--range"]);
}

#[test]
fn a_range_and_a_listing_need_no_other_part_and_salvage_loses_one() {
    let (dir, text) = (Dir::new(), log_lines(200_000));
    let mut packed = parted(&text);
    // A reader that walked the blocks, and did not use the index, would fail on this damage.
    packed[31] = 0xFF;
    dir.write("a.mlz", &packed);
    assert!(dir.run("--range=50K a.mlz").ok() == text[50 << 10..]);
    dir.run("--range=49K a.mlz").fails(&["offset 31"]);
    let listing = dir.run("-lv a.mlz").text();
    assert!(listing.contains(" 200000 ") && listing.contains("part 4 at offset"), "{listing}");
    dir.run("-t a.mlz").fails(&["--salvage"]);
    assert!(dir.run("--salvage -c a.mlz").fails(&["a.mlz"]) == text[50 << 10..]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_and_a_signal_end_the_threads_cleanly() {
    use std::os::unix::process::ExitStatusExt;

    let (dir, text) = (Dir::new(), log_lines(600_000));
    dir.write("a", &text);
    dir.write("b.mlz", &parted(&text));
    for arguments in ["-1cT3 --parts=50K a", "-dcT3 b.mlz"] {
        let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
        crate::support::Outcome::of(dir.command(arguments).stdout(full)).fails(&["No space left"]);
    }
    for (arguments, input) in [("-T3 --parts=50K -o c", &text[..]), ("-dT3 -o c", &dir.read("b.mlz")[..50_000])] {
        let (mut child, _) = dir.start_writing(dir.command(arguments));
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(input).unwrap();
        // SAFETY: `kill` takes no pointer, and the child has not been waited for, so the id is still its own.
        assert_eq!(unsafe { libc::kill(child.id() as i32, libc::SIGTERM) }, 0);
        assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM));
        assert_eq!(dir.names(), ["a", "b.mlz"]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn memory_is_flat_at_ten_times_the_input() {
    let (dir, text) = (Dir::new(), log_lines(2 << 20));
    for (arguments, input) in [("-1 -T2 --parts=50K", text.clone()), ("-dT2", parted(&text))] {
        let mut child = dir.command(arguments).stdout(std::process::Stdio::null()).spawn().unwrap();
        let [once, ten_times] = [1, 9].map(|count| {
            (0..count).for_each(|_| child.stdin.as_mut().unwrap().write_all(&input).unwrap());
            let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
            let peak = status.split("VmHWM:").nth(1).and_then(|rest| rest.split_whitespace().next());
            peak.unwrap().parse::<usize>().unwrap() << 10
        });
        crate::support::Outcome::feed(child, b"").ok();
        assert!(ten_times < once + (3 << 20), "{arguments}: from {once} to {ten_times}");
    }
}
