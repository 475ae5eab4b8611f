"""Run challengers on one book. None of them can fail it."""

from collections.abc import Callable, Sequence

from ....data.errors import BUGS, describe_bug
from ....data.settings.challengers import ChallengerName
from ....engine.errors import ModelError
from .basel import irb, standardised
from .case import Answer, ChallengerCase, Row
from .creditmetrics import creditmetrics
from .defaults import bernoulli, creditportfolioview, kmv

_CHALLENGERS: dict[ChallengerName, Callable[[ChallengerCase], Answer]] = {
    "irb": irb,
    "standardised": standardised,
    "bernoulli": bernoulli,
    "creditmetrics": creditmetrics,
    "kmv": kmv,
    "creditportfolioview": creditportfolioview,
}


def challenge(subject: ChallengerCase, names: Sequence[ChallengerName]) -> list[Row]:
    """Rows of the table `challengers`."""
    rows = []
    for name in names:
        answer = _answer(subject, name)
        note = " ".join(answer.notes) or None
        rows += [{"challenger": name, **row, "note": note} for row in answer.rows]
    return rows


def _answer(subject: ChallengerCase, name: ChallengerName) -> Answer:
    if not subject.open.any():
        return Answer([{}], ["There are no performing loans."])
    try:
        answer = _CHALLENGERS[name](subject)
    except ModelError as error:
        return Answer([{}], [str(error)])
    except BUGS as error:
        return Answer([{}], [describe_bug(error)])
    if subject.basis.settings.defaulted.headline:
        answer.notes.append("Unlike the headline, it leaves out defaulted loans and LGD risk.")
    return answer
