//! Markdown tables, and the way numbers are written in them.

use std::fmt::Display;
use std::iter;

/// The first column names the row; the others are set to the right.
pub struct Table {
    title: String,
    headings: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(title: &str, headings: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { title: title.into(), headings: headings.into_iter().map(Into::into).collect(), rows: Vec::new() }
    }

    pub fn row(&mut self, name: impl Display, cells: impl IntoIterator<Item = String>) {
        let row: Vec<_> = iter::once(name.to_string()).chain(cells).collect();
        assert_eq!(row.len(), self.headings.len(), "a row of \"{}\" does not fit its headings", self.title);
        self.rows.push(row);
    }

    /// Prints nothing if there are no rows.
    pub fn print(&self) {
        if self.rows.is_empty() {
            return;
        }
        let width = |column: usize| {
            self.rows.iter().chain([&self.headings]).map(|row| row[column].chars().count()).fold(3, usize::max)
        };
        let widths: Vec<_> = (0..self.headings.len()).map(width).collect();
        let mut rule: Vec<_> = widths.iter().map(|&width| format!("{:->width$}", ':')).collect();
        rule[0] = "-".repeat(widths[0]);
        println!("### {}\n", self.title);
        for row in [&self.headings, &rule].into_iter().chain(&self.rows) {
            print!("| {:1$} |", row[0], widths[0]);
            row.iter().zip(&widths).skip(1).for_each(|(cell, width)| print!(" {cell:>width$} |"));
            println!();
        }
        println!();
    }
}

pub fn or_dash(cell: Option<impl Display>) -> String {
    cell.map_or("–".into(), |cell| cell.to_string())
}

pub fn bold_if(is_bold: bool, cell: String) -> String {
    if is_bold { format!("**{cell}**") } else { cell }
}

/// With commas between the thousands.
pub fn count(value: usize) -> String {
    match value {
        ..1000 => value.to_string(),
        _ => format!("{},{:03}", count(value / 1000), value % 1000),
    }
}

/// To about three significant digits.
pub fn number(value: f64) -> String {
    match value {
        ..10.0 => format!("{value:.2}"),
        ..100.0 => format!("{value:.1}"),
        _ => count(value.round() as usize),
    }
}

pub fn micros(seconds: f64) -> String {
    number(seconds * 1e6)
}

pub fn memory(bytes: impl Into<Option<usize>>) -> String {
    or_dash(bytes.into().map(|bytes| match bytes {
        ..0x400 => format!("{bytes} B"),
        0x400..0x10_0000 => format!("{} KiB", number(bytes as f64 / 1024.0)),
        _ => format!("{} MiB", number(bytes as f64 / 1_048_576.0)),
    }))
}
