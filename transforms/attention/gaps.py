"""The reasons that lie in what is not known of a bank. Saying less must never help it."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...data.schema.attention import INSPECT, WATCH, nearly_all, reason_kinds
from ...data.schema.messages import Message
from .reasons import CallReason

Bank = Mapping[Any, Any]
# A run's loss is 0 without any cash flows where cash covers it, which shows no habit of reporting.
_TESTS = {"score": ("warning_score",), "rates": ("rate_risk",), "run": ("rate_risk", "run_loss")}


def gap_reasons(banks: Sequence[Bank], earlier: Mapping[str, Bank]) -> list[list[CallReason]]:
    """For each of a run's rows of `banks`. `earlier` are those of the run before, by bank id."""
    reporting = list(filter(_reports, banks))
    usual = {
        t for t in _TESTS if 2 * sum(_known(b, *_TESTS[t]) for b in reporting) > len(reporting)
    }
    expected = 2 * len(reporting) > len(banks)
    found = [list(_gaps(bank, usual, expected)) for bank in banks]
    counts = Counter(message for own in found for message in own)
    return [
        [
            *_kept(bank, earlier.get(bank["bank_id"])),
            *(
                CallReason(WATCH, message)
                for message in own
                if bank["status"] == "failed" or not nearly_all(counts[message], len(banks))
            ),
        ]
        for bank, own in zip(banks, found, strict=True)
    ]


def _gaps(bank: Bank, usual: set[str], returns_expected: bool) -> Iterator[Message]:
    """`usual` are the tests that most banks with returns have taken."""
    if bank["status"] == "failed":
        yield Message("why.no-result.late" if bank["late"] else "why.no-result")
        return
    if bank["missing"]:
        yield Message("why.incomplete", missing=bank["missing"].split(","))
    only_assets = _known(bank, "npl") and _known(bank, "tier1") and not _known(bank, "total_assets")
    stands_out = "score" in usual and (_reports(bank) or returns_expected)
    if not _known(bank, "warning_score") and (stands_out or only_assets):
        yield Message("why.no-score")
    if not _known(bank, "run_loss") and "run" in usual and _reports(bank):
        yield Message("why.no-run-test")


def _kept(bank: Bank, before: Bank | None) -> Iterator[CallReason]:
    """A bank to inspect stays one for as long as less is known of it than when it was called."""
    if not before or before["attention"] != INSPECT:
        return
    now, then = _unknown(bank), _unknown(before)
    was_kept = "kept" in reason_kinds(before["reasons_wording"])
    if now is None or (then is not None and (now - then or (was_kept and now >= then))):
        yield CallReason(INSPECT, Message("why.kept"))


def _unknown(bank: Bank) -> set[str] | None:
    """None stands for everything."""
    if bank["status"] == "failed":
        return None
    return {
        *filter(None, bank["missing"].split(",")),
        *(t for t in _TESTS if not _known(bank, *_TESTS[t])),
    }


def _reports(bank: Bank) -> bool:
    """Whether the bank has returns."""
    return _known(bank, "npl") or _known(bank, "total_assets")


def _known(bank: Bank, *figures: str) -> bool:
    return all(bank[name] is not None and not math.isnan(bank[name]) for name in figures)
