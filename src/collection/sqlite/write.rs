//! Adds messages, within the caller's transaction.

use rusqlite::{Connection, params};

use super::failure::Attempt;
use super::fields;
use super::names::Kind;
use super::schema::{self, BLOCK};
use crate::Record;

pub(super) fn append(connection: &Connection, records: &[Record<'_>]) -> Attempt<()> {
    let first = schema::last_id(connection)?.cast_signed() + 1;
    insert(connection, first, records)?;
    widen_blocks(connection, first, records)?;
    connection.prepare_cached("UPDATE state SET last_id = last_id + ?")?.execute([records.len() as i64])?;
    if schema::has_indexes(connection)? {
        // One statement and no trigger, because the text index is written out at the end of each statement.
        let index = "INSERT INTO search (rowid, text) SELECT id, text FROM records WHERE id >= ?";
        connection.prepare_cached(index)?.execute([first])?;
    }
    Ok(())
}

fn insert(connection: &Connection, first: i64, records: &[Record<'_>]) -> Attempt<()> {
    let names = Kind::ALL.iter().map(|kind| kind.count_in(connection, records)).collect::<Attempt<Vec<_>>>()?;
    let mut insert = connection.prepare_cached("INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")?;
    let mut object = String::new();
    for (index, record) in records.iter().enumerate() {
        let fields = (record.fields().len() > 0).then(|| {
            object.clear();
            fields::encode(*record, &mut object);
            object.as_str()
        });
        let name = |kind: Kind| names[kind as usize][index];
        insert.execute(params![
            first + index as i64,
            record.wall_nanos(),
            name(Kind::Level),
            name(Kind::Writer),
            name(Kind::Tags),
            name(Kind::Application),
            name(Kind::Process),
            name(Kind::ProcessId),
            record.monotonic_nanos().cast_signed(),
            record.sequence().cast_signed(),
            record.text(),
            record.template(),
            fields,
        ])?;
    }
    Ok(())
}

/// Messages arrive only roughly in the order of their times. Knowing the span of each block of ids, a search by time
/// still reads just the blocks that matter, and that costs the writer next to nothing.
fn widen_blocks(connection: &Connection, mut id: i64, mut records: &[Record<'_>]) -> Attempt<()> {
    let mut widen = connection.prepare_cached(
        "INSERT INTO blocks VALUES (?1, ?2, ?3)
         ON CONFLICT DO UPDATE SET earliest = min(earliest, ?2), latest = max(latest, ?3)",
    )?;
    while !records.is_empty() {
        let (block, rest) = records.split_at(records.len().min((BLOCK - id % BLOCK) as usize));
        let times = block.iter().map(|record| record.wall_nanos());
        widen.execute(params![id / BLOCK, times.clone().min(), times.max()])?;
        (id, records) = (id + block.len() as i64, rest);
    }
    Ok(())
}
