-- Format 1. A released migration is never edited: a change is a new file with the next number.
-- Tables live in the schemas `input` and `result`. The views in `main` are for analysts.

CREATE TABLE store_format (version INTEGER NOT NULL);
CREATE SCHEMA input;
CREATE SCHEMA result;

-- Inputs. A source is one file's content, read with one set of reading settings.

CREATE TABLE input.archive (sha256 TEXT, content BLOB);  -- the raw bytes, zlib-compressed
CREATE TABLE input.source_files (source_id TEXT, file_name TEXT, sha256 TEXT);
CREATE TABLE input.sources (
    source_id TEXT, kind TEXT, bank_id TEXT, file TEXT, sha256 TEXT,
    rows_read BIGINT, rows_used BIGINT, rows_reported BIGINT,
    amount_read DOUBLE, amount_used DOUBLE, amount_reported DOUBLE
);
CREATE TABLE input.submissions (
    quarter TEXT, kind TEXT, bank_id TEXT, version INTEGER, source_id TEXT, loaded_at TIMESTAMP
);
CREATE TABLE input.findings (
    source_id TEXT, severity TEXT, rule TEXT, message TEXT, bank_id TEXT, file TEXT, line BIGINT,
    "column" TEXT
);
CREATE TABLE input.register (
    source_id TEXT, line BIGINT, obligor_id TEXT, exposure DOUBLE, name TEXT, facility_id TEXT,
    facility_type TEXT, group_id TEXT, country TEXT, nace TEXT, rating TEXT, pd DOUBLE,
    undrawn DOUBLE, collateral DOUBLE, lgd DOUBLE, defaulted BOOLEAN, provision DOUBLE,
    maturity_years DOUBLE, turnover DOUBLE, coupon DOUBLE, seniority TEXT, lgd_class TEXT
);
CREATE TABLE input.banks (
    source_id TEXT, line BIGINT, bank_id TEXT, name TEXT, provisions DOUBLE, profit DOUBLE,
    hidden_reserves DOUBLE, excess_equity DOUBLE, minimum_capital DOUBLE, gross_income_1 DOUBLE,
    gross_income_2 DOUBLE, gross_income_3 DOUBLE, total_loans DOUBLE, peer_group TEXT,
    operational_charge DOUBLE, business_indicator DOUBLE
);
CREATE TABLE input.small_loans (
    source_id TEXT, line BIGINT, bank_id TEXT, lower DOUBLE, upper DOUBLE, count DOUBLE,
    volume DOUBLE
);
CREATE TABLE input.positions (source_id TEXT, line BIGINT, bank_id TEXT, factor TEXT, amount DOUBLE);
CREATE TABLE input.listed_borrowers (
    source_id TEXT, line BIGINT, obligor_id TEXT, equity DOUBLE, equity_volatility DOUBLE,
    short_term_debt DOUBLE, long_term_debt DOUBLE
);
CREATE TABLE input.master_scale (
    source_id TEXT, line BIGINT, rating TEXT, pd DOUBLE, external_rating TEXT
);
CREATE TABLE input.rating_map (source_id TEXT, line BIGINT, bank_id TEXT, rating TEXT, grade TEXT);
CREATE TABLE input.insolvencies (
    source_id TEXT, line BIGINT, period TEXT, firms DOUBLE, insolvencies DOUBLE, nace TEXT,
    sector TEXT
);
CREATE TABLE input.market_history (source_id TEXT, line BIGINT, date DATE, factor TEXT, value DOUBLE);
CREATE TABLE input.macro (source_id TEXT, line BIGINT, period TEXT, series TEXT, value DOUBLE);
CREATE TABLE input.lgd_history (
    source_id TEXT, line BIGINT, expected_lgd DOUBLE, realised_lgd DOUBLE, period TEXT,
    lgd_class TEXT
);
CREATE TABLE input.provision_history (
    source_id TEXT, line BIGINT, period TEXT, obligor_id TEXT, exposure DOUBLE, provision DOUBLE
);
CREATE TABLE input.transition_matrix (
    source_id TEXT, line BIGINT, rating TEXT, to_rating TEXT, probability DOUBLE
);
CREATE TABLE input.forward_curves (
    source_id TEXT, line BIGINT, rating TEXT, years DOUBLE, rate DOUBLE
);
CREATE TABLE input.default_frequencies (
    source_id TEXT, line BIGINT, distance DOUBLE, frequency DOUBLE
);

-- Runs. A run appears in one transaction once all its figures are stored.

