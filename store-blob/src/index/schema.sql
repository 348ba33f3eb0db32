-- Keys in the order of their last use, so eviction eats the table from its start.
CREATE TABLE entries (
    used INTEGER PRIMARY KEY, -- a stamp: nanoseconds since 1970, never repeated
    key BLOB NOT NULL,
    blob INTEGER NOT NULL,
    tag,                      -- a BLOB, NULL for none, or 0 for the blob's digest
    seal INTEGER NOT NULL     -- 32 bits of a hash over the key, the digest and the tag
);
CREATE INDEX entries_by_blob ON entries (blob);

CREATE TABLE blobs (
    id INTEGER PRIMARY KEY,   -- never repeated
    digest BLOB NOT NULL,
    len INTEGER NOT NULL,
    stored INTEGER NOT NULL,
    body NOT NULL             -- the content, 0 for a plain file, or 1 for an LZ4 file
);

-- The two lookups, by the first 48 bits of a SHA-256. Eviction leaves their scattered pages
-- alone: a slot is dead once `used` is at most `totals.horizon`, and is reclaimed in bulk.
CREATE TABLE key_slots (
    slot INTEGER,
    used INTEGER,
    PRIMARY KEY (slot, used)
) WITHOUT ROWID;

CREATE TABLE blob_slots (
    slot INTEGER,
    blob INTEGER,
    used INTEGER NOT NULL,    -- of its most recently used key
    stored INTEGER NOT NULL,
    PRIMARY KEY (slot, blob)
) WITHOUT ROWID;

-- One row, rewritten by every transaction.
CREATE TABLE totals (
    keys INTEGER NOT NULL,
    blobs INTEGER NOT NULL,
    bytes INTEGER NOT NULL,
    last_stamp INTEGER NOT NULL,
    last_blob INTEGER NOT NULL,
    horizon INTEGER NOT NULL, -- the stamp of the last key evicted
    dead_slots INTEGER NOT NULL,
    reclaim_from INTEGER NOT NULL,
    shards INTEGER NOT NULL
);
INSERT INTO totals VALUES (0, 0, 0, 0, 0, 0, 0, 0, 256);

CREATE TABLE shard_usage (
    shard INTEGER PRIMARY KEY,
    blobs INTEGER NOT NULL,
    bytes INTEGER NOT NULL
);

CREATE TABLE shard_scans (
    shard INTEGER PRIMARY KEY,
    scan BLOB NOT NULL
);
