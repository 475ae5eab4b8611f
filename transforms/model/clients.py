"""What each client answers for, as the large-exposure limit counts it (CRR Articles 399-403)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data.schema.register import GUARANTOR_COLUMNS
from ...engine.arrays import Bools, Floats, Ints
from ..book.facilities import Facilities
from ..common.arrays import Strings, sums


@dataclass(frozen=True)
class ClientClaims:
    """A row for each facility's debtor, then one for each guarantee with its guarantor's texts.

    `client` numbers the groups and the parties outside any. `amount` is before all protection, and
    `limited` after it. Of that protection, `unknown` may not be eligible.
    """

    client: Ints
    obligor_id: Strings
    name: Strings
    group_id: Strings
    country: Strings
    nace: Strings
    esa_code: Strings
    facility_type: Strings
    as_guarantor: Bools
    amount: Floats
    limited: Floats
    unknown: Floats

    def take(self, rows: Ints) -> "ClientClaims":
        return ClientClaims(**{name: values[rows] for name, values in vars(self).items()})


def client_claims(loans: Facilities) -> ClientClaims:
    """The claims of a bank's facilities. Small loans belong to no client."""
    amount = np.where(loans.small, 0.0, loans.exposure + loans.undrawn)
    amount -= np.nan_to_num(loans.provision)
    # Protection covers only its own facility. A provision beyond that offsets the others.
    limited, covered = amount, []
    for share in (loans.guaranteed_share, loans.eligible_share, loans.unknown_share):
        covered.append(np.minimum(share * loans.collateral, np.maximum(limited, 0)))
        limited = limited - covered[-1]
    named = np.flatnonzero(covered[0] > 0)
    moved, party = covered[0][named], loans.owner
    texts = {name: getattr(loans, name) for name in (*GUARANTOR_COLUMNS, "facility_type")}
    if len(named):
        theirs = pd.DataFrame([*loans.guarantor[named]], dtype=object)
        theirs["facility_type"] = loans.facility_type[named]
        texts = {name: np.r_[own, theirs[name].to_numpy()] for name, own in texts.items()}
        party = pd.factorize(texts["obligor_id"])[0]
    group = texts["group_id"]
    client = pd.factorize(np.where(group != "", -1 - pd.factorize(group)[0], party))[0]

    # Each debtor owes a joint debt as far as it is liable, but one group owes it only once.
    joint = np.flatnonzero(loans.debt >= 0)
    debt, liable = loans.debt[joint], loans.liable_share[joint]
    together = pd.factorize(debt * len(client) + client[joint])[0]
    weight = liable / np.maximum(sums(together, np.minimum(liable, 1), 0)[together], 1)

    def owed(values: Floats, by_guarantors: Floats) -> Floats:
        whole: Floats = np.r_[values, by_guarantors]
        whole[joint] = weight * sums(debt, values[joint], 0)[debt]
        return whole

    return ClientClaims(
        client,
        **texts,
        as_guarantor=np.arange(len(client)) >= len(amount),
        amount=owed(amount, moved),
        limited=owed(limited, moved),
        unknown=owed(covered[2], 0 * moved),
    )