CREATE TABLE result.runs (
    run_id TEXT, number INTEGER, quarter TEXT, created_at TIMESTAMP, code_version TEXT,
    input_hash TEXT, settings TEXT,  -- JSON
    level DOUBLE, level_position INTEGER,  -- the utilisation level, and its 1-based place in lists
    scenario_name TEXT, scenario TEXT, baseline_run_id TEXT,  -- null but for scenarios
    diagnostics BOOLEAN
);
CREATE TABLE result.run_sources (run_id TEXT, source_id TEXT);
-- The runs of earlier quarters that this run's trend, waterfall and checks refer to.
CREATE TABLE result.run_history (run_id TEXT, quarter TEXT, earlier_run_id TEXT);
CREATE TABLE result.run_banks (
    run_id TEXT, bank_id TEXT, name TEXT, peer_group TEXT,
    status TEXT,  -- ok, incomplete, failed
    reason TEXT,  -- why it failed
    late BOOLEAN,  -- listed in banks.csv, but no extract has come
    result_id TEXT, diagnosis_id TEXT
);
CREATE TABLE result.run_findings (
    run_id TEXT, severity TEXT, rule TEXT, message TEXT, bank_id TEXT, file TEXT, line BIGINT,
    "column" TEXT
);

-- The calibration of a run.

CREATE TABLE result.calibration (
    run_id TEXT, position INTEGER, sector TEXT, years INTEGER, rate DOUBLE, variance_mle DOUBLE,
    lr DOUBLE, p_value DOUBLE, p_value_boundary DOUBLE, variance DOUBLE, wald_lower DOUBLE,
    wald_upper DOUBLE, lr_lower DOUBLE, lr_upper DOUBLE, covariance DOUBLE,
    origin TEXT  -- of the variance: fitted, poisson, given, highest (of the others), macro, none
);
CREATE TABLE result.default_rates (
    run_id TEXT, sector TEXT, year INTEGER, firms DOUBLE, insolvencies DOUBLE, rate DOUBLE
);
-- log_likelihood is relative to its maximum; the interval ends where it falls to `cutoff`.
CREATE TABLE result.likelihood_profiles (
    run_id TEXT, sector TEXT, variance DOUBLE, log_likelihood DOUBLE, cutoff DOUBLE
);
CREATE TABLE result.covariances (run_id TEXT, sector TEXT, other_sector TEXT, covariance DOUBLE);
CREATE TABLE result.model_fits (run_id TEXT, model TEXT, mae DOUBLE, rmse DOUBLE, largest DOUBLE);
-- Parameters estimated once per run, such as those of the LGD factor.
CREATE TABLE result.parameters (run_id TEXT, name TEXT, value DOUBLE, origin TEXT);

-- The benchmark portfolio of a run.
-- series: headline; and with diagnostics one-factor, variances (mle, wald-upper, lr-upper, 0.25)
-- and covariances (all variances 0.25), the three blocks of the OeNB paper's Table 1.

CREATE TABLE result.benchmark (
    run_id TEXT, position INTEGER, series TEXT, variant TEXT, variances DOUBLE[],
    covariance DOUBLE, obligors BIGINT, net_exposure DOUBLE, expected_loss DOUBLE, sd DOUBLE,
    level DOUBLE, credit_var DOUBLE, credit_es DOUBLE
);
CREATE TABLE result.benchmark_curves (
    run_id TEXT, series TEXT, variant TEXT, loss DOUBLE, probability DOUBLE, exceedance DOUBLE
);
CREATE TABLE result.benchmark_banks (
    run_id TEXT, bank_id TEXT, net_exposure DOUBLE, expected_loss DOUBLE, es DOUBLE
);
CREATE TABLE result.benchmark_borrowers (  -- the 100 largest by ES contribution
    run_id TEXT, obligor_id TEXT, name TEXT, sector TEXT, banks INTEGER, net_exposure DOUBLE,
    pd DOUBLE, es DOUBLE
);

-- A bank's results. `result_id` is a hash of all they depend on, so that runs share what did not
-- change. A diagnosis is stored the same way, under an id of its own.

