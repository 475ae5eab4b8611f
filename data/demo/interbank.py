"""The synthetic banks' loans to each other: a small cooperative network, and a money market."""

import numpy as np
import pandas as pd

from ...engine.arrays import Floats

# A smaller system has no interbank loans, no optimist and no breach, so that it stays plain.
FEWEST_BANKS = 10
NETWORK_TYPE = "network deposit"
CENTRAL = 2  # the place of the cooperative network's central institution
_MEMBERS, _MONEY_CENTRES = 6, 2


def members(banks: int) -> list[int]:
    """The places of the cooperative banks."""
    return list(range(5, banks, 2))[-_MEMBERS:] if banks >= FEWEST_BANKS else []


def interbank_links(banks: int) -> pd.DataFrame:
    """Each loan's `lender` and `debtor`, its type, and its size as a `share` of the lender's book.

    The cooperative banks keep their liquidity at their central institution, which lends back to
    two of them. Every third other bank has a small deposit at one of the largest banks.
    """
    inside = members(banks)
    outside = [bank for bank in range(0, banks, 3) if inside and bank not in inside]
    rows = [(bank, CENTRAL, NETWORK_TYPE, 0.45) for bank in inside]
    rows += [(CENTRAL, bank, NETWORK_TYPE, 0.012) for bank in inside[:2]]
    rows += [(bank, (bank + 1) % _MONEY_CENTRES, "interbank", 0.015) for bank in outside]
    links = pd.DataFrame(rows, columns=["lender", "debtor", "facility_type", "share"])
    return links.astype({"lender": int, "debtor": int, "share": float})


def with_amounts(rng: np.random.Generator, links: pd.DataFrame, books: Floats) -> pd.DataFrame:
    """The links with an `exposure` in euro, from the volume of each bank's other loans."""
    sizes = links.share * books[links.lender] * rng.uniform(0.6, 1.4, len(links))
    return links.assign(exposure=sizes.round(-4))


def obligor_id(bank: int) -> str:
    """A bank's id as a borrower."""
    return f"KB{bank + 1:07d}"
