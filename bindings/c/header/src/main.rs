//! Prints `mlz.h`.

use std::error::Error;
use std::path::Path;

fn main() -> Result<(), Box<dyn Error>> {
    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut header = Vec::new();
    cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file(here.join("cbindgen.toml"))?)
        .with_src(here.join("../../shared/src/lib.rs"))
        .with_src(here.join("../src/lib.rs"))
        .generate()?
        .write(&mut header);
    let names = [("@VERSION@", env!("CARGO_PKG_VERSION")), ("MLZ_STATUS_OK", "MLZ_OK"), ("MLZ_STATUS_", "MLZ_ERROR_")];
    let mut header = names.iter().fold(String::from_utf8(header)?, |text, (from, to)| text.replace(from, to));
    // C++ and `-fshort-enums` give an enum only the range of its members.
    for name in ["mlz_status", "mlz_event"] {
        let (end, member) = (format!("}} {name};"), name.to_uppercase());
        let widest = format!(
            "  // Never returned. It keeps the type wide enough for later values.\n  {member}_MAX_ENUM = 0x7fffffff,\n{end}"
        );
        header = header.replace(&end, &widest);
    }
    print!("{header}");
    Ok(())
}
