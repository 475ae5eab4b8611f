-- A run's parts are rows, so that a new stage needs no new column.
CREATE TABLE result.stage_parts (run_id TEXT, bank_id TEXT, stage TEXT, result_id TEXT);
INSERT INTO result.stage_parts
    SELECT run_id, bank_id, 'model', result_id FROM result.run_banks WHERE result_id IS NOT NULL
    UNION ALL
    SELECT run_id, bank_id, 'diagnose', diagnosis_id FROM result.run_banks
    WHERE diagnosis_id IS NOT NULL;
CREATE TABLE result.roster AS SELECT * EXCLUDE (result_id, diagnosis_id) FROM result.run_banks;
DROP TABLE result.run_banks;
CREATE VIEW result.run_banks AS
    SELECT r.*, result_id FROM result.roster r
    LEFT JOIN (FROM result.stage_parts WHERE stage = 'model') USING (run_id, bank_id);
CREATE OR REPLACE VIEW result.run_parts AS SELECT * EXCLUDE (stage) FROM result.stage_parts;

-- The banks' returns.
ALTER TABLE input.banks ADD COLUMN total_assets DOUBLE;
ALTER TABLE input.banks ADD COLUMN cet1 DOUBLE;
ALTER TABLE input.banks ADD COLUMN own_funds DOUBLE;
ALTER TABLE input.banks ADD COLUMN rwa DOUBLE;
ALTER TABLE input.banks ADD COLUMN leverage_exposure DOUBLE;
ALTER TABLE input.banks ADD COLUMN own_funds_requirement DOUBLE;
ALTER TABLE input.banks ADD COLUMN tier1_requirement DOUBLE;
ALTER TABLE input.banks ADD COLUMN cet1_requirement DOUBLE;
ALTER TABLE input.banks ADD COLUMN buffer_requirement DOUBLE;
ALTER TABLE input.banks ADD COLUMN pre_provision_profit DOUBLE;
ALTER TABLE input.banks ADD COLUMN net_income DOUBLE;
ALTER TABLE input.banks ADD COLUMN total_loans_3y DOUBLE;
ALTER TABLE input.banks ADD COLUMN npl DOUBLE;
ALTER TABLE input.banks ADD COLUMN past_due DOUBLE;
ALTER TABLE input.banks ADD COLUMN foreclosed DOUBLE;
ALTER TABLE input.banks ADD COLUMN allowance DOUBLE;
ALTER TABLE input.banks ADD COLUMN deposits DOUBLE;
ALTER TABLE input.banks ADD COLUMN uninsured_deposits DOUBLE;
ALTER TABLE input.banks ADD COLUMN volatile_funding DOUBLE;
ALTER TABLE input.banks ADD COLUMN cash DOUBLE;
ALTER TABLE input.banks ADD COLUMN securities DOUBLE;
ALTER TABLE input.banks ADD COLUMN unrealised_losses DOUBLE;
ALTER TABLE input.banks ADD COLUMN lcr DOUBLE;
CREATE TABLE input.loan_book (
    source_id TEXT, line BIGINT, bank_id TEXT, segment TEXT, gross DOUBLE, npl DOUBLE,
    allowance DOUBLE
);
CREATE TABLE input.returns (
    source_id TEXT, line BIGINT, bank_id TEXT, template TEXT, "row" TEXT, "column" TEXT,
    value DOUBLE
);

-- What the returns say of a bank. Rows of earlier formats have none of these figures.
ALTER TABLE result.figures ADD COLUMN breach TEXT;
ALTER TABLE result.figures ADD COLUMN capital_lacking DOUBLE;
ALTER TABLE result.figures ADD COLUMN tier1 DOUBLE;
ALTER TABLE result.figures ADD COLUMN total_assets DOUBLE;
ALTER TABLE result.figures ADD COLUMN pool_exposure DOUBLE;
ALTER TABLE result.figures ADD COLUMN pool_var DOUBLE;
ALTER TABLE result.figures ADD COLUMN unseen_loans DOUBLE;
ALTER TABLE result.figures ADD COLUMN npl DOUBLE;
ALTER TABLE result.figures ADD COLUMN cet1_ratio DOUBLE;
ALTER TABLE result.figures ADD COLUMN tier1_ratio DOUBLE;
ALTER TABLE result.figures ADD COLUMN own_funds_ratio DOUBLE;
ALTER TABLE result.figures ADD COLUMN leverage_ratio DOUBLE;
ALTER TABLE result.figures ADD COLUMN requirement_room DOUBLE;
ALTER TABLE result.figures ADD COLUMN requirement_room_ratio DOUBLE;
ALTER TABLE result.figures ADD COLUMN buffer_room DOUBLE;
ALTER TABLE result.figures ADD COLUMN buffer_room_ratio DOUBLE;
ALTER TABLE result.figures ADD COLUMN npl_cover DOUBLE;
ALTER TABLE result.figures ADD COLUMN past_due_ratio DOUBLE;
ALTER TABLE result.figures ADD COLUMN return_on_assets DOUBLE;
ALTER TABLE result.figures ADD COLUMN pre_provision_return DOUBLE;
ALTER TABLE result.figures ADD COLUMN loan_growth_1q DOUBLE;
ALTER TABLE result.figures ADD COLUMN loan_growth_1y DOUBLE;
ALTER TABLE result.figures ADD COLUMN loan_growth_3y DOUBLE;
ALTER TABLE result.figures ADD COLUMN construction_to_capital DOUBLE;
ALTER TABLE result.figures ADD COLUMN commercial_property_to_capital DOUBLE;
ALTER TABLE result.figures ADD COLUMN loans_to_deposits DOUBLE;
ALTER TABLE result.figures ADD COLUMN volatile_funding_share DOUBLE;
ALTER TABLE result.figures ADD COLUMN uninsured_share DOUBLE;
ALTER TABLE result.figures ADD COLUMN cash_share DOUBLE;
ALTER TABLE result.figures ADD COLUMN lcr DOUBLE;

