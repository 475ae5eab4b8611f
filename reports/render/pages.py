"""Filling templates: the Jinja environment, and what every page may use."""

import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache

import jinja2
from markupsafe import Markup, escape

from ...data.errors import TragkraftError
from ...data.scenario import Scenario
from ...data.store.runs import Run
from ..language.formats import MISSING, Figure, Formats, change, ratio
from ..language.messages import Messages
from ..language.texts import BUILT_IN, Texts
from .font import fitted, printable
from .rows import Row, has_returns, summed, typical_var
from .style import Style
from .table import SIZE, Cell, FigureTable

SHAPES = {"red": "■", "amber": "▲", "green": "●", "grey": "○"}


class Page:
    """One document in the making: its run, style, texts `t` and number formats `f`.

    `reports` names the text files that it needs beside the common ones. `settings` are those in
    force under a scenario, for `bank_id` or else for the benchmark portfolio. `first` is the view
    that sets the headline, and `second` the one whose light stands beside it.
    `counts_defaulted` says that credit VaR holds the defaulted loans.
    """

    def __init__(self, run: Run, style: Style, *reports: str, bank_id: str | None = None) -> None:
        self.run, self.style, self.settings = run, style, run.settings
        if run.scenario:
            scenario = Scenario.model_validate_json(run.scenario)
            self.settings = scenario.in_force(run.settings, bank_id)
        self.t = Texts(style.settings.language, reports, style.templates)
        self.f = Formats(self.t, run.settings.currency)
        self.first = run.settings.prudent.headline
        self.second = "oenb" if self.first == "prudent" else "prudent"
        self.counts_defaulted = run.settings.defaulted.headline
        self.messages = Messages(self.t)

    def utilisation(self, utilisation: Figure) -> str:
        reserves = self.run.settings.reserves
        return self.f.utilisation(utilisation, (reserves.amber, reserves.red))

    def column(self, figure: str, view: str | None) -> str:
        """Where a bank's row has a view's `light` or `utilisation`."""
        return figure if view in (None, self.first) else f"{view}_{figure}"

    def light(self, bank: Row, view: str | None = None) -> Cell:
        """A traffic light has a shape and a word as well as a colour."""
        if bank.get("status") == "failed":
            return Cell(self.t("status.failed"))
        if not (colour := bank[self.column("light", view)]):
            return Cell(MISSING)
        return Cell(f"{SHAPES[colour]}\u00a0{self.t(f'light.{colour}')}", colour=colour)

    def call(self, attention: str | None) -> Cell:
        """A call in words. The two that ask for something have a light's colour."""
        if not attention:
            return Cell(MISSING)
        colour = {"inspect": "red", "watch": "amber"}.get(attention, "")
        return Cell(self.t(f"call.{attention}"), colour=colour)

    def lit(self, utilisation: Figure, colour: str | None) -> Cell:
        """A utilisation with the shape and colour of its light."""
        shape = f"\u00a0{SHAPES[colour]}" if colour else ""
        return Cell(self.utilisation(utilisation) + shape, colour=colour or "")

    def standing(self, bank: Row, view: str) -> str:
        """A view's light and utilisation within a sentence: "red, at 132.0%"."""
        light = self.t(f"light_in_text.{bank[self.column('light', view)]}")
        if (share := bank[self.column("utilisation", view)]) is None:
            return light
        return self.t("standing", light=light, utilisation=self.utilisation(share))

    def minima(self, bank: Row) -> str:
        """The legal minima that a bank breaches, in words."""
        return self.t.listed(
            self.t.messages[f"minimum.{name}"] for name in bank["breach"].split(",")
        )

    @property
    def path_name(self) -> str:
        """The adverse path in force, and whether settings or shocks have changed it."""
        shocks = Scenario.model_validate_json(self.run.scenario).shock if self.run.scenario else ()
        changed = self.settings.stress.adjusted or any(
            shock.given - {"path", "banks", "deposit_outflow"} for shock in shocks
        )
        name = self.t(f"path_name.{self.settings.stress.path}")
        return self.t("path_name.changed", name=name) if changed else name

    def when(self, other: Row | None) -> str | None:
        """What to call the run that this one is compared with."""
        return (self.t("baseline") if self.run.scenario else other["quarter"]) if other else None

    def html(self, template: str, **context: object) -> str:
        """A template filled with `context` and with what every page gets."""
        run, t, reserves = self.run, self.t, self.run.settings.reserves
        level = self.f.level(reserves.utilisation_level)
        rung = t.name("rung_in_text", reserves.utilisation_rung)
        stamp = {"run": run.run_id, "version": run.code_version, "inputs": run.input_hash}
        return fill(
            self.style,
            template,
            run=self.run,
            settings=self.settings,
            level=level,
            utilisation_note=t("utilisation_note", level=level, rung=rung),
            stamp_text=t("stamp.text", time=f"{run.created_at:%Y-%m-%d %H:%M}", **stamp),
            t=self.t,
            f=self.f,
            messages=self.messages,
            utilisation=self.utilisation,
            light=self.light,
            lit=self.lit,
            called=self.call,
            minima=self.minima,
            path_name=self.path_name,
            first_view=self.first,
            second_view=self.second,
            counts_defaulted=self.counts_defaulted,
            number=_Numbering(),
            **context,
        )


