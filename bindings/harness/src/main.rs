//! Produces the reference results and times with which the tests and benchmarks compare each binding.

mod cases;
mod speed;

use std::path::Path;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["cases", command, folder] => cases::write(Path::new(command), Path::new(folder)),
        ["speed", file, level, coding] => speed::print(Path::new(file), level.parse()?, coding),
        _ => Err("usage: mlz-harness cases MLZ_COMMAND FOLDER, or mlz-harness speed FILE LEVEL CODING".into()),
    }
}
