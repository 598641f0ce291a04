//! The man page and the shell completions.

use std::io;

use clap_complete::Shell;
use clap_mangen::Man;

use crate::args::flags;

const CLOSING_SECTIONS: &str = r#".SH ENVIRONMENT
.TP
.B MLZ_OPT
Flags for the level, the coding, the threads and the limits, separated by spaces.
The command line overrides them. Any other flag, or a file name, is an error.
.SH "EXIT STATUS"
0 for success, 1 if any file failed, 2 for wrong usage.
A file that fails does not stop the rest.
.SH EXAMPLES
.TP
.B mlz \-9e \-\-rm data.csv
Replace data.csv with the smallest data.csv.mlz.
.TP
.B mlz \-dc data.csv.mlz | head
Read the start of a compressed file.
.TP
.B tar \-I mlz \-cf src.tar.mlz src
Make a compressed archive.
.TP
.B tail \-f log | mlz \-\-line\-buffered | ssh host mlz \-d
Send each line as it is written.
.TP
.B server | mlz \-\-line\-buffered \-\-append \-o log.mlz
Write a log that outlives crashes and rotation.
.TP
.B mlz \-\-follow log.mlz
Watch it grow.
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
    man.render_options_section(&mut page)?;
    page.extend_from_slice(CLOSING_SECTIONS.as_bytes());
    Ok(page)
}

pub fn completions(shell: Shell) -> Vec<u8> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut flags::command(), "mlz", &mut script);
    script
}
