"""Commands on one file, with no store and no Prefect."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

from typer import Argument, BadParameter, Option

from ...data.quarter import Quarter
from ...data.settings.challengers import ChallengerName
from ...data.settings.credit import ModelName, Rounding
from .options import Json, SettingsFile, print_json, print_table

if TYPE_CHECKING:
    import pandas as pd


def calibrate(
    file: Annotated[Path, Argument(help="Insolvencies by period and by NACE code or sector.")],
    until: Annotated[str | None, Option(help="Use nothing later than this quarter.")] = None,
    settings: SettingsFile = None,
    json: Json = False,
    firms: Annotated[
        Path | None,
        Option(metavar="FILE", help="A table of the numbers of firms. Default: the data folder's."),
    ] = None,
    backtest: Annotated[
        bool, Option("--backtest", help="Forecast each year from those before, and count misses.")
    ] = False,
) -> None:
    """Estimate the sectors' default rates, variances, dependence and outlook."""
    from ...transforms.single.context import settings_file, settings_for
    from ...transforms.single.insolvencies import Statistics, calibrate_file

    last, options = Quarter.parse(until) if until else None, settings_for(file, settings)
    statistics = Statistics.read(
        file, firms, (settings_file(file, settings) or file).parent, options
    )
    tables = calibrate_file(statistics, options, last)
    if backtest:
        from ...transforms.validation.forecasts import walk_forward, whole_history

        years = statistics.history(whole_history(options), last).years
        tables |= walk_forward(years, options).tables
    (_print_calibration_json if json else _print_calibration)(tables)


def _print_calibration_json(tables: "Mapping[str, pd.DataFrame]") -> None:
    sectors = tables["calibration"].set_index("sector").drop(columns=["position", "covariance"])
    matrix = tables["covariances"].pivot(index="sector", columns="other_sector")
    outlooks = tables["outlook"].to_dict("index")
    tested = {"backtest": "forecast_record", "forecasts": "forecasts"}
    print_json(
        {
            "covariance": float(tables["calibration"].covariance.iloc[0]),
            "sectors": {
                sector: row | {"outlook": outlooks.get(sector)}
                for sector, row in sectors.to_dict("index").items()
            },
            "covariance_matrix": matrix.droplevel(0, axis=1).to_dict("index"),
            "model_fits": tables["model_fits"].set_index("model").to_dict("index"),
        }
        | {key: tables[name].to_dict("records") for key, name in tested.items() if name in tables}
    )


def _print_calibration(tables: "Mapping[str, pd.DataFrame]") -> None:
    sectors = tables["calibration"]
    fitted = ["rate", "variance_mle", "p_value", "lr_lower", "lr_upper"]
    print_table(sectors[["sector", "years", *fitted, "variance", "origin"]])
    print(f"\nCovariance: {sectors.covariance.iloc[0]:.5g}")
    print("\nDistance of each model from the covariance matrix:")
    print_table(tables["model_fits"])
    print("\nOutlook: quantiles of next year's default rate, at these levels in percent:")
    print_table(tables["outlook"].rename_axis("sector").reset_index())
    if (record := tables.get("forecast_record")) is None:
        return
    if record.empty:
        print("\nThe history is too short for a back-test: no sector has a seventh year.")
        return
    print("\nBack-test: how often a year's rate exceeded the quantile forecast a year before:")
    print_table(record.replace({"sector": {"": "(all)"}}))


def _csv(what: str) -> object:
    return Option(metavar="OUT.csv", help=f"Write {what}.")


