//! Batches of rows that are a date and plain numbers: a shortcut for nearly all rows of nearly all files.

use super::columns::{Series, Table};
use crate::read::cells::Stamp;
use crate::read::layout::{Layout, Pick};
use crate::read::records::Records;
use crate::{data::Decimal, numeric::threads};

/// Rows go into the columns in batches: one value at a time into many columns would keep missing the cache.
const BATCH_ROWS: usize = 32;
/// A long run of plain rows is read in rounds of this many pieces, side by side.
const PIECES: usize = 16;
/// The numbers of a round fit a second-level cache.
const PIECE_BYTES: usize = 1 << 16;
/// Columns that are filled together, since their values share cache lines.
const GROUP: usize = 16;

/// Rows that were read, one after another.
#[derive(Default)]
pub(crate) struct Batch {
    values: Vec<f64>,
    stamps: Vec<Stamp>,
    rows: usize,
    bytes: usize,
}

impl Batch {
    /// Reads up to `most` rows, and stops early at one that is not plain.
    fn fill(&mut self, mut text: Records, layout: &Layout, most: usize) {
        let parse = layout.blocks[0].date.map(|date| move |cell: &str| date.form.parse(cell));
        let before = text.bytes_left();
        let width = layout.width;
        self.stamps.clear();
        self.rows = 0;
        while self.rows < most {
            self.values.resize(self.values.len().max((self.rows + 1) * width), 0.0);
            let row = &mut self.values[self.rows * width..][..width];
            let Some(stamp) = text.read_plain(parse, layout.decimal, row) else { break };
            self.stamps.extend(stamp);
            self.rows += 1;
        }
        self.bytes = before - text.bytes_left();
    }
}

fn append(batches: &[Batch], body: &mut Records, layout: &Layout, table: &mut Table) {
    for batch in batches {
        table.lines.extend(body.skip(batch.bytes, batch.rows));
        table.stamps.extend_from_slice(&batch.stamps);
    }
    let copy = |series: &mut [Series], picks: &[Pick]| {
        for batch in batches {
            let rows = batch.values[..batch.rows * layout.width].chunks_exact(layout.width);
            for (series, pick) in series.iter_mut().zip(picks) {
                series.values.extend(rows.clone().map(|row| row[pick.position]));
            }
        }
    };
    let picks = &layout.blocks[0].picks;
    match batches {
        [Batch { rows: 0, .. }] => {}
        [_] => copy(&mut table.series, picks),
        _ => {
            let mut groups: Vec<_> = table.series.chunks_mut(GROUP).zip(picks.chunks(GROUP)).collect();
            threads::for_each(&mut groups, GROUP * PIECES * PIECE_BYTES, |_, (series, picks)| copy(series, picks));
        }
    }
}

/// Reads rows for as long as they are plain, and says whether there were any.
pub(crate) fn read(body: &mut Records, layout: &Layout, table: &mut Table, batch: &mut Batch) -> bool {
    let is_plain = layout.blocks[0].date.is_none_or(|date| date.columns().eq([0]))
        && layout.blocks[0].picks.iter().all(|pick| pick.ask.is_none())
        && (layout.delimiter, layout.decimal) != (b',', Decimal::Comma)
        && b",;\t| ".contains(&layout.delimiter);
    let before = body.bytes_left();
    let mut batches = Vec::new();
    let mut goes_on = is_plain;
    while goes_on {
        // A round is wasted from its first odd row on, so it waits until as much has been plain in a run.
        let is_long = before - body.bytes_left() >= PIECES * PIECE_BYTES;
        let pieces = if is_long { body.pieces(PIECES, PIECE_BYTES) } else { Vec::new() };
        if pieces.is_empty() {
            batch.fill(body.clone(), layout, BATCH_ROWS);
            append(std::slice::from_ref(batch), body, layout, table);
            goes_on = batch.rows == BATCH_ROWS;
            continue;
        }
        batches.resize_with(pieces.len(), Batch::default);
        threads::for_each(&mut batches, 8 * PIECE_BYTES, |k, batch| batch.fill(pieces[k].clone(), layout, usize::MAX));
        let odd = batches.iter().zip(&pieces).position(|(batch, piece)| batch.bytes < piece.bytes_left());
        append(&batches[..odd.map_or(pieces.len(), |k| k + 1)], body, layout, table);
        goes_on = odd.is_none();
    }
    body.bytes_left() < before
}
