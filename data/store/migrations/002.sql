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

-- The shortfall of provisions in a bank's light, its asset quality, and the challengers' lights.

ALTER TABLE result.figures ADD COLUMN provision_shortfall DOUBLE;
ALTER TABLE result.figures ADD COLUMN provision_addon DOUBLE;
ALTER TABLE result.figures ADD COLUMN total_risk DOUBLE;
ALTER TABLE result.figures ADD COLUMN unprovided_utilisation DOUBLE;
ALTER TABLE result.figures ADD COLUMN unprovided_light TEXT;
ALTER TABLE result.figures ADD COLUMN npl_ratio DOUBLE;
ALTER TABLE result.figures ADD COLUMN texas_ratio DOUBLE;
ALTER TABLE result.challengers ADD COLUMN utilisation DOUBLE;
ALTER TABLE result.challengers ADD COLUMN light TEXT;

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

-- What only the whole register shows. The dictionary of columns says what each column means.

CREATE TABLE result.peers (
    run_id TEXT, bank_id TEXT,
    peer_pd_ratio DOUBLE, peer_pd_lower DOUBLE, peer_pd_upper DOUBLE, peer_pd_share DOUBLE,
    peer_pd_borrowers BIGINT, peer_pd_broad BOOLEAN, pd_optimistic BOOLEAN, peer_pd_factor DOUBLE,
    collateral_cover DOUBLE, peer_cover DOUBLE, peer_cover_ratio DOUBLE, peer_cover_lower DOUBLE,
    peer_cover_upper DOUBLE, cover_optimistic BOOLEAN,
    reported_lgd DOUBLE, peer_lgd DOUBLE, peer_lgd_ratio DOUBLE, peer_lgd_lower DOUBLE,
    peer_lgd_upper DOUBLE, lgd_optimistic BOOLEAN
);
CREATE TABLE result.defaulted_elsewhere (
    run_id TEXT, bank_id TEXT, obligor_id TEXT, name TEXT, exposure DOUBLE, net_exposure DOUBLE,
    pd DOUBLE, other_lenders BIGINT, in_default_at BIGINT
);
CREATE TABLE result.large_exposures (
    result_id TEXT, client_id TEXT, kind TEXT, name TEXT, amount DOUBLE, share_of_tier1 DOUBLE,
    breach BOOLEAN, exempt_amount DOUBLE, limited_amount DOUBLE, limited_share DOUBLE,
    limit_share DOUBLE, institution BOOLEAN
);
CREATE TABLE result.interbank_claims (result_id TEXT, obligor_id TEXT, amount DOUBLE);

-- The joint year, a diagnostic.

CREATE TABLE result.joint_system (
    run_id TEXT, years BIGINT, banks BIGINT, links BIGINT,
    failures DOUBLE, failures_error DOUBLE,
    contagious_failures DOUBLE, contagious_failures_error DOUBLE,
    capital_shortfall DOUBLE, capital_shortfall_error DOUBLE,
    contagion_shortfall DOUBLE, contagion_shortfall_error DOUBLE
);
CREATE TABLE result.joint_failures (
    run_id TEXT, failures BIGINT, probability DOUBLE, probability_error DOUBLE,
    at_least DOUBLE, at_least_error DOUBLE, direct_at_least DOUBLE, direct_at_least_error DOUBLE
);
CREATE TABLE result.joint_banks (
    run_id TEXT, bank_id TEXT, p_direct DOUBLE, p_direct_error DOUBLE,
    p_contagion DOUBLE, p_contagion_error DOUBLE,
    capital_shortfall DOUBLE, capital_shortfall_error DOUBLE,
    simulated_loss DOUBLE, simulated_loss_error DOUBLE,
    simulated_var DOUBLE, simulated_var_error DOUBLE,
    obligor_id TEXT, interbank_assets DOUBLE, interbank_debts DOUBLE, brings_down BIGINT
);
CREATE TABLE result.knock_on (run_id TEXT, bank_id TEXT, brought_down TEXT);

CREATE VIEW peers AS FROM result.peers;
CREATE VIEW defaulted_elsewhere AS FROM result.defaulted_elsewhere;
CREATE VIEW large_exposures AS
    SELECT * EXCLUDE (result_id) FROM result.run_parts JOIN result.large_exposures USING (result_id);
CREATE VIEW interbank_claims AS
    SELECT * EXCLUDE (result_id) FROM result.run_parts JOIN result.interbank_claims USING (result_id);
CREATE VIEW joint_system AS FROM result.joint_system;
CREATE VIEW joint_failures AS FROM result.joint_failures;
CREATE VIEW joint_banks AS FROM result.joint_banks;
CREATE VIEW knock_on AS FROM result.knock_on;

-- The versions of the libraries that computed a run, as JSON. Null in rows of format 1.
ALTER TABLE result.runs ADD COLUMN libraries TEXT;

-- The quarters that `prune` has removed, so that the schedule does not load them again.
CREATE TABLE input.pruned_quarters (quarter TEXT);
-- The banks' totals of a pruned quarter stay for later trends, under a run id that ends so.
CREATE OR REPLACE VIEW runs AS
    SELECT * EXCLUDE (level_position) FROM result.runs WHERE run_id NOT LIKE '%-erased';
