"""The columns on the three years, the rate shocks and the run."""

from .fields import BANK_ID, POSITION, RUN_ID, Field, View

_YEAR = "The first adverse year, or 0 for today, in which it is below"


def _missing(name: str, of: str) -> Field:
    return Field(f"{name}_missing", "text", f"The inputs that {of} lacks.", export="results")


def _amounts(**meanings: str) -> tuple[Field, ...]:
    return tuple(Field(name, "amount", meaning) for name, meaning in meanings.items())


VIEWS = (
    View(
        "banks",
        "",
        Field(
            "adverse_ratio",
            "share",
            "The adverse path's lowest capital over `rwa`.",
            export="compared",
        ),
        Field("adverse_leverage", "share", "The same over total assets.", export="compared"),
        Field(
            "capital_shortfall",
            "amount",
            "The most that the bank lacks of a legal minimum in any year of the adverse path.",
            export="compared",
        ),
        Field(
            "buffer_breach_year",
            "integer",
            f"{_YEAR} its buffers.",
            type="BIGINT",
            export="results",
        ),
        Field(
            "requirement_breach_year",
            "integer",
            f"{_YEAR} a legal minimum.",
            type="BIGINT",
            export="results",
        ),
        Field(
            "survived_multiple",
            "number",
            "The multiple of the adverse losses up to which it meets every legal minimum.",
            export="results",
        ),
        _missing("path", "the capital path"),
        Field(
            "rate_risk",
            "share",
            "The worst loss of economic value in the six rate shocks, over Tier 1.",
            export="results",
        ),
        Field("rate_outlier", "flag", "`rate_risk` exceeds the limit of 15%.", export="results"),
        _missing("rate", "`rate_risk`"),
        Field(
            "capital_after_unrealised", "amount", "Tier 1 less unrealised losses.", export="results"
        ),
        Field("unrealised_share", "share", "Unrealised losses over Tier 1.", export="results"),
        Field(
            "run_loss",
            "share",
            "The share of Tier 1 that is lost if rates rise and all uninsured deposits leave.",
            export="compared",
        ),
        Field(
            "sale_threshold",
            "share",
            "The outflow from which the bank must sell assets: its cash over its deposits.",
            export="results",
        ),
        Field("least_run_loss", "share", "`run_loss` from the losses that are known."),
        _missing("run", "`run_loss`"),
        *_amounts(
            run_loss_amount="The loss behind `run_loss`.",
            cash="Cash and balances at central banks.",
            uninsured_deposits="The deposits that no guarantee scheme covers.",
            capital_room="The loss after which any legal minimum of capital is breached.",
        ),
    ),
    View(
        "capital_path",
        "One row per bank, path and year. Each year's capital is the last one's plus its flows.",
        RUN_ID,
        BANK_ID,
        Field("path", "text", "baseline or adverse."),
        Field("year", "integer", "1 to 3, and 0 for the reporting date, which has no flows."),
        *_amounts(
            capital="CET1 at the year's end, or Tier 1 where the bank gives no CET1.",
            pre_provision_profit="The year's profit before losses and tax.",
            credit_losses="New defaults, and in year 1 what bad and late loans lose unprovided.",
            other_losses="Losses on foreclosed property and from a scenario's market moves.",
            tax="The tax on a profit.",
            dividends="What is paid out.",
        ),
        Field("ratio", "share", "`capital` over risk-weighted assets."),
        Field("leverage", "share", "`capital` over total assets."),
        *_amounts(
            room="The capital above the nearest legal minimum. Negative: lacking.",
            buffer_room="The capital above the requirement and the buffers.",
            shortfall="What is lacking of a legal minimum.",
        ),
    ),
    View(
        "rate_shocks",
        "One row per bank, currency and supervisory rate shock.",
        RUN_ID,
        BANK_ID,
        Field("currency", "text", "A currency, or `all` for the sum in which gains count in part."),
        POSITION,
        Field(
            "shock",
            "text",
            "parallel_up, parallel_down, steepener, flattener, short_up or short_down.",
        ),
        Field("change", "amount", "The change of economic value. A loss is negative."),
        Field("share_of_tier1", "share", "That change over Tier 1."),
    ),
)
