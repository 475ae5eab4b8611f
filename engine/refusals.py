"""The English text of each refusal that data or settings can cause.

Other languages have theirs in `templates/texts/messages/engine.<language>.toml`.
"""

REFUSALS = {
    "refusal.out-of-range": "{name} is {value:.10g}; it must be {bounds}.",
    "refusal.out-of-range-at": "{name} is {value:.10g} at position {place}; it must be {bounds}.",
    "refusal.finite": "a finite number",
    "refusal.from": "a finite number of at least {low:.10g}",
    "refusal.from-strictly": "a finite number above {low:.10g}",
    "refusal.between": "between {low:.10g} and {high:.10g}",
    "refusal.between-strictly": "strictly between {low:.10g} and {high:.10g}",
    "refusal.theta": "The hidden gamma's theta, which 1 / (largest sector variance) bounds,",
    "refusal.covariance": (
        "The compound gamma's covariance, which the smallest sector variance bounds,"
    ),
    "refusal.forward-rate": "A forward rate",
    "refusal.transition-probability": "A transition probability",
    "refusal.provision-history": "The history of provisions",
    "refusal.no-background": (
        "The cbv model needs background factors fitted to a sector covariance matrix, and none are"
        " given. Fit them, or choose another model."
    ),
    "refusal.correlation-beyond-one": (
        "A covariance implies a sector correlation beyond 1; in size it must be between 0 and the "
        "product of the two sectors' standard deviations."
    ),
    "refusal.negative-variance": (
        "The covariance matrix gives this portfolio a negative variance; it must be positive "
        "semidefinite."
    ),
    "refusal.banding": (
        "Banding turned an expected loss of {expected:.10g} into {found:.10g}. Choose another loss"
        " unit, or a less extreme LGD law."
    ),
    "refusal.grid-too-long": (
        "A loss unit of {unit:g} needs a grid of about {points:.3g} points to reach a loss of "
        "{loss:.3g}; the limit is {limit:,}. {remedy}"
    ),
    "refusal.larger-tolerance": "Choose a larger tolerance.",
    "refusal.larger-unit": "Choose a larger loss unit, at least {least:g}, or leave it automatic.",
    "refusal.inversion": (
        "The loss distribution fails its check: its {moment} is {found:.10g} where the closed form"
        " gives {expected:.10g}, on {points:,} points of {unit:g}. Choose another loss unit, or "
        "less extreme model parameters."
    ),
    "refusal.mass": "mass",
    "refusal.mean": "mean",
    "refusal.variance": "variance",
    "refusal.contributions": (
        "The contributions to {measure} at {level:g} sum to {found:.10g} instead of {total:.10g}. "
        "Choose another loss unit, or a lower level."
    ),
    "refusal.no-risk-weight": (
        "The rating {rating!r} has no standardised weight. Use agency letters such as BBB+ or "
        "Baa1, or a blank for an unrated borrower."
    ),
    "refusal.recovery-sd": (
        "recovery_sd of row {row} is too large for a recovery between 0 and 1: it must be below "
        "√(mean · (1 − mean))."
    ),
    "refusal.frequencies-few": (
        "A frequency table needs two or more distances, each with a frequency."
    ),
    "refusal.frequencies-order": (
        "In a frequency table, distances must rise and frequencies must not."
    ),
    "refusal.macro-defaults": (
        "Each sector needs some defaults, and never more defaults than firms."
    ),
    "refusal.macro-years": (
        "{series} macroeconomic series with {order} lags need {needed} years, and there are "
        "{years}. Add years, drop series or lower the order."
    ),
    "refusal.macro-collinear": (
        "A macroeconomic series is constant, a straight line or a mix of the others. Drop it."
    ),
    "refusal.simulation-cap": (
        "The simulation reached its cap after {scenarios:,} scenarios, too few for the level "
        "{level:g}. Raise max_draws or lower the level."
    ),
    "refusal.transition-row": (
        "Row {row} of the transition matrix sums to {total:.6g}, not 1. Give fractions, and spread"
        " withdrawn ratings over the other columns."
    ),
    "refusal.not-semidefinite": (
        "{name} is not positive semidefinite: lower its off-diagonal entries."
    ),
    "refusal.no-beta": (
        "No beta on [{low:g}, {high:g}] with mean 1 has the variance {variance:.4g}: it must be "
        "below {limit:.4g}. Widen the range of the LGD factor, or use the log-normal factor."
    ),
    "refusal.lgd-classes": "The LGD classes cannot be reduced to one factor. {cause}",
    "refusal.lgd-pairs": "{subject} needs at least 2 pairs of expected and realised LGD.",
    "refusal.lgd-range": "{subject} needs expected LGDs above 0 and realised ones of at least 0.",
    "refusal.lgd-no-loss": "{subject} has no realised loss, so it says nothing about LGD risk.",
    "refusal.few-periods": (
        "{subject} has {total} observations in {periods} periods. It needs at least 2 periods, and"
        " one of them with 2 or more observations."
    ),
    "refusal.level-unresolved": "The level {level:.10g} cannot be resolved. Choose another.",
    "refusal.lgd-class": "LGD class {place} of {count}",
    "refusal.lgd-history": "The LGD history",
}
