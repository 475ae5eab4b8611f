"""The validation report's summary: one verdict for each of its tests."""

from collections.abc import Iterator, Mapping

from ..render.font import fitted
from ..render.pages import Page
from ..render.rows import Row

SIGNIFICANCE = 0.05
Tables = Mapping[str, list[Row]]


def summary(rows: Tables, page: Page, minimum: Mapping[str, int], *, listed: bool) -> list[str]:
    """The verdicts in words. `listed` says whether there is a list of problem banks."""
    t = page.t
    unlisted = _open(page, t("section.ranking"), t("ranking.no_file"))
    return [
        *_calls(rows, page),
        *(_ranking(rows, page, minimum) if listed else [unlisted]),
        *_rivals(rows, page),
        *_forecasts(rows, page, minimum),
        _losses(rows, page),
        *_outcomes(rows, page, minimum),
        *_grades(rows, page),
        *_capital(rows, page, minimum),
    ]


def too_few_banks(row: Row, page: Page, minimum: Mapping[str, int]) -> str:
    """Why a row of the table `accuracy` has no ratio."""
    kind = "problem" if row["problem_banks"] < minimum["problem_banks"] else "sound"
    name = "ranking.few_problems" if kind == "problem" else "ranking.few_sound"
    return page.t(name, needed=minimum[f"{kind}_banks"], found=row[f"{kind}_banks"])


def tested_level(exceedances: list[Row], page: Page) -> float | None:
    """The level whose exceedances are told in words: the utilisation level, if it was tested."""
    wanted = page.settings.reserves.utilisation_level
    return min((row["level"] for row in exceedances), key=lambda a: abs(a - wanted), default=None)


def doubted_banks(jeffreys: list[Row]) -> list[Row]:
    """The banks whose PDs were too low by Jeffreys' test, the clearest first.

    Each bank gets its share of the level, so that chance alone seldom names one. A PD near 0
    has a small p even without a default, so the defaults must also exceed those expected.
    """
    banks = [row for row in jeffreys if not row["rating"]]
    more = (row for row in banks if row["defaults"] > row["expected"])
    low = (row for row in more if row["p_value"] < SIGNIFICANCE / len(banks))
    return sorted(low, key=lambda row: row["p_value"])


def _open(page: Page, subject: str, reason: str) -> str:
    return f"{subject}: {page.t('inconclusive')} {reason}"


def _calls(rows: Tables, page: Page) -> Iterator[str]:
    t, f = page.t, page.f
    for row in (row for row in rows["calls"][:1] if not row["note"]):
        interval = t("between", low=f.number(row["lower"], 2), high=f.number(row["upper"], 2))
        shares = {n: f.percent(row[f"inspect_{n}"], 0) for n in ("problems", "others")}
        said = [t("calls.verdict", auc=f.number(row["auc"], 2), interval=interval, **shares)]
        if row["texas_auc"] is not None:
            side = (
                "ahead" if row["gain_lower"] > 0 else "behind" if row["gain_upper"] < 0 else "level"
            )
            said.append(t(f"calls.{side}", auc=f.number(row["texas_auc"], 2)))
        for own in rows["overrides"][:1]:
            said.append(t("calls.decided", auc=f.number(own["auc"], 2), n=f.number(own["changed"])))
        yield f"{t('calls.title')}: {' '.join(said)}"


def _ranking(rows: Tables, page: Page, minimum: Mapping[str, int]) -> Iterator[str]:
    t, f = page.t, page.f
    pooled = [row for row in rows["accuracy"] if row["quarter"] == "all"]
    for row in pooled:
        subject = t(f"ranking.of_{row['sample']}")
        if row is not pooled[0] and row["observations"] == pooled[0]["observations"] > 0:
            yield f"{subject}: {t('ranking.same')}"
            continue
        if row["note"]:
            yield _open(page, subject, too_few_banks(row, page, minimum))
            continue
        verdict = "better" if row["lower"] > 0 else "worse" if row["upper"] < 0 else "open"
        interval = t("between", low=f.percent(row["lower"]), high=f.percent(row["upper"]))
        figures = {"ratio": f.percent(row["accuracy_ratio"]), "n": f.number(row["problem_banks"])}
        yield f"{subject}: {t(f'ranking.{verdict}', interval=interval, **figures)}"


def _rivals(rows: Tables, page: Page) -> Iterator[str]:
    t, f = page.t, page.f
    judged = {row["ranking"]: row for row in rows["rankings"] if not row["note"]}
    if own := judged.pop("utilisation", None):
        verdicts = [t("rivals.verdict", ratio=f.percent(own["accuracy_ratio"]))]
        ahead = [name for name in judged if own[f"upper_over_{name}"] < 0]
        behind = [name for name in judged if own[f"lower_over_{name}"] > 0]
        for key, names in (("rivals.better", ahead), ("rivals.worse", behind)):
            verdicts += [t(key, names=t.listed(t(f"rival.{n}") for n in names))] if names else []
        verdicts += [] if ahead or behind else [t("rivals.open")]
        yield f"{t('rivals.title')}: {' '.join(verdicts)}"


