-- A database in artistry's layout, with each of the states that its flaws can leave behind.
CREATE TABLE identity (id INTEGER PRIMARY KEY AUTOINCREMENT, created_at INTEGER NOT NULL DEFAULT 1000);
CREATE TABLE registry (code TEXT PRIMARY KEY, kind TEXT NOT NULL, plugin TEXT NOT NULL, description TEXT, symbol TEXT,
    version INTEGER NOT NULL DEFAULT 1, UNIQUE (plugin, kind));
CREATE TABLE schema (code TEXT REFERENCES registry (code), version INTEGER, json TEXT NOT NULL, hash TEXT NOT NULL,
    created_at INTEGER NOT NULL DEFAULT 1000, PRIMARY KEY (code, version));
CREATE TABLE artifact (id INTEGER PRIMARY KEY REFERENCES identity (id), code TEXT NOT NULL, version INTEGER NOT NULL,
    data JSON NOT NULL, hash TEXT NOT NULL, new_id INTEGER REFERENCES identity (id), updated_at INTEGER,
    FOREIGN KEY (code, version) REFERENCES schema (code, version));
CREATE TABLE link (from_id INTEGER REFERENCES identity (id) ON DELETE CASCADE, to_id INTEGER REFERENCES identity (id) ON DELETE CASCADE,
    rel TEXT, data JSON, created_at INTEGER NOT NULL DEFAULT 1000, PRIMARY KEY (from_id, to_id, rel));
CREATE TABLE tag (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL UNIQUE, created_at INTEGER NOT NULL DEFAULT 1000);
CREATE TABLE tagging (tag_id INTEGER REFERENCES tag (id) ON DELETE CASCADE, artifact_id INTEGER REFERENCES identity (id) ON DELETE CASCADE,
    created_at INTEGER NOT NULL DEFAULT 1000, PRIMARY KEY (tag_id, artifact_id));
CREATE INDEX idx_artifact_code ON artifact (code);
CREATE INDEX idx_artifact_new_id ON artifact (new_id);
CREATE INDEX idx_tagging_artifact_id ON tagging (artifact_id);
CREATE INDEX idx_diary_entry_title ON artifact (json_extract(data, '$.title')) WHERE code = 'E';

INSERT INTO registry (code, kind, plugin) VALUES ('E', 'entry', 'diary'), ('E1', 'e', 'diary');
INSERT INTO schema (code, version, json, hash) VALUES
    ('E', 1, '{"properties":{"title":{"type":"string"},"day":{"type":"string","format":"date"}}}', ''),
    ('E1', 1, '{"properties":{"size":{"type":"whatever"}}}', '');
INSERT INTO identity (id) VALUES (1), (2), (3), (4), (5), (6), (7);
INSERT INTO artifact (id, code, version, data, hash, new_id, updated_at) VALUES
    (1, 'E', 1, '{"title":"first"}', '', 2, NULL),
    (2, 'E', 1, '{"title":"second"}', '', 3, NULL),
    (3, 'E', 1, '{"title":"third"}', '', NULL, 2000),
    -- A code that ends in a digit.
    (4, 'E1', 1, '{"size":4}', '', NULL, NULL),
    -- A version whose successor's delete stopped halfway, with a date that only looks like one.
    (5, 'E', 1, '{"title":"survivor","day":"2025-13-45"}', '', 6, NULL),
    -- The orphan of a fork.
    (7, 'E', 1, '{"title":"orphan"}', '', NULL, NULL);
INSERT INTO tag (name) VALUES ('old'), ('both');
INSERT INTO tagging (tag_id, artifact_id) VALUES (1, 1), (2, 1), (2, 3), (1, 6);
INSERT INTO link (from_id, to_id, rel, data) VALUES (1, 4, 'about', '{"by":1}'), (2, 4, 'about', '{"by":2}'), (5, 1, 'after', NULL);
