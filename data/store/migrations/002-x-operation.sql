-- The versions of the libraries that computed a run, as JSON. Null in rows of format 1.
ALTER TABLE result.runs ADD COLUMN libraries TEXT;
