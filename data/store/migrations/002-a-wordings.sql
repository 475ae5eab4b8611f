-- A wording is a message's key and values as JSON, from which each language spells it. Rows of
-- format 1 have none, and only their English text.

ALTER TABLE input.findings ADD COLUMN wording TEXT;
ALTER TABLE result.findings ADD COLUMN wording TEXT;
ALTER TABLE result.run_findings ADD COLUMN wording TEXT;
ALTER TABLE result.parts ADD COLUMN failure_wording TEXT;
ALTER TABLE result.run_banks ADD COLUMN reason_wording TEXT;
ALTER TABLE result.challengers ADD COLUMN note_wording TEXT;
ALTER TABLE result.sensitivities ADD COLUMN note_wording TEXT;

CREATE OR REPLACE VIEW banks AS
    SELECT run_id, quarter, bank_id, name, peer_group, status, reason, late,
        f.* EXCLUDE (result_id), reason_wording
    FROM result.run_banks JOIN result.runs USING (run_id)
    LEFT JOIN result.figures f USING (result_id);
