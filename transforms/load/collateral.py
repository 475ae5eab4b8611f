"""The types of protection, and how much of each lowers a large exposure (CRR Articles 399-403)."""

import re
from unicodedata import normalize

import numpy as np
import pyarrow as pa

from .reading.arrays import distinct
from .reading.report import Floats, Integers
from .reading.text import read_grades

# Securities, shares and life policies are UNKNOWN too: it takes their issuer and terms to tell.
UNSTATED, UNKNOWN, GUARANTEE, CASH, PROPERTY, INELIGIBLE = range(6)
# Spaces and signs, and a code before its label. What joins two digits stays, as in "1.3".
_DECOR = re.compile(r"^\d+\W+(?=[a-z])|(?<!\d)[\W_]|[\W_](?!\d)")
# AnaCredit's codes, and words in English and German.
_SPELLINGS = {
    GUARANTEE: r"4|5|.*(gu?arant|derivat|b(ü|ue)rgschaft|surety).*",
    CASH: r"13|15|gold|cash(collateral)?|(cash|currencyand)?deposits?|bar(geld|sicherheit)|"
    r"(bar|spar|bargeldund)?einlagen?|sparbuch",
    PROPERTY: r"8|9|10|(residential|commercial|immovable)?(realestate|property|mortgage)"
    r"(collateral)?|offices(andcommercialpremises)?|[rc]re|\w*immobilie\w*|hypothek|grundschuld",
    INELIGIBLE: r"3|7|16|17|other(protection)?|(other)?physical\w*|machine\w*|equipment|vehicles?|"
    r"inventory|ships?|aircraft|loans|(trade)?receivables|maschine\w*|fahrzeuge?|vorräte|"
    r"forderung\w*|zession|sonstige\w*",
}


def protection_kinds(types: pa.Array) -> Integers:
    """What each stated type of protection is."""
    names, places = distinct(read_grades(types))
    words = (_DECOR.sub("", normalize("NFKC", name).lower()) for name in names)
    kinds = [
        next((kind for kind, known in _SPELLINGS.items() if re.fullmatch(known, word)), UNKNOWN)
        for word in words
    ]
    return np.array([*kinds, UNSTATED])[places]


def property_share(year: float) -> float:
    """The share of a property's value that Article 402 allows. The third CRR raised it."""
    return 0.5 if year < 2025 else 0.55


def eligible_part(kind: Integers, pledged: Floats, property_limit: Floats) -> Floats:
    """Cash and gold count in full, and a property up to its limit."""
    limited = np.clip(property_limit, 0, pledged)
    return np.select([kind == CASH, kind == PROPERTY], [pledged, limited], 0.0)
