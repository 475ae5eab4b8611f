-- The versions of the libraries that computed a run, as JSON. Null in rows of format 1.
ALTER TABLE result.runs ADD COLUMN libraries TEXT;

-- The quarters that `prune` has removed, so that the schedule does not load them again.
CREATE TABLE input.pruned_quarters (quarter TEXT);
-- The banks' totals of a pruned quarter stay for later trends, under a run id that ends so.
CREATE OR REPLACE VIEW runs AS
    SELECT * EXCLUDE (level_position) FROM result.runs WHERE run_id NOT LIKE '%-erased';
