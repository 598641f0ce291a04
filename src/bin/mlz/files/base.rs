//! Opening the base of `--patch-from`.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use mlz::Base;

use crate::system::kind;
use crate::system::protected::Protected;
use crate::system::shared_file::SharedFile;
use crate::text::{Failure, names};

/// Opens the base and reads it once to hash it. Only a pipe is held in memory, since a pipe cannot be read again.
pub fn open(path: &Path) -> Result<(Base, Protected), Failure> {
    let open = || {
        let (mut file, mut bytes) = (File::open(path)?, Vec::new());
        if file.metadata().is_ok_and(|metadata| metadata.is_dir()) {
            return Err(io::ErrorKind::IsADirectory.into());
        } else if !kind::is_pipe(&file) {
            let file = SharedFile::new(file);
            let base = Base::from_reader(file.clone())?;
            let protected = Protected::base(path, file, base.id());
            return Ok((base, protected));
        }
        let bytes = file.read_to_end(&mut bytes).map(|_| Arc::<[u8]>::from(bytes))?;
        Ok((Base::new(bytes.clone()), Protected::new(path, file, bytes)))
    };
    open().map_err(|error| Failure::io(&names::show(path), "read the base", &error))
}