-- `better` is 1 where more is better. A bank without others in its peer group is among all banks.
-- Amounts have no peer figures, since size alone would decide them.
CREATE VIEW indicators AS
    WITH kinds (position, indicator, better) AS (VALUES
        (0, 'cet1_ratio', 1), (1, 'tier1_ratio', 1), (2, 'own_funds_ratio', 1),
        (3, 'requirement_room_ratio', 1), (4, 'requirement_room', 1), (5, 'buffer_room_ratio', 1),
        (6, 'buffer_room', 1), (7, 'leverage_ratio', 1), (8, 'npl_ratio', -1),
        (9, 'past_due_ratio', -1), (10, 'npl_cover', 1), (11, 'texas_ratio', -1),
        (12, 'return_on_assets', 1), (13, 'pre_provision_return', 1), (14, 'loan_growth_1q', -1),
        (15, 'loan_growth_1y', -1), (16, 'loan_growth_3y', -1),
        (17, 'construction_to_capital', -1), (18, 'commercial_property_to_capital', -1),
        (19, 'loans_to_deposits', -1), (20, 'volatile_funding_share', -1),
        (21, 'uninsured_share', -1), (22, 'cash_share', 1), (23, 'lcr', 1)
    ), reported AS NOT MATERIALIZED (
        SELECT run_id, bank_id, peer_group, npl IS NULL AS of_extract, indicator, value
        FROM (FROM result.run_banks JOIN result.figures USING (result_id))
        UNPIVOT (value FOR indicator IN (
            cet1_ratio, tier1_ratio, own_funds_ratio, requirement_room_ratio, requirement_room,
            buffer_room_ratio, buffer_room, leverage_ratio, npl_ratio, past_due_ratio, npl_cover,
            texas_ratio, return_on_assets, pre_provision_return, loan_growth_1q, loan_growth_1y,
            loan_growth_3y, construction_to_capital, commercial_property_to_capital,
            loans_to_deposits, volatile_funding_share, uninsured_share, cash_share, lcr
        ))
    ), placed AS (
        SELECT *, peer_group IS NOT NULL AND grouped > 1 AS in_group,
            if(in_group, count(*) OVER own, count(*) OVER whole) AS size,
            if(in_group, quantile_disc(value, 0.5) OVER own, quantile_disc(value, 0.5) OVER whole)
                AS median,
            if(in_group, rank() OVER (own ORDER BY better * value),
                rank() OVER (whole ORDER BY better * value)) AS place,
            size >= 5 AND indicator NOT LIKE '%room' AS shown
        FROM reported JOIN kinds USING (indicator) JOIN (
            SELECT run_id, bank_id, count(*) OVER (PARTITION BY run_id, peer_group) AS grouped
            FROM result.roster WHERE status <> 'failed'
        ) USING (run_id, bank_id)
        WINDOW own AS (PARTITION BY run_id, indicator, peer_group),
            whole AS (PARTITION BY run_id, indicator)
    ), compared AS (
        SELECT run_id, coalesce(baseline_run_id, arg_max(earlier_run_id, h.quarter)) AS other_id
        FROM result.runs LEFT JOIN result.run_history h USING (run_id) GROUP BY run_id, baseline_run_id
    )
    SELECT p.run_id, p.bank_id, position, p.indicator, p.value, e.value AS earlier,
        if(shown, size, NULL) AS peers, if(shown, median, NULL) AS peer_median,
        if(shown, place, NULL) AS peer_rank
    FROM placed p JOIN compared USING (run_id) LEFT JOIN reported e
        ON e.run_id = other_id AND e.bank_id = p.bank_id AND e.indicator = p.indicator
        -- The extract's NPL ratio is no earlier value of the whole bank's.
        AND (e.of_extract = p.of_extract OR p.indicator NOT IN ('npl_ratio', 'texas_ratio'));

