"""Settings that change from a quarter on, as they must when reporting moves to a new NACE."""

from typing import TYPE_CHECKING, Any

from ..errors import TragkraftError

if TYPE_CHECKING:
    from . import Settings

# The tables that name codes or sectors. A change gives single keys of them.
_TABLES = ("credit", "large_exposures", "statistics")
_KEYS = ("nace_revision", "sectors", *_TABLES)


def changed(before: "Settings", changes: dict[str, Any], origin: str) -> dict[str, Any]:
    """The values of the settings after the changes. No code passes silently into a new revision."""
    for key, value in changes.items():
        if key not in _KEYS or (key in _TABLES and not isinstance(value, dict)):
            raise TragkraftError(f"{origin}: {key}: give only {', '.join(_KEYS)}, as at the top.")
    values = before.model_dump(exclude_unset=True)
    if str(changes.get("nace_revision", before.revision)) != before.revision:
        codes = ["sectors"] if before.sectors and "sectors" not in changes else []
        codes += [
            f"large_exposures.{key}"
            for key, own in before.large_exposures
            if key.endswith("nace") and own and key not in changes.get("large_exposures", ())
        ]
        if codes:
            raise TragkraftError(
                f"{origin}: letters and codes change their meaning with the revision. Give "
                f"{' and '.join(codes)} here again, in the new codes."
            )
        # The offices go on in the old revision for years, and their history stays in it.
        old = before.for_statistics
        kept = {"nace_revision": old.revision, "sectors": old.sectors}
        values["statistics"] = values.get("statistics", {}) | kept
        values["former_nace_revision"] = before.revision
    return values | {
        key: values.get(key, {}) | value if key in _TABLES else value
        for key, value in changes.items()
    }
