-- Sign-off. Nothing is ever removed from the schema `record`.

CREATE SCHEMA record;
CREATE TABLE record.signings (
    number INTEGER, quarter TEXT, run_id TEXT, action TEXT, name TEXT, recorded_at TIMESTAMP,
    reason TEXT, folder TEXT
);
-- The reports of each signing, byte for byte.
CREATE TABLE record.files (number INTEGER, file TEXT, sha256 TEXT, content BLOB);
CREATE VIEW signings AS FROM record.signings;

CREATE TABLE result.restatements (
    quarter TEXT, restated_at TIMESTAMP, from_run_id TEXT, to_run_id TEXT, bank_id TEXT, item TEXT,
    before TEXT, after TEXT, cause TEXT
);
CREATE VIEW restatements AS FROM result.restatements;