def _forecasts(rows: Tables, page: Page, minimum: Mapping[str, int]) -> Iterator[str]:
    t, f = page.t, page.f
    record = {
        r["method"]: r for r in rows["forecast_record"] if (r["sector"], r["level"]) == ("", 0.99)
    }
    if not record:
        yield _open(page, t("section.forecasts"), t("forecasts.too_few", needed=minimum["years"]))
        return
    counts = {method: f.number(record[method]["exceeded"]) for method in ("headline", "outlook")}
    sizes = {"n": f.number(record["headline"]["forecasts"]), "level": f.level(0.99)}
    expected = f.digits(record["headline"]["expected"], 2)
    verdict = t("forecasts.verdict", expected=expected, **counts, **sizes)
    yield f"{t('section.forecasts')}: {verdict}"


def _losses(rows: Tables, page: Page) -> str:
    t, f, level = page.t, page.f, tested_level(rows["exceedances"], page)
    if level is None:
        return _open(page, t("section.losses"), t("losses.none"))
    verdicts = (
        t(
            f"losses.{row['view']}",
            level=f.level(level),
            found=f.number(row["exceeded"]),
            n=f.number(row["observations"]),
            expected=f.digits(row["expected"], 2),
        )
        for row in rows["exceedances"]
        if (row["level"], row["quarter"]) == (level, "all")
    )
    return f"{t('section.losses')}: {' '.join(verdicts)}"


def _grades(rows: Tables, page: Page) -> Iterator[str]:
    if banks := sum(not row["rating"] for row in rows["jeffreys"]):
        found = len(doubted_banks(rows["jeffreys"]))
        yield f"{page.t('grades.title')}: {page.t('grades.verdict', found=found, n=banks)}"


def _outcomes(rows: Tables, page: Page, minimum: Mapping[str, int]) -> Iterator[str]:
    t, f = page.t, page.f
    totals = [row for row in rows["record"] if not row["rating"]]
    if not totals or totals[0]["note"]:
        row: Row = totals[0] if totals else {"periods": 0, "above": 0, "below": 0}
        reason = t("outcomes.too_few", needed=minimum["quarters"], found=row["periods"])
        if row["above"] or row["below"]:
            reason += " " + t("outcomes.outside", above=row["above"], below=row["below"])
        yield _open(page, t("section.outcomes"), reason)
        return
    # Errors in single ratings can cancel in the total. Each rating gets its share of the level.
    rated = [
        r for r in rows["record"] if r["measure"] == "defaults" and r["rating"] and not r["note"]
    ]
    off = [row["rating"] for row in rated if row["p_value"] < SIGNIFICANCE / len(rated)]
    names = [
        t("outcomes.unrated") if rating == "none" else fitted(rating, 120, 12) for rating in off
    ]
    for row in totals:
        verdict = "doubtful" if row["p_value_independent"] < SIGNIFICANCE else "consistent"
        verdict = "rejected" if row["p_value"] < SIGNIFICANCE else verdict
        counted = row["measure"] == "defaults"
        realised = f.number(row["realised"]) if counted else f.money(row["realised"])
        expected = f.digits(row["expected"]) if counted else f.money(row["expected"])
        text = t(f"outcomes.{verdict}", realised=realised, expected=expected)
        if counted and off:
            text += f" {t('outcomes.ratings_off')} {', '.join(names)}."
        yield f"{t('outcomes.' + row['measure'])}: {text}"


def _capital(rows: Tables, page: Page, minimum: Mapping[str, int]) -> Iterator[str]:
    t, f = page.t, page.f
    series = [row for row in rows["correlations"] if row["form"] == "levels" and not row["note"]]
    if series:
        found = sum(row["spearman_p_value"] < SIGNIFICANCE for row in series)
        yield f"{t('series.title')}: {t('series.verdict', found=found, n=len(series))}"
    else:
        reason = "series.too_few" if rows["correlations"] else "series.no_file"
        yield _open(page, t("series.title"), t(reason, needed=minimum["pairs"]))
    if tests := [row for row in rows["variant_tests"] if not row["note"]]:
        found, paired = (
            sum(row[key] < SIGNIFICANCE for row in tests) for key in ("p_value", "friedman_p_value")
        )
        verdicts = (
            t("variants.paired", found=paired, n=len(tests)),
            t("variants.verdict", found=found, n=len(tests)),
        )
        yield f"{t('variants.name')}: {' '.join(verdicts)}"
    else:
        yield _open(page, t("variants.name"), t("variants.too_few", needed=minimum["group_size"]))
    if best := next((row for row in rows["tails"] if row["level"] == 0.999), None):
        law, error = t(f"law.{best['law']}"), f.percent(best["var_error"], signed=True)
        verdict = t("laws.verdict", law=law, level=f.level(0.999), error=error)
        yield f"{t('section.laws')}: {verdict}"
    else:
        yield _open(page, t("section.laws"), t("laws.too_few", needed=minimum["loss_classes"]))
