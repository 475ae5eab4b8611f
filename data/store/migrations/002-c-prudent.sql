-- The prudent view. Rows of format 1 have none of these figures.

ALTER TABLE result.figures ADD COLUMN prudent_total_risk DOUBLE;
ALTER TABLE result.figures ADD COLUMN prudent_utilisation DOUBLE;
ALTER TABLE result.figures ADD COLUMN prudent_light TEXT;
ALTER TABLE result.figures ADD COLUMN oenb_utilisation DOUBLE;
ALTER TABLE result.figures ADD COLUMN oenb_light TEXT;
ALTER TABLE result.figures ADD COLUMN single_default_utilisation DOUBLE;
ALTER TABLE result.figures ADD COLUMN single_default_light TEXT;
ALTER TABLE result.levels ADD COLUMN prudent_credit_var DOUBLE;
ALTER TABLE result.levels ADD COLUMN single_default_var DOUBLE;

-- Every result has a short bridge, and its diagnosis a detailed one, which the view prefers.
CREATE TABLE result.prudent_steps (
    result_id TEXT, position INTEGER, step TEXT, amount DOUBLE, total_risk DOUBLE,
    utilisation DOUBLE, detailed BOOLEAN
);
CREATE VIEW prudent_steps AS
    SELECT * EXCLUDE (result_id, detailed)
    FROM result.run_parts JOIN result.prudent_steps USING (result_id)
    QUALIFY detailed = max(detailed) OVER (PARTITION BY run_id, bank_id);