class _Numbering:
    """Counts a document's tables and charts."""

    def __init__(self) -> None:
        self.counts: dict[str, int] = {}

    def __call__(self, kind: str) -> int:
        self.counts[kind] = self.counts.get(kind, 0) + 1
        return self.counts[kind]


def fill(style: Style, template: str, /, **context: object) -> str:
    """A template, the supervisor's if there is one, filled with `context` alone."""
    with _blaming_overrides(style):
        return _environment(style).get_template(template).render(style=style, **context)


def tint(colour: str, strength: float) -> str:
    """A colour mixed with white; PDF/A viewers and printers handle that better than opacity."""
    channels = (round(255 - strength * (255 - value)) for value in bytes.fromhex(colour[1:]))
    return f"#{bytes(channels).hex()}"


def rank(place: int, last: int) -> str:
    """A place in a ranking, aligned with the last one."""
    return str(place).rjust(len(str(last)), "\u2007") + "\u2003"


def bank_name(bank: Row, prefix: str = "") -> Cell:
    """A bank's id and name, marked if it breaches a legal minimum or is incomplete."""
    marks = "§" * bool(bank.get("breach")) + "†" * (bank["status"] == "incomplete")
    return Cell(
        prefix + _id_and_name(bank["bank_id"], bank["name"]), mark=marks and f"\u00a0{marks}"
    )


def obligor_name(obligor: Row) -> str:
    """An obligor's id and name."""
    return _id_and_name(obligor["obligor_id"], obligor["name"])


def _id_and_name(key: str, name: str | None) -> str:
    if not name or f"{name} ".startswith(f"{key} "):
        return name or key
    return f"{fitted(key, 125, SIZE)}\u2002{name}"


def joined(*parts: object, by: str = " ") -> str:
    """The parts that are not empty, as one text. Beside markup, the others are escaped."""
    given = [part if isinstance(part, str) else str(part) for part in parts if part]
    return (escape(by) if any(isinstance(part, Markup) for part in given) else by).join(given)


def _apply(values: Iterable[object], function: Callable[[object], str]) -> list[str]:
    return [function(value) for value in values]


def _left(head: str) -> Cell:
    return Cell(head, left=True)


def _printable(value: object) -> object:
    if isinstance(value, str) and not isinstance(value, Markup):
        return printable(value)
    return value


@lru_cache(maxsize=4)
def _environment(style: Style) -> jinja2.Environment:
    def override(name: str) -> tuple[str, str, None] | None:
        return (
            (style.templates[name], f"override:{name}", None) if name in style.templates else None
        )

    built_in = jinja2.FileSystemLoader(BUILT_IN)
    loaders = [
        jinja2.FunctionLoader(override),
        built_in,
        jinja2.PrefixLoader({"default": built_in}),
    ]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(tint=tint, fitted=fitted, apply=_apply)
    environment.globals.update(ratio=ratio, change=change, Grid=FigureTable, left=_left)
    environment.globals.update(typical_var=typical_var, joined=joined, summed=summed)
    environment.tests.update(has_returns=has_returns)
    environment.globals.update(rank=rank, bank_name=bank_name, obligor_name=obligor_name)
    return environment


@contextmanager
def _blaming_overrides(style: Style) -> Iterator[None]:
    """A fault in a supervisor's template is theirs to mend, so it gets a message."""
    try:
        yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [frame for frame in frames if frame.filename.startswith("override:")]
        if theirs:
            place = f"{theirs[-1].filename.removeprefix('override:')}, line {theirs[-1].lineno}"
        elif style.templates and isinstance(error, jinja2.TemplateError):
            place = " or ".join(style.templates)
        else:
            raise
        raise TragkraftError(
            f"The template {style.settings.templates}/{place} failed: {error}. Mend or remove it."
        ) from None
