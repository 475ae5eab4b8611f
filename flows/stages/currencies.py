"""The last step of loading: extracts with amounts in other currencies are converted."""

from collections.abc import Sequence

from ...data.quarter import Quarter
from ...data.settings import Settings
from ...data.store import Store
from ...data.store.currencies import foreign_currencies, quotes_of, stored_extract
from ...data.store.inputs import known_sources, save_sources
from ...transforms.load.currencies import convert, converted_id, exchange_rate

_LOT = 50  # extracts held in memory and saved together


def in_reporting_currency(
    store: Store, source_ids: Sequence[str], quarter: Quarter, settings: Settings
) -> list[str]:
    """The sources, with a converted one stored in place of each extract that needs it."""
    day, foreign = quarter.reporting_date, foreign_currencies(store, source_ids, settings.currency)
    rates = {
        code: exchange_rate(code, quotes_of(store, source_ids, f"fx:{code}", day), day, settings)
        for code in set().union(*foreign.values())
    }
    needed = {key: {code: rates[code] for code in codes} for key, codes in foreign.items()}
    new_ids = {key: converted_id(key, own, day) for key, own in needed.items()}
    known = known_sources(store)
    missing = [key for key in needed if new_ids[key] not in known]
    for start in range(0, len(missing), _LOT):
        lot = missing[start : start + _LOT]
        converted = [
            convert(stored_extract(store, k), needed[k], day, settings.currency) for k in lot
        ]
        save_sources(store, converted)
    return [new_ids.get(key, key) for key in source_ids]
