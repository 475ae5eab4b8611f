"""The large figures at the top of a bank's report."""

from ..language.formats import Unit, ratio
from ..render.pages import Page
from .data import BankReport

Tile = tuple[str, str, str, str]  # label, value, remark and colour


def tiles(report: BankReport, page: Page, unit: Unit) -> list[Tile]:
    """The light, the utilisation, and the two amounts that it divides."""
    t, f, bank, reserves = page.t, page.f, report.bank, report.run.settings.reserves
    before, when = report.comparable, page.when(report.before)

    def amount(label: str, figure: str) -> Tile:
        remark = t("missing_value") if bank[figure] is None else ""
        moved = report.moved(figure)
        if before and moved is not None and before[figure] > 0:
            relative = f.percent(ratio(moved, before[figure]), signed=True)
            remark = t("tile.change", change=relative, when=when)
        return f"{label}, {unit.label}", unit(bank[figure]), remark, ""

    rule = t("tile.thresholds", amber=f.level(reserves.amber), red=f.level(reserves.red))
    if (points := report.moved("utilisation")) is not None:
        movement = t("tile.points", points=f.points(points), when=when)
    elif bank["capacity"] is not None and bank["capacity"] <= 0:
        movement = t("tile.no_capacity")
    else:
        movement = "" if before else t("tile.no_comparison")
    remark = t("tile.incomplete") if bank["missing"] else rule
    return [
        (t("traffic_light"), page.light(bank).text, remark, bank["light"]),
        (t("utilisation"), page.utilisation(bank["utilisation"]), movement, ""),
        amount(t("total_var_at", level=f.level(reserves.utilisation_level)), "total_var"),
        amount(t("reserves"), "capacity"),
    ]
