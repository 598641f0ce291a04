//! Compressed sizes under version control, so that a change of ratio shows in the diff.

use std::fmt::Write;

use mlz::{Coding, Options};

use crate::{data, flushed_sizes, level, packed};

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/engine/sizes.csv");

#[test]
fn sizes_are_as_recorded() {
    let mut table = String::from(
        "input,1,2,3,4,5,6,7,8,9,lines as messages,lines as compact messages,6 dense,lines as dense messages,\
         1 light,6 light,9 light,lines as light messages\n",
    );
    for (name, generate) in data::REALISTIC {
        let input = generate(300_000);
        table += name;
        for number in 1..=9 {
            write!(table, ",{}", packed(&input, &level(number)).len()).unwrap();
        }
        let lines =
            |options| flushed_sizes(input.split_inclusive(|&byte| byte == b'\n'), &options).iter().sum::<usize>();
        let (messages, compact) = (lines(Options::messages()), lines(Options::compact()));
        let (dense, dense_messages) =
            (packed(&input, &level(6).with_dense(true)).len(), lines(Options::messages().with_dense(true)));
        write!(table, ",{messages},{compact},{dense},{dense_messages}").unwrap();
        for number in [1, 6, 9] {
            write!(table, ",{}", packed(&input, &level(number).with_coding(Coding::Light)).len()).unwrap();
        }
        writeln!(table, ",{}", lines(Options::messages().with_coding(Coding::Light))).unwrap();
    }
    if std::env::var_os("MLZ_RECORD_SIZES").is_some() {
        std::fs::write(PATH, &table).unwrap();
    }
    let recorded = std::fs::read_to_string(PATH).unwrap();
    assert!(recorded.lines().eq(table.lines()), "to accept these sizes, run again with MLZ_RECORD_SIZES=1:\n{table}");
}