CREATE TABLE result.parts (
    result_id TEXT, bank_id TEXT,
    failure TEXT  -- null unless the bank could not be computed
);
CREATE TABLE result.findings (
    result_id TEXT, severity TEXT, rule TEXT, message TEXT, bank_id TEXT, file TEXT, line BIGINT,
    "column" TEXT
);
CREATE TABLE result.figures (
    result_id TEXT,
    light TEXT,  -- green, amber, red, grey
    utilisation DOUBLE,  -- infinite where capacity is 0 or less, null where it is unknown
    total_var DOUBLE, capacity DOUBLE,  -- its numerator and denominator
    missing TEXT,  -- which of market, operational, reserves are missing, joined by commas
    expected_loss DOUBLE, sd DOUBLE, loss_unit DOUBLE, market_sd DOUBLE, operational_charge DOUBLE,
    repeated_default_share DOUBLE, poisson_warning BOOLEAN,
    facilities BIGINT, register_exposure DOUBLE,  -- the whole extract, defaulted loans included
    obligors BIGINT, exposure DOUBLE, undrawn DOUBLE, collateral DOUBLE,  -- its performing part
    small_loan_count DOUBLE, small_loan_volume DOUBLE,
    net_exposure DOUBLE, mean_pd DOUBLE,  -- performing and small loans
    median_exposure DOUBLE, largest_exposure DOUBLE, herfindahl DOUBLE,
    capital DOUBLE,  -- excess_equity plus minimum_capital
    largest_to_capital DOUBLE, top_ten_to_capital DOUBLE,  -- net exposures over capital
    total_loans DOUBLE, coverage DOUBLE,  -- register over total_loans, else over all known loans
    unrated_share DOUBLE, uncoded_share DOUBLE,  -- of the register's performing exposure
    defaulted_obligors BIGINT, defaulted_exposure DOUBLE, defaulted_net_exposure DOUBLE,
    specific_provisions DOUBLE, provision_cover DOUBLE  -- provisions over defaulted_exposure
);
CREATE TABLE result.levels (
    result_id TEXT, level DOUBLE, credit_var DOUBLE, credit_es DOUBLE, credit_tce DOUBLE,
    economic_capital DOUBLE, market_var DOUBLE, operational_var DOUBLE, total_var DOUBLE,
    performing_var DOUBLE,  -- equals credit_var unless defaulted loans are in the headline
    var_with_defaulted DOUBLE, es_with_defaulted DOUBLE, capital_with_defaulted DOUBLE,
    defaulted_standalone_var DOUBLE
);
CREATE TABLE result.rungs (
    result_id TEXT, position INTEGER, rung TEXT, amount DOUBLE, cumulative DOUBLE, p_exceed DOUBLE
);
-- The credit loss in about 200 equal bins: the bin's upper edge, its probability, and P(L > loss).
CREATE TABLE result.curves (result_id TEXT, loss DOUBLE, probability DOUBLE, exceedance DOUBLE);
CREATE TABLE result.market_factors (  -- at the utilisation level
    result_id TEXT, factor TEXT, amount DOUBLE, standalone_var DOUBLE, var_contribution DOUBLE
);
-- var, es and tce hold one contribution per level. A small-loan row stands for `count` loans.
CREATE TABLE result.obligors (
    result_id TEXT, obligor_id TEXT, kind TEXT,  -- obligor, group, small_loans
    name TEXT, group_id TEXT, sector TEXT, rating TEXT, country TEXT, count DOUBLE,
    exposure DOUBLE, net_exposure DOUBLE, pd DOUBLE, defaulted BOOLEAN, provision DOUBLE,
    expected_loss DOUBLE, sd DOUBLE, var DOUBLE[], es DOUBLE[], tce DOUBLE[],
    capital_with_defaulted DOUBLE,  -- contribution at the utilisation level
    certain BOOLEAN,  -- a scenario names it as defaulting: its loss is certain
    lgd_rule INTEGER, lgd DOUBLE
);
-- Performing loans by sector, rating, country, facility_type or group. An empty key is "none".
CREATE TABLE result.breakdowns (
    result_id TEXT, dimension TEXT, key TEXT, obligors DOUBLE, exposure DOUBLE,
    net_exposure DOUBLE, expected_loss DOUBLE, sd DOUBLE, var DOUBLE[], es DOUBLE[], tce DOUBLE[]
);
-- challenger: irb, standardised, bernoulli, creditmetrics, kmv, creditportfolioview.
-- One that lacks its inputs has a single row with a note and no figures.
CREATE TABLE result.challengers (
    result_id TEXT, challenger TEXT, level DOUBLE, expected_loss DOUBLE, var DOUBLE, es DOUBLE,
    capital DOUBLE, standard_error DOUBLE, granularity_adjustment DOUBLE,
    risk_weighted_assets DOUBLE, note TEXT
);

-- Diagnostics, all at the utilisation level.

-- kind `model` has a model's name as variant; kind `variance` has mle, wald-upper or lr-upper.
CREATE TABLE result.sensitivities (
    result_id TEXT, position INTEGER, kind TEXT, variant TEXT, credit_var DOUBLE,
    credit_es DOUBLE, total_var DOUBLE, utilisation DOUBLE, note TEXT
);
-- step: start, loans, defaults, exposure, ratings, calibration, market, operational, end.
-- start and end are total VaRs, and the steps between them sum to the difference.
CREATE TABLE result.waterfall (
    result_id TEXT, position INTEGER, step TEXT, amount DOUBLE, earlier_quarter TEXT
);
-- pd_multiple: infinite if no multiple turns the bank red, 0 if it is red without credit risk.
CREATE TABLE result.reverse_stress (result_id TEXT, pd_multiple DOUBLE);
-- borrowers: null if the default of all of them does not exhaust the rung.
CREATE TABLE result.reverse_defaults (
    result_id TEXT, position INTEGER, rung TEXT, borrowers BIGINT, loss DOUBLE
);

