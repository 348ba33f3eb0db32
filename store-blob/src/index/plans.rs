//! Checks that no query of a get, an eviction or a scan reads a whole table.

use rusqlite::Connection;

use super::{SCHEMA, blobs, entries, totals};

const SEARCHES: [&str; 9] = [
    entries::FIND,
    entries::LAST_USE,
    entries::DELETE,
    blobs::FIND,
    blobs::GET,
    blobs::DELETE,
    blobs::SCAN,
    totals::RECLAIM[0],
    totals::RECLAIM[1],
];

fn index_after(change: &str) -> Connection {
    let db = Connection::open_in_memory().unwrap();
    db.execute_batch(&format!("{SCHEMA} {change}")).unwrap();
    db
}

fn plan(db: &Connection, sql: &str) -> Vec<String> {
    let mut statement = db.prepare(&format!("EXPLAIN QUERY PLAN {sql}")).unwrap();
    statement.raw_query().mapped(|row| row.get(3)).map(Result::unwrap).collect()
}

fn slow_queries(db: &Connection) -> Vec<&'static str> {
    let is_keyed = |step: &String| {
        step.starts_with("SEARCH") && step.contains("?)") && !step.contains("AUTOMATIC")
    };
    let mut slow: Vec<_> =
        SEARCHES.into_iter().filter(|sql| !plan(db, sql).iter().all(is_keyed)).collect();
    // With no sort after them, these scans end at their limit.
    let bounded = [entries::OLDEST, entries::NTH_OLDEST].into_iter();
    slow.extend(bounded.filter(|sql| plan(db, sql) != ["SCAN entries"]));
    slow
}

#[test]
fn every_query_goes_through_a_key() {
    assert_eq!(slow_queries(&index_after("")), [""; 0]);
}

#[test]
fn a_scan_reads_one_range_of_one_table() {
    let expected = ["SEARCH blob_slots USING PRIMARY KEY (slot>? AND slot<?)"];
    assert_eq!(plan(&index_after(""), blobs::SCAN), expected);
}

#[test]
fn the_check_fails_without_an_index() {
    assert_eq!(slow_queries(&index_after("DROP INDEX entries_by_blob")), [entries::LAST_USE]);
    for (table, query) in [("entries", entries::OLDEST), ("blob_slots", blobs::SCAN)] {
        let db = index_after(&format!(
            "CREATE TABLE unkeyed AS SELECT * FROM {table}; DROP TABLE {table};
             ALTER TABLE unkeyed RENAME TO {table}"
        ));
        assert!(slow_queries(&db).contains(&query), "{table}");
    }
}