-- The three years, the rate shocks and the run.
CREATE TABLE input.repricing (
    source_id TEXT, line BIGINT, bank_id TEXT, currency TEXT, item TEXT, years DOUBLE, amount DOUBLE
);
CREATE TABLE input.yield_curve (
    source_id TEXT, line BIGINT, currency TEXT, years DOUBLE, rate DOUBLE
);
ALTER TABLE result.figures ADD COLUMN adverse_ratio DOUBLE;
ALTER TABLE result.figures ADD COLUMN adverse_leverage DOUBLE;
ALTER TABLE result.figures ADD COLUMN capital_shortfall DOUBLE;
ALTER TABLE result.figures ADD COLUMN survived_multiple DOUBLE;
ALTER TABLE result.figures ADD COLUMN rate_risk DOUBLE;
ALTER TABLE result.figures ADD COLUMN capital_after_unrealised DOUBLE;
ALTER TABLE result.figures ADD COLUMN unrealised_share DOUBLE;
ALTER TABLE result.figures ADD COLUMN run_loss DOUBLE;
ALTER TABLE result.figures ADD COLUMN run_loss_amount DOUBLE;
ALTER TABLE result.figures ADD COLUMN least_run_loss DOUBLE;
ALTER TABLE result.figures ADD COLUMN sale_threshold DOUBLE;
ALTER TABLE result.figures ADD COLUMN cash DOUBLE;
ALTER TABLE result.figures ADD COLUMN uninsured_deposits DOUBLE;
ALTER TABLE result.figures ADD COLUMN capital_room DOUBLE;
ALTER TABLE result.figures ADD COLUMN buffer_breach_year BIGINT;
ALTER TABLE result.figures ADD COLUMN requirement_breach_year BIGINT;
ALTER TABLE result.figures ADD COLUMN rate_outlier BOOLEAN;
ALTER TABLE result.figures ADD COLUMN path_missing TEXT;
ALTER TABLE result.figures ADD COLUMN rate_missing TEXT;
ALTER TABLE result.figures ADD COLUMN run_missing TEXT;
CREATE TABLE result.capital_path (
    result_id TEXT, path TEXT, year INTEGER, capital DOUBLE, pre_provision_profit DOUBLE,
    credit_losses DOUBLE, other_losses DOUBLE, tax DOUBLE, dividends DOUBLE, ratio DOUBLE,
    leverage DOUBLE, room DOUBLE, buffer_room DOUBLE, shortfall DOUBLE
);
CREATE TABLE result.rate_shocks (
    result_id TEXT, currency TEXT, position INTEGER, shock TEXT, change DOUBLE, share_of_tier1 DOUBLE
);
CREATE VIEW capital_path AS
    SELECT * EXCLUDE (result_id) FROM result.run_parts JOIN result.capital_path USING (result_id);
CREATE VIEW rate_shocks AS
    SELECT * EXCLUDE (result_id) FROM result.run_parts JOIN result.rate_shocks USING (result_id);

-- The list of whom to inspect.

CREATE TABLE input.problem_banks (source_id TEXT, line BIGINT, bank_id TEXT, period TEXT);
ALTER TABLE result.figures ADD COLUMN troubled_share DOUBLE;
ALTER TABLE result.figures ADD COLUMN construction_share DOUBLE;
ALTER TABLE result.figures ADD COLUMN commercial_property_share DOUBLE;
ALTER TABLE result.roster ADD COLUMN priority BIGINT;
ALTER TABLE result.roster ADD COLUMN attention TEXT;
ALTER TABLE result.roster ADD COLUMN earlier_attention TEXT;
ALTER TABLE result.roster ADD COLUMN reasons TEXT;
ALTER TABLE result.roster ADD COLUMN reasons_wording TEXT;
ALTER TABLE result.roster ADD COLUMN warning_score DOUBLE;
ALTER TABLE input.sources ADD COLUMN amount_stated DOUBLE;

-- Who answers for a loan, and which collateral the large-exposure limit accepts.

ALTER TABLE input.register ADD COLUMN parent_id TEXT;
ALTER TABLE input.register ADD COLUMN head_office_id TEXT;
ALTER TABLE input.register ADD COLUMN esa_code TEXT;
ALTER TABLE input.register ADD COLUMN joint_liability DOUBLE;
ALTER TABLE input.register ADD COLUMN collateral_type TEXT;
ALTER TABLE input.register ADD COLUMN property_value DOUBLE;
ALTER TABLE input.register ADD COLUMN eligible_collateral DOUBLE;
ALTER TABLE input.register ADD COLUMN unknown_collateral DOUBLE;
ALTER TABLE input.register ADD COLUMN guaranteed DOUBLE;
ALTER TABLE input.register ADD COLUMN guarantor_id TEXT;
ALTER TABLE input.register ADD COLUMN guarantor_name TEXT;
ALTER TABLE input.register ADD COLUMN guarantor_group_id TEXT;
ALTER TABLE input.register ADD COLUMN guarantor_country TEXT;
ALTER TABLE input.register ADD COLUMN guarantor_nace TEXT;
ALTER TABLE input.register ADD COLUMN guarantor_esa_code TEXT;

ALTER TABLE result.large_exposures ADD COLUMN guaranteed_amount DOUBLE;
ALTER TABLE result.large_exposures ADD COLUMN unknown_collateral DOUBLE;
ALTER TABLE result.large_exposures ADD COLUMN possible_share DOUBLE;
ALTER TABLE result.large_exposures ADD COLUMN possible_breach BOOLEAN;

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
