//! Rows in aligned columns.

use std::io;

use crate::output::{Output, Tone, harmless};

/// One long name must not push every row off the screen.
const WIDEST: usize = 60;

/// Prints nothing if there are no rows.
pub fn print<const N: usize>(out: &mut Output, titles: [&str; N], rows: Vec<(Tone, [String; N])>) -> io::Result<()> {
    if rows.is_empty() {
        return Ok(());
    }
    let rows: Vec<_> = [(Tone::Strong, titles.map(String::from))].into_iter().chain(rows).collect();
    let width_of = |column: usize| {
        rows.iter().map(|(_, cells)| harmless(&cells[column]).chars().count()).filter(|width| *width <= WIDEST).max()
    };
    let widths: [usize; N] = std::array::from_fn(|column| width_of(column).unwrap_or(0));
    out.line("")?;
    rows.iter().try_for_each(|(tone, cells)| {
        let line: String =
            cells.iter().zip(widths).map(|(cell, width)| format!("{:width$}  ", harmless(cell))).collect();
        out.parts(&[(*tone, line.trim_end())])
    })
}

/// A cell for what may be absent.
pub fn or_dash(value: Option<impl ToString>) -> String {
    value.map_or("-".to_owned(), |value| value.to_string())
}
