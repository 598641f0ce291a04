//! `-l`.

use crate::support::{Dir, TEXT, noise};

fn frame(bytes: &[u8], window: u64) -> Vec<u8> {
    mlz::compress_with(bytes, &mlz::Options::new().with_window(window).unwrap()).unwrap()
}

/// The table, with one space between cells.
fn rows(table: &str) -> Vec<String> {
    table.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn files_get_a_row_each_and_a_total() {
    let dir = Dir::new();
    let (a, empty) = ([frame(TEXT, 1024), frame(TEXT, 4096)].concat(), frame(b"", 2048));
    dir.write("a.mlz", &a);
    dir.write("empty.mlz", &empty);
    let (a, empty) = (a.len(), empty.len());
    let expected = [
        "Frames Compressed Original Ratio Window Name".into(),
        format!("2 {a} B 82 B {:.2}x 4.00 KiB a.mlz", 82.0 / a as f64),
        format!("1 {empty} B 0 B - 2.00 KiB empty.mlz"),
        format!("3 {} B 82 B {:.2}x 4.00 KiB (2 files)", a + empty, 82.0 / (a + empty) as f64),
    ];
    assert_eq!(rows(&dir.run("-l a.mlz empty.mlz").text()), expected);
}

#[test]
fn verbose_lists_each_frame_of_a_pipe_in_bytes() {
    let (first, second) = (frame(&noise(20_000), 1024), frame(TEXT, 4096));
    let rows = rows(&Dir::new().filter("-lv", &[&first[..], &second].concat()).text());
    assert!(rows[1].starts_with(&format!("1 {} 20000 ", first.len())), "{rows:?}");
    assert!(rows[2].ends_with(&format!("4096 frame 2 at offset {}", first.len())), "{rows:?}");
    assert!(rows[3].starts_with("2 ") && rows[3].ends_with("(stdin)") && rows.len() == 4, "{rows:?}");
}

#[test]
fn listing_decodes_nothing_but_notices_truncation() {
    let (dir, mut packed) = (Dir::new(), frame(&noise(2000), 1 << 20));
    packed[1000] ^= 1;
    dir.filter("-l", &packed).ok();
    dir.filter("-t", &packed).fails(&["damaged"]);
    dir.filter("-l", &packed[..1000]).fails(&["cut", "1000"]);
}
