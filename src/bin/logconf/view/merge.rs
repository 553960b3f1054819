//! Several logs as one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io;
use std::time::SystemTime;

use logconf::{Record, RecordBuf};

use super::screen::Screen;

/// The matches in one log. A source reports its own trouble on the screen, so an `Err` is always the screen's.
pub trait Source {
    /// The next match. `None` is the end of what the log held when it was opened, or at the last `catch_up`.
    fn next(&mut self, screen: &mut Screen) -> io::Result<Option<RecordBuf>>;

    /// Takes in what has arrived since `next` gave `None`.
    fn catch_up(&mut self, _screen: &mut Screen) -> io::Result<()> {
        Ok(())
    }
}

pub struct Input {
    pub source: Box<dyn Source>,
    /// The time of its first message. Until the merge gets there, the source rests and takes next to no memory.
    pub start: Option<SystemTime>,
}

/// Hands on the earliest of the inputs' next matches until none is left. Each input keeps its own order.
pub fn merge(
    inputs: &mut [Input],
    screen: &mut Screen,
    mut each: impl FnMut(Record<'_>, &mut Screen) -> io::Result<()>,
) -> io::Result<()> {
    let mut heads: Vec<Option<RecordBuf>> = vec![None; inputs.len()];
    let starts = inputs.iter_mut().enumerate().map(|(index, input)| Reverse((input.start.take(), index)));
    let mut turns: BinaryHeap<_> = starts.collect();
    while let Some(Reverse((_, index))) = turns.pop() {
        if let Some(record) = heads[index].take() {
            each(record.as_record(), screen)?;
        }
        heads[index] = inputs[index].source.next(screen)?;
        turns.extend(heads[index].as_ref().map(|next| Reverse((Some(next.as_record().timestamp()), index))));
    }
    Ok(())
}