-- Views.

CREATE VIEW result.run_parts AS
    SELECT run_id, bank_id, result_id FROM result.run_banks WHERE result_id IS NOT NULL
    UNION ALL
    SELECT run_id, bank_id, diagnosis_id FROM result.run_banks WHERE diagnosis_id IS NOT NULL;
CREATE VIEW result.headlines AS
    SELECT run_id, bank_id, result_id, level, level_position
    FROM result.run_banks JOIN result.runs USING (run_id) WHERE status <> 'failed';

CREATE VIEW runs AS SELECT * EXCLUDE (level_position) FROM result.runs;
CREATE VIEW latest_runs AS
    SELECT * FROM runs WHERE scenario IS NULL
    QUALIFY number = max(number) OVER (PARTITION BY quarter);
CREATE VIEW run_history AS FROM result.run_history;
CREATE VIEW submissions AS
    SELECT quarter, version, loaded_at, s.*
    FROM input.submissions JOIN input.sources s USING (source_id);
CREATE VIEW run_inputs AS
    SELECT run_id, s.* FROM result.run_sources JOIN input.sources s USING (source_id);
CREATE VIEW facilities AS
    SELECT run_id, bank_id, file, r.* EXCLUDE (source_id)
    FROM run_inputs JOIN input.register r USING (source_id);
CREATE VIEW banks AS
    SELECT run_id, quarter, bank_id, name, peer_group, status, reason, late,
        f.* EXCLUDE (result_id)
    FROM result.run_banks JOIN result.runs USING (run_id)
    LEFT JOIN result.figures f USING (result_id);
CREATE VIEW findings AS
    SELECT run_id, f.* EXCLUDE (source_id)
    FROM result.run_sources JOIN input.findings f USING (source_id)
    UNION ALL BY NAME
    SELECT run_id, f.* EXCLUDE (result_id) FROM result.run_parts JOIN result.findings f USING (result_id)
    UNION ALL BY NAME
    FROM result.run_findings;
CREATE VIEW levels AS
    SELECT * EXCLUDE (result_id) FROM result.run_parts JOIN result.levels USING (result_id);
CREATE VIEW rungs AS
    SELECT * EXCLUDE (result_id) FROM result.run_parts JOIN result.rungs USING (result_id);
CREATE VIEW curves AS
    SELECT * EXCLUDE (result_id) FROM result.run_parts JOIN result.curves USING (result_id);
CREATE VIEW market_factors AS
    SELECT * EXCLUDE (result_id) FROM result.run_parts JOIN result.market_factors USING (result_id);
CREATE VIEW obligors AS
    SELECT run_id, bank_id, o.* EXCLUDE (result_id, var, es, tce, lgd_rule, lgd),
        var[level_position] AS var, es[level_position] AS es, tce[level_position] AS tce,
        var AS var_by_level, es AS es_by_level, tce AS tce_by_level
    FROM result.headlines JOIN result.obligors o USING (result_id);
CREATE VIEW breakdowns AS
    SELECT run_id, bank_id, b.* EXCLUDE (result_id, var, es, tce),
        var[level_position] AS var, es[level_position] AS es, tce[level_position] AS tce,
        var AS var_by_level, es AS es_by_level, tce AS tce_by_level
    FROM result.headlines JOIN result.breakdowns b USING (result_id);
CREATE VIEW challengers AS
    SELECT * EXCLUDE (result_id) FROM result.run_parts JOIN result.challengers USING (result_id);
CREATE VIEW sensitivities AS
    SELECT * EXCLUDE (result_id) FROM result.run_parts JOIN result.sensitivities USING (result_id);
CREATE VIEW waterfall AS
    SELECT * EXCLUDE (result_id) FROM result.run_parts JOIN result.waterfall USING (result_id);
CREATE VIEW reverse_stress AS
    SELECT * EXCLUDE (result_id) FROM result.run_parts JOIN result.reverse_stress USING (result_id);
CREATE VIEW reverse_defaults AS
    SELECT * EXCLUDE (result_id) FROM result.run_parts JOIN result.reverse_defaults USING (result_id);
CREATE VIEW calibration AS FROM result.calibration;
CREATE VIEW default_rates AS FROM result.default_rates;
CREATE VIEW likelihood_profiles AS FROM result.likelihood_profiles;
CREATE VIEW covariances AS FROM result.covariances;
CREATE VIEW model_fits AS FROM result.model_fits;
CREATE VIEW parameters AS FROM result.parameters;
CREATE VIEW benchmark AS FROM result.benchmark;
CREATE VIEW benchmark_curves AS FROM result.benchmark_curves;
CREATE VIEW benchmark_banks AS FROM result.benchmark_banks;
CREATE VIEW benchmark_borrowers AS FROM result.benchmark_borrowers;
