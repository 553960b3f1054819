-- Version 1. Files with this schema are out there: a change needs a new version.

CREATE TABLE records (
    id              INTEGER PRIMARY KEY,
    unix_nanos      INTEGER NOT NULL,
    level           INTEGER NOT NULL, -- this and the next five are ids in names
    writer          INTEGER NOT NULL,
    tags            INTEGER NOT NULL,
    application     INTEGER NOT NULL,
    process         INTEGER NOT NULL,
    process_id      INTEGER NOT NULL,
    monotonic_nanos INTEGER NOT NULL,
    sequence        INTEGER NOT NULL,
    text            TEXT NOT NULL,
    template        TEXT,
    fields          TEXT -- a JSON object
);

CREATE TABLE names (
    id       INTEGER PRIMARY KEY,
    kind     TEXT NOT NULL, -- a column of records
    value    NOT NULL,
    messages INTEGER NOT NULL,
    UNIQUE (kind, value)
);

CREATE TABLE blocks (
    id       INTEGER PRIMARY KEY, -- records.id / 1024
    earliest INTEGER NOT NULL,
    latest   INTEGER NOT NULL
);

CREATE TABLE state (last_id INTEGER NOT NULL);
INSERT INTO state VALUES (0);

CREATE VIEW messages AS
SELECT r.id AS id,
       strftime('%Y-%m-%dT%H:%M:%S', r.unix_nanos / 1000000000 - (r.unix_nanos % 1000000000 < 0), 'unixepoch')
           || printf('.%06dZ', (r.unix_nanos % 1000000000 + 1000000000) % 1000000000 / 1000) AS timestamp,
       l.value AS level, w.value AS writer, r.text AS text, t.value AS tags, r.fields AS fields,
       a.value AS application, p.value AS process, i.value AS process_id,
       r.unix_nanos AS unix_nanos, r.monotonic_nanos AS monotonic_nanos, r.sequence AS sequence, r.template AS template
FROM records r
JOIN names l ON l.id = r.level AND l.kind = 'level'
JOIN names w ON w.id = r.writer AND w.kind = 'writer'
LEFT JOIN names t ON t.id = r.tags
LEFT JOIN names a ON a.id = r.application
LEFT JOIN names p ON p.id = r.process
LEFT JOIN names i ON i.id = r.process_id;
