-- Further input columns and kinds of file.

ALTER TABLE input.register ADD COLUMN currency TEXT;
ALTER TABLE input.banks ADD COLUMN tier1 DOUBLE;
ALTER TABLE input.banks ADD COLUMN obligor_id TEXT;
ALTER TABLE input.banks ADD COLUMN total_liabilities DOUBLE;
CREATE TABLE input.firms (
    source_id TEXT, line BIGINT, period TEXT, firms DOUBLE, nace TEXT, sector TEXT
);
CREATE TABLE input.realised_losses (
    source_id TEXT, line BIGINT, bank_id TEXT, period TEXT, loss DOUBLE
);
