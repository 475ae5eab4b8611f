"""Did 95% credit VaR over reserves single out the banks that later had problems?"""

import numpy as np
import pandas as pd

from ...data.quarter import Quarter
from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...engine.capacity import utilisation
from ...engine.validation import AccuracyProfile, accuracy_profile
from ..common.periods import months_to_first, months_until_end, with_months
from .calls import call_record
from .files import Evidence
from .overrides import override_record
from .results import Result, figures_of
from .rivals import RIVALS, rival_rankings

# Both as in Glogova and Warnung (2006), section 5.
RANKING_LEVEL = 0.95
_COVERAGE = 0.5

_FIGURES = ("accuracy_ratio", "lower", "upper", "auc")
_SCORES = (
    *("quarter", "bank_id", "name", "credit_var", "capacity", "score", "rank", "ranked"),
    *("coverage", "covered", "problem", "use", *RIVALS, "priority", "attention"),
)


def ranking(
    banks: pd.DataFrame,
    problems: Evidence,
    last: Quarter,
    horizon: int,
    decisions: pd.DataFrame | None = None,
) -> Result:
    """The accuracy of the ranking, and what was counted for it.

    `banks` has a row for each bank and quarter up to `last`. `horizon` is in quarters.
    """
    listed = problems.rows.assign(assumed=problems.rows.period.isna())
    listed["period"] = listed.period.fillna(str(last.shifted(1))).astype("str")
    listed = with_months(listed, None).sort_values(["start", "bank_id", "line"])
    scores = _scores(banks, listed, horizon)
    listed = _problem_rows(listed, scores)

    counted, accuracy, points = scores[scores.use == "counted"], [], []
    for sample, rows in (("all", counted), ("covered", counted[counted.covered])):
        for quarter in ("all", *counted.quarter.unique()):
            own = rows if quarter == "all" else rows[rows.quarter == quarter]
            profile = accuracy_profile(own.score, own.problem, banks=own.bank_id.to_numpy(str))
            accuracy.append(
                {
                    "sample": sample,
                    "quarter": quarter,
                    "observations": len(own),
                    "problem_observations": own.problem.sum(),
                    "problem_banks": own.bank_id[own.problem].nunique(),
                    "sound_banks": own.bank_id[~own.problem].nunique(),
                }
                | figures_of(profile, _FIGURES)
            )
            if quarter == "all" and isinstance(profile, AccuracyProfile):
                curve = zip(profile.share_of_all, profile.share_of_problems, strict=True)
                points += [(sample, *point) for point in curve]
    followed = scores[~scores.use.isin(["after-problem", "no-follow-up"])]
    tables = {
        "accuracy": pd.DataFrame(accuracy),
        "profiles": pd.DataFrame(points, columns=["sample", "share_of_all", "share_of_problems"]),
        "problems": listed,
        "calls": call_record(followed),
        "overrides": override_record(followed, decisions),
        "scores": scores[list(_SCORES)].rename(columns={"credit_var": "credit_var_95"}),
    }
    rivals = rival_rankings(counted)
    return Result(tables | rivals.tables, [*_findings(listed, problems.file), *rivals.findings])


def _scores(banks: pd.DataFrame, listed: pd.DataFrame, horizon: int) -> pd.DataFrame:
    end, lead = months_until_end(banks.quarter), months_to_first(listed, banks)
    pairs = zip(banks.credit_var, banks.capacity, strict=True)
    score = [np.nan if np.isnan(var) else utilisation(var, capacity) for var, capacity in pairs]
    reasons = {
        "after-problem": lead < 0,
        # The list may simply end before such a quarter, so its banks are not known to be sound.
        "no-follow-up": end > (listed.start.max() if len(listed) else -1),
        "failed": banks.status == "failed",
        "no-reserves": banks.capacity.isna(),
    }
    scores = banks.assign(
        score=score,
        lead=lead,
        covered=banks.coverage > _COVERAGE,
        problem=(lead >= 0) & (lead < 3 * horizon),
        use=np.select(list(reasons.values()), list(reasons), "counted"),
    )
    by_quarter = scores.groupby("quarter").score
    return scores.assign(
        rank=by_quarter.rank(method="min", ascending=False).astype("Int64"),
        ranked=by_quarter.transform("count"),
    )


def _problem_rows(listed: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """Each row of the list with its use, and the bank's standing when it last counted."""
    before = scores[scores.problem]
    counted = before[before.use == "counted"]
    reasons = {
        "unknown-bank": ~listed.bank_id.isin(scores.bank_id),
        "repeated": listed.bank_id.duplicated(),
        "no-quarter": ~listed.bank_id.isin(before.bank_id),
        "no-figures": ~listed.bank_id.isin(counted.bank_id),
    }
    use = np.select(list(reasons.values()), list(reasons), "counted")
    latest = counted.drop_duplicates("bank_id", keep="last").set_index("bank_id")
    standing = latest.assign(quarters=counted.groupby("bank_id").size())
    standing = standing.reindex(listed.bank_id.where(use == "counted")).set_index(listed.index)
    names = scores.groupby("bank_id")["name"].last()
    return listed[["bank_id", "period", "assumed", "line"]].assign(
        name=listed.bank_id.map(names).fillna(listed.bank_id),
        use=use,
        quarters=standing.quarters.fillna(0).astype(int),
        last_quarter=standing.quarter,
        score=standing.score,
        rank=standing["rank"],
        ranked=standing.ranked.astype("Int64"),
    )


def _findings(listed: pd.DataFrame, file: str) -> list[Finding]:
    keys = listed.use.replace("unknown-bank", "unknown-bank.stored")
    findings = [
        Finding.of("warning", Message(key), bank_id, file, line)
        for key, bank_id, line in zip(keys, listed.bank_id, listed.line, strict=True)
        if key != "counted"
    ]
    if len(undated := listed[listed.assumed]):
        message = Message("undated-problem", n=len(undated), period=undated.period.iloc[0])
        findings.append(Finding.of("warning", message, file=file, column="period"))
    return findings
