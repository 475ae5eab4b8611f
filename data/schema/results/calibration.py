"""A run's calibration and its benchmark portfolio."""

from .fields import (
    BANK_ID,
    CURVE,
    LEVEL,
    NET_EXPOSURE,
    OBLIGOR_ID,
    POSITION,
    RUN_ID,
    SECTOR,
    Field,
    View,
)

_VARIANT = (
    Field(
        "series", "text", "headline, and with diagnostics one-factor, variances and covariances."
    ),
    Field("variant", "text", "The variant within the series."),
)

VIEWS = (
    View(
        "calibration",
        "One row per sector.",
        RUN_ID,
        POSITION,
        SECTOR,
        Field("years", "count", "The complete years of insolvencies.", type="INTEGER"),
        Field("rate", "rate", "The sector's mean default rate."),
        Field("variance_mle", "number", "The maximum-likelihood variance of the sector's factor."),
        Field("lr", "number", "The likelihood-ratio statistic against Poisson defaults."),
        Field(
            "p_value", "p-value", "That statistic against chi-squared with one degree of freedom."
        ),
        Field(
            "p_value_boundary", "p-value", "Half that p-value, since the null lies on the boundary."
        ),
        Field("variance", "number", "The variance in use."),
        Field("wald_lower", "number", "The lower end of the variance's normal interval."),
        Field("wald_upper", "number", "The upper end of the variance's normal interval."),
        Field("lr_lower", "number", "The lower end of the variance's profile-likelihood interval."),
        Field("lr_upper", "number", "The upper end of the variance's profile-likelihood interval."),
        Field(
            "covariance", "number", "The covariance of any two sectors in the compound-gamma model."
        ),
        Field(
            "origin",
            "text",
            "The variance's source: fitted, poisson, given, highest (of the others), macro or "
            "none.",
        ),
    ),
    View(
        "default_rates",
        "One row per sector and complete year.",
        RUN_ID,
        SECTOR,
        Field("year", "integer", "The calendar year."),
        Field("firms", "count", "The year's mean number of firms.", type="DOUBLE"),
        Field("insolvencies", "count", "The year's insolvencies.", type="DOUBLE"),
        Field("rate", "rate", "Insolvencies over firms."),
    ),
    View(
        "likelihood_profiles",
        "Points of each sector's profile likelihood.",
        RUN_ID,
        SECTOR,
        Field("variance", "number", "The variance of the sector's factor."),
        Field("log_likelihood", "number", "The log-likelihood, less its maximum."),
        Field("cutoff", "number", "The log-likelihood at which the interval ends."),
    ),
    View(
        "covariances",
        "One row per pair of factors.",
        RUN_ID,
        SECTOR,
        Field("other_sector", "text", "The other sector or macroeconomic series."),
        Field("covariance", "number", "The empirical covariance of the two factors."),
    ),
    View(
        "model_fits",
        "How well each dependence model fits the empirical covariances.",
        RUN_ID,
        Field("model", "text", "The dependence model."),
        Field("mae", "number", "The mean absolute distance."),
        Field("rmse", "number", "The root mean square distance."),
        Field("largest", "number", "The largest distance."),
    ),
    View(
        "parameters",
        "The other estimates of a run.",
        RUN_ID,
        Field("name", "text", "The parameter."),
        Field("value", "number", "Its value."),
        Field("origin", "text", "Where it comes from, such as fitted or given."),
    ),
    View(
        "benchmark",
        "The portfolio of all banks, one row per variant and level.",
        RUN_ID,
        POSITION,
        *_VARIANT,
        Field("variances", "number", "The variance of each sector.", type="DOUBLE[]"),
        Field("covariance", "number", "The covariance of any two sectors."),
        Field("obligors", "count", "The performing borrowers. One with several banks counts once."),
        NET_EXPOSURE,
        Field("expected_loss", "amount", "The mean credit loss within a year."),
        Field("sd", "amount", "The standard deviation of the credit loss."),
        LEVEL,
        Field("credit_var", "amount", "The credit loss that is not exceeded at this level."),
        Field("credit_es", "amount", "Expected shortfall: the mean credit VaR beyond this level."),
    ),
    View(
        "benchmark_curves",
        "The benchmark portfolio's loss, one row per variant and bin.",
        RUN_ID,
        *_VARIANT,
        *CURVE,
    ),
    View(
        "benchmark_banks",
        "Each bank's part of the benchmark portfolio.",
        RUN_ID,
        BANK_ID,
        NET_EXPOSURE,
        Field("expected_loss", "amount", "The bank's part of the expected loss."),
        Field("es", "amount", "The bank's part of ES at the utilisation level."),
    ),
    View(
        "benchmark_borrowers",
        "The 100 borrowers with the largest part of the benchmark's ES.",
        RUN_ID,
        OBLIGOR_ID,
        Field("name", "text", "The borrower's name."),
        SECTOR,
        Field("banks", "count", "The banks that lend to it.", type="INTEGER"),
        NET_EXPOSURE,
        Field("pd", "rate", "The banks' mean PD, weighted by net exposure."),
        Field("es", "amount", "Its part of ES at the utilisation level."),
    ),
)
