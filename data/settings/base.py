"""What all settings sections share: frozen, strict about keys, clear when they refuse."""

import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from ..errors import TragkraftError

Fraction = Annotated[float, Field(ge=0, le=1)]
Level = Annotated[float, Field(ge=0.5, le=0.999999)]
NonNegative = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]


def _code(length: int, what: str) -> AfterValidator:
    def in_capitals(text: str) -> str:
        code = text.strip().upper()
        if not (len(code) == length and code.isascii() and code.isalpha()):
            raise ValueError(f"give the {what}")
        return code

    return AfterValidator(in_capitals)


CurrencyCode = Annotated[str, _code(3, "currency's ISO code of three letters, such as EUR")]
CountryCode = Annotated[str, _code(2, "country's ISO code of two letters, such as AT")]


class Section(BaseModel):
    """A TOML table. Each field's docstring is its entry in the manual and in `init`'s file."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        known = list(cls.model_fields)
        for key in values if isinstance(values, dict) else ():
            if key not in known:
                close = get_close_matches(key, known, n=1)
                hint = f"Did you mean {close[0]!r}?" if close else f"Known: {', '.join(known)}."
                raise ValueError(f"unknown key {key!r}. {hint}")
        return values


SectionT = TypeVar("SectionT", bound=Section)


_TWICE = (
    " A section or a key may stand only once. To add to a table in braces, put the entry inside"
    ' them, or give each entry a line of its own, such as columns."Konto" = "facility_id".'
)


def read_toml(path: Path, section: type[SectionT]) -> SectionT:
    """Read and check a TOML file, reporting all its faults together."""
    try:
        content = path.read_bytes()
        utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        values = tomllib.loads(content.decode("utf-16" if utf16 else "utf-8-sig"))
    except OSError as error:
        raise TragkraftError(f"{path} cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise TragkraftError(f"{path} is not UTF-8. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        twice = _TWICE if str(error).startswith("Cannot") else ""
        raise TragkraftError(f"{path} is not valid TOML: {error}.{twice}") from None
    return validated(values, section, str(path))


def validated(values: dict[str, Any], section: type[SectionT], origin: str) -> SectionT:
    """The values as a section, or a refusal that names `origin` and each faulty key."""
    try:
        return section.model_validate(values)
    except ValidationError as error:
        faults = []
        for fault in error.errors():
            key = ".".join(str(p + 1) if isinstance(p, int) else p for p in fault["loc"])
            text = fault["msg"].removeprefix("Value error, ")
            if not isinstance(fault["input"], dict):
                text += f" (found {fault['input']!r})"
            faults.append(": ".join(part for part in (origin, key, text) if part))
        raise TragkraftError("\n".join(faults)) from None
