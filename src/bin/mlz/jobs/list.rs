//! The table that `-l` prints.

use crate::args::{Operand, Settings, Verbosity};
use crate::files::Input;
use crate::jobs::{decompress, range};
use crate::text::{Failure, MemoryLimit, Sizes, size, stdio};

pub struct Table<'a> {
    settings: &'a Settings,
    has_heading: bool,
    files: u64,
    total: Row,
    /// The bases that the current file's patches need.
    bases: Vec<mlz::BaseId>,
}

#[derive(Clone, Copy, Default)]
struct Row {
    frames: u64,
    sizes: Sizes,
    /// The largest of the frames' windows.
    window_bytes: u64,
}

impl Row {
    fn add(&mut self, other: Self) {
        self.frames += other.frames;
        self.sizes.compressed += other.sizes.compressed;
        self.sizes.original = self.sizes.original.saturating_add(other.sizes.original);
        self.window_bytes = self.window_bytes.max(other.window_bytes);
    }
}

impl<'a> Table<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        Self { settings, has_heading: false, files: 0, total: Row::default(), bases: Vec::new() }
    }

    pub fn add(&mut self, source: &Operand) -> Result<(), Failure> {
        let mut input = Input::open(source, self.settings)?;
        let mut file = Row::default();
        self.bases.clear();
        if let Some(mut reader) = range::seekable(&input, self.settings)? {
            for frame in reader.frames().map_err(|error| Failure::io(&input.name, "read", &error))? {
                self.add_frame(frame, &mut file)?;
            }
        } else {
            let mut stopped_by = None;
            for frame in mlz::list_frames(&mut input) {
                let Ok(frame) = frame.map_err(|error| stopped_by = Some(error)) else { break };
                self.add_frame(&frame, &mut file)?;
            }
            stopped_by.map_or(Ok(()), |error| decompress::explain(&mut input, &error, self.settings))?;
        }
        self.files += 1;
        self.total.add(file);
        let bases = String::from_iter(self.bases.iter().map(|&base| base_note(base)));
        self.print(file, &format!("{}{bases}", input.name))
    }

    pub fn finish(mut self) -> Result<(), Failure> {
        if self.files > 1 { self.print(self.total, &format!("({} files)", self.files)) } else { Ok(()) }
    }

    fn add_frame(&mut self, frame: &mlz::FrameInfo, file: &mut Row) -> Result<(), Failure> {
        let sizes = Sizes { original: frame.decoded_size(), compressed: frame.compressed_size() };
        let row = Row { frames: 1, sizes, window_bytes: frame.window() };
        file.add(row);
        self.bases.extend(frame.base().filter(|base| !self.is_verbose() && self.bases.last() != Some(base)));
        if self.is_verbose() {
            self.print(row, &format!("  frame {} at offset {}{}", file.frames, frame.offset(), notes(frame)))?;
        }
        if self.is_verbose() && frame.part_size().is_some() {
            for (number, part) in (1..).zip(frame.parts()) {
                let (compressed, decoded) = (part.compressed_range(), part.decoded_range());
                let sizes =
                    Sizes { original: decoded.end - decoded.start, compressed: compressed.end - compressed.start };
                self.print(
                    Row { frames: 0, sizes, ..row },
                    &format!("    part {number} at offset {}", compressed.start),
                )?;
            }
        }
        Ok(())
    }

    fn is_verbose(&self) -> bool {
        self.settings.verbosity == Verbosity::Verbose
    }

    fn print(&mut self, row: Row, name: &str) -> Result<(), Failure> {
        if !std::mem::replace(&mut self.has_heading, true) {
            print_cells(["Frames", "Compressed", "Original", "Ratio", "Window", "Name"])?;
        }
        let show = |bytes: u64| if self.is_verbose() { bytes.to_string() } else { size::show(bytes) };
        let [compressed, original, window] = [row.sizes.compressed, row.sizes.original, row.window_bytes].map(show);
        print_cells([&row.frames.to_string(), &compressed, &original, &row.sizes.ratio(), &window, name])
    }
}

/// The remarks on `frame` in a verbose listing: its coding, and what is needed to decode it.
fn notes(frame: &mlz::FrameInfo) -> String {
    let needed = MemoryLimit { window_bytes: frame.window_needed() };
    let notes = [
        frame.is_dense().then(|| ", dense".to_owned()),
        (frame.coding() == mlz::Coding::Light).then(|| ", light".to_owned()),
        frame.dictionary_id().map(|id| format!(", dictionary {id:08x}")),
        frame.base().map(base_note),
        (!frame.has_checksums()).then(|| ", no checksums".to_owned()),
        (needed > MemoryLimit::DEFAULT).then(|| format!(", needs {}", needed.flag())),
    ];
    notes.into_iter().flatten().collect()
}

fn base_note(base: mlz::BaseId) -> String {
    format!(", a patch from {base}")
}

fn print_cells([frames, compressed, original, ratio, window, name]: [&str; 6]) -> Result<(), Failure> {
    stdio::print(format!("{frames:>6} {compressed:>12} {original:>12} {ratio:>7} {window:>11}  {name}\n").as_bytes())
        .map_err(Failure::stdout)
}
