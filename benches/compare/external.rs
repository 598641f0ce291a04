//! The round trip of a whole file through a command. A time covers the process, from its start to its exit.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::error::Result;
use crate::process;
use crate::results::{Cost, Outcome, verify};

/// Its crate needs libclang to build, so the command stands in.
pub const BZIP3: &str = "bzip3";

/// The first line of `program --version`, if the program is on the `PATH`.
pub fn version(program: &str) -> Option<String> {
    let output = Command::new(program).arg("--version").output().ok()?;
    Some(String::from_utf8_lossy(&output.stdout).lines().next().unwrap_or(program).into())
}

/// `program` takes gzip's `-c` and `-d`. The compressed bytes go to a file, to be checked. The timed decodings write to
/// the null device.
pub fn round_trip(program: &str, flags: &[String], input: &[u8]) -> Result<Outcome> {
    round_trip_with(program, flags, &[], input)
}

/// As [`round_trip`], with flags for decoding too.
pub fn round_trip_with(program: &str, flags: &[String], decode_flags: &[String], input: &[u8]) -> Result<Outcome> {
    let scratch = Scratch::new("trip")?;
    let [raw, packed, restored] = ["raw", "packed", "restored"].map(|name| scratch.0.join(name));
    fs::write(&raw, input)?;
    let encode = process::run(program, &[flags, &["-c".into()]].concat(), &raw, Some(&packed))?;

    let decode_to = |output| process::run(program, &[decode_flags, &["-dc".into()]].concat(), &packed, output);
    let decode = Cost::of_brief(|| decode_to(None))?;
    decode_to(Some(&restored))?;
    verify(input, &fs::read(&restored)?)?;
    Ok(Outcome::new(input, &fs::read(&packed)?, encode, decode))
}

/// A folder that is removed on drop.
pub struct Scratch(pub PathBuf);

impl Scratch {
    pub fn new(name: &str) -> Result<Self> {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("compare-{name}-{}", std::process::id()));
        fs::create_dir_all(&folder)?;
        Ok(Self(folder))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

/// Builds the `mlz` command and returns its path. Cargo does not build another package's programs for a benchmark.
pub fn build_mlz() -> Result<String> {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("..");
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--quiet", "--release", "--package", "mlz", "--features", "cli", "--bin", "mlz"]);
    if !cargo.arg("--target-dir").arg(&target).current_dir(env!("CARGO_MANIFEST_DIR")).status()?.success() {
        return Err("the mlz command could not be built".into());
    }
    Ok(target.join("release").join("mlz").display().to_string())
}
