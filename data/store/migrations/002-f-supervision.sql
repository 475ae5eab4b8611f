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
