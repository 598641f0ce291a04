//! The man page and the shell completions.

use std::io;

use clap_complete::Shell;
use clap_mangen::Man;

use crate::args::flags;

const EXAMPLES: &str = r#".SH EXAMPLES
.TP
.B mlz data.csv
Write data.csv.mlz, and keep data.csv.
.TP
.B mlz \-d data.csv.mlz
Restore data.csv.
.TP
.B mlz \-dc data.csv.mlz | head
Read the start of a compressed file.
.TP
.B mlz \-9e \-\-rm data.csv
Compress as much as possible, and remove data.csv.
.TP
.B tar \-I mlz \-cf src.tar.mlz src
Make a compressed archive.
.TP
.B tail \-f log | mlz \-\-line\-buffered | ssh host mlz \-d
Send each line as soon as it is written.
.TP
.B server | mlz \-\-line\-buffered \-\-append \-o log.mlz
Write a compressed log that survives crashes and rotation.
.TP
.B mlz \-\-follow log.mlz
Print that log as it grows.
"#;

const CLOSING_SECTIONS: &str = r#".SH ENVIRONMENT
.TP
.B MLZ_OPT
Default flags for the level, the coding, the window, parts, threads and memory limits, separated by spaces.
The command line overrides them, and \-\-benchmark does not use them. Any other flag, or a file name, is an error.
.SH "EXIT STATUS"
0 for success, 1 if any file failed, and 2 for wrong usage.
When one file fails, the others are still processed.
.SH "SEE ALSO"
.B mlzgrep \-\-help\fR,
.BR gzip (1),
.BR xz (1),
.BR zstd (1)
"#;

pub fn man_page() -> io::Result<Vec<u8>> {
    let man = Man::new(flags::command().about("compress and decompress .mlz files")).manual("User Commands");
    let mut page = Vec::new();
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    page.extend_from_slice(b".SH SYNOPSIS\n.B mlz\n.RI [ OPTIONS \"] [\" FILE ]...\n");
    man.render_description_section(&mut page)?;
    page.extend_from_slice(EXAMPLES.as_bytes());
    man.render_options_section(&mut page)?;
    page.extend_from_slice(CLOSING_SECTIONS.as_bytes());
    Ok(page)
}

pub fn completions(shell: Shell) -> Vec<u8> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut flags::command(), "mlz", &mut script);
    script
}
