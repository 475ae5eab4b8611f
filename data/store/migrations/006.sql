-- Analysts' decisions, mergers, and the language of a bank's letter.
ALTER TABLE input.banks ADD COLUMN language TEXT;
CREATE TABLE input.decisions (
    source_id TEXT, line BIGINT, bank_id TEXT, quarter TEXT, attention TEXT, author TEXT, date DATE,
    reason TEXT, expires DATE
);
CREATE TABLE input.successors (
    source_id TEXT, line BIGINT, bank_id TEXT, successor_id TEXT, quarter TEXT
);
CREATE TABLE result.decisions (
    run_id TEXT, bank_id TEXT, name TEXT, state TEXT, override TEXT, since TEXT, author TEXT,
    date TEXT, reason TEXT, expires TEXT, calls TEXT, lights TEXT, problem TEXT, fate TEXT,
    successor_id TEXT, line BIGINT
);
CREATE TABLE result.departures (
    run_id TEXT, bank_id TEXT, name TEXT, last_quarter TEXT, attention TEXT, successor_id TEXT
);
CREATE VIEW decisions AS FROM result.decisions;
CREATE VIEW departures AS FROM result.departures;
CREATE OR REPLACE VIEW banks AS
    SELECT run_id, quarter, bank_id, name, peer_group, status, reason, late,
        f.* EXCLUDE (result_id), reason_wording, priority, attention, earlier_attention, reasons,
        reasons_wording, warning_score, d.* EXCLUDE (run_id, bank_id)
    FROM result.run_banks JOIN result.runs USING (run_id)
    LEFT JOIN result.figures f USING (result_id) LEFT JOIN (
        SELECT run_id, bank_id, override, author AS override_author, date AS override_date,
            reason AS override_reason, expires AS override_expires
        FROM result.decisions WHERE state = 'open'
    ) d USING (run_id, bank_id);
