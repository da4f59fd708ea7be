-- The first seven tables have artistry's names and columns, so that its databases are stores too.

CREATE TABLE IF NOT EXISTS identity (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    created_at INTEGER NOT NULL
);

CREATE TABLE IF NOT EXISTS registry (
    code TEXT PRIMARY KEY,
    kind TEXT NOT NULL,
    plugin TEXT NOT NULL,
    description TEXT,
    symbol TEXT,
    version INTEGER NOT NULL DEFAULT 1,
    UNIQUE (plugin, kind)
);

CREATE TABLE IF NOT EXISTS schema (
    code TEXT NOT NULL REFERENCES registry (code),
    version INTEGER NOT NULL,
    json TEXT NOT NULL,
    hash TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    PRIMARY KEY (code, version)
) WITHOUT ROWID;

-- One row a version. `version` is the schema's, and `new_id` is the version that follows.
CREATE TABLE IF NOT EXISTS artifact (
    id INTEGER PRIMARY KEY REFERENCES identity (id),
    code TEXT NOT NULL,
    version INTEGER NOT NULL,
    data JSON NOT NULL,
    hash TEXT NOT NULL,
    new_id INTEGER REFERENCES identity (id),
    updated_at INTEGER,
    FOREIGN KEY (code, version) REFERENCES schema (code, version)
);

-- Links and taggings always name current versions.
CREATE TABLE IF NOT EXISTS link (
    from_id INTEGER NOT NULL REFERENCES identity (id) ON DELETE CASCADE,
    to_id INTEGER NOT NULL REFERENCES identity (id) ON DELETE CASCADE,
    rel TEXT NOT NULL,
    data JSON,
    created_at INTEGER NOT NULL,
    PRIMARY KEY (from_id, to_id, rel)
);

CREATE TABLE IF NOT EXISTS tag (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL UNIQUE,
    created_at INTEGER NOT NULL
);

CREATE TABLE IF NOT EXISTS tagging (
    tag_id INTEGER NOT NULL REFERENCES tag (id) ON DELETE CASCADE,
    artifact_id INTEGER NOT NULL REFERENCES identity (id) ON DELETE CASCADE,
    created_at INTEGER NOT NULL,
    PRIMARY KEY (tag_id, artifact_id)
) WITHOUT ROWID;

CREATE INDEX IF NOT EXISTS idx_artifact_code ON artifact (code);
CREATE INDEX IF NOT EXISTS idx_tagging_artifact_id ON tagging (artifact_id);
CREATE INDEX IF NOT EXISTS idx_link_to_id ON link (to_id);

-- Partial, so that `new_id IS NULL` never tempts the planner away from a field's index.
DROP INDEX IF EXISTS idx_artifact_new_id;
CREATE INDEX idx_artifact_new_id ON artifact (new_id) WHERE new_id IS NOT NULL;

-- The fields that have an expression index. `path` is a JSON array of keys and indexes.
CREATE TABLE tooljig_index (
    code TEXT NOT NULL REFERENCES registry (code),
    path TEXT NOT NULL,
    PRIMARY KEY (code, path)
) WITHOUT ROWID;

-- The words of current versions, by artifact id. They arrive split and folded.
CREATE VIRTUAL TABLE tooljig_search USING fts5 (
    title, body, content = '', contentless_delete = 1, tokenize = 'porter ascii'
);

-- A table, as `user_version` belongs to the application whose database this may be.
CREATE TABLE tooljig_format (version INTEGER NOT NULL);
INSERT INTO tooljig_format VALUES (0);