def portfolio(
    file: Annotated[Path, Argument(help="An extract with pd, and sector or w_<sector>.")],
    model: Annotated[ModelName | None, Option(help="Default: compound-gamma.")] = None,
    variance: Annotated[
        list[str] | None, Option(metavar="SECTOR=V", help="A sector's variance. Repeat it.")
    ] = None,
    covariance: Annotated[float | None, Option(help="The compound gamma's covariance.")] = None,
    theta: Annotated[float | None, Option(help="The hidden gamma's parameter.")] = None,
    covariance_matrix: Annotated[
        Path | None, Option(metavar="FILE", help="Fit the model to this matrix.")
    ] = None,
    loss_unit: Annotated[float | None, Option(help="Default: automatic.")] = None,
    rounding: Annotated[Rounding | None, Option(help="Default: stochastic.")] = None,
    level: Annotated[
        list[float] | None, Option(help="A level such as 0.9999. Repeat it. Default: three.")
    ] = None,
    join_groups: Annotated[
        bool, Option("--join-groups", help="Treat each connected group as one obligor.")
    ] = False,
    distribution: Annotated[Path | None, _csv("the loss distribution")] = None,
    contributions: Annotated[Path | None, _csv("the contributions by obligor")] = None,
    breakdown: Annotated[Path | None, _csv("those by sector, rating, country and group")] = None,
    default_counts: Annotated[
        Path | None, _csv("the distribution of the number of defaults")
    ] = None,
    challenger: Annotated[
        list[str] | None,
        Option(metavar="NAME", help=f"{', '.join(get_args(ChallengerName))} or all. Repeat it."),
    ] = None,
    with_defaulted: Annotated[
        bool, Option("--with-defaulted", help="Add the figures that include defaulted rows.")
    ] = False,
    inputs: Annotated[
        Path | None,
        Option(metavar="DIR", exists=True, file_okay=False, help="A folder of optional inputs."),
    ] = None,
    settings: Annotated[Path | None, Option(help="Settings, such as random LGDs.")] = None,
    json: Json = False,
) -> None:
    """Compute one portfolio's loss distribution and risk contributions."""
    import pandas as pd

    from ...engine.credit import credit_risk
    from ...reports.exports.files import csv_bytes
    from ...transforms.single import challengers
    from ...transforms.single import risk as figures
    from ...transforms.single.dependence import choose_model
    from ...transforms.single.portfolio import portfolio_settings, read_portfolio
    from ...transforms.single.prudent import prudent_figures
    from ..runtime.output import write_whole

    variances, rivals = _variances(variance or []), challengers.challenger_names(challenger or [])
    options = portfolio_settings(settings, join_groups=join_groups)
    single, name = read_portfolio(file, options), model or options.credit.model
    chosen = choose_model(single, name, variances, covariance, theta, covariance_matrix)
    loss_unit = options.credit.loss_unit if loss_unit is None else loss_unit
    risk = credit_risk(
        single.portfolio,
        chosen,
        sorted(set(level or options.levels)),
        loss_unit=loss_unit,
        rounding=rounding or options.credit.rounding,
        reach=float("inf") if with_defaulted else 0.0,
    )
    if loss_unit is not None:
        figures.warn_of_coarse_unit(single, chosen, risk)
    result = {"model": name} | figures.headline_figures(single, risk)
    if with_defaulted:
        result |= challengers.figures_with_defaulted(single, chosen, risk, inputs)
    result |= prudent_figures(single, chosen, risk, inputs, options)
    rows = challengers.challenger_rows(single, chosen, risk.levels, rivals, inputs, options)
    tables: tuple[tuple[Path | None, Callable[[], pd.DataFrame]], ...] = (
        (distribution, lambda: figures.distribution_table(risk.distribution)),
        (contributions, lambda: figures.contribution_table(single, risk)),
        (breakdown, lambda: figures.breakdown_table(single, risk)),
        (default_counts, lambda: figures.default_count_table(single, chosen)),
    )
    for path, table in tables:
        if path:
            write_whole(path, csv_bytes(table()))
    if json:
        print_json(result | ({"challengers": challengers.challenger_figures(rows)} if rows else {}))
        return
    by_level = {key: value for key, value in result.items() if isinstance(value, dict)}
    print_table(pd.DataFrame([{k: v for k, v in result.items() if k not in by_level}]))
    print()
    print_table(pd.DataFrame(by_level).rename_axis("level").reset_index())
    if rows:
        print()
        print_table(challengers.challenger_table(rows))
        for rival, note in {row["challenger"]: row["note"] for row in rows if row["note"]}.items():
            print(f"\n{rival}: {note}")


def _variances(options: list[str]) -> dict[str, float]:
    variances = {}
    for option in options:
        sector, _, value = option.rpartition("=")
        try:
            variances[sector.removeprefix("w_")] = float(value)
        except ValueError:
            sector = ""
        if not sector:
            raise BadParameter(f"{option!r} is not like trade=0.25.", param_hint="--variance")
    if len(variances) < len(options):
        raise BadParameter("A sector is given twice.", param_hint="--variance")
    return variances
