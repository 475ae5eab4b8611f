"""How typed words find a text: in any order, whatever their case, accents and umlauts."""

import re
import unicodedata
from functools import reduce

# These letters are no accented ones to Unicode, but are typed as if they were.
_PLAIN = {"ß": "ss", "ł": "l", "ø": "o", "đ": "d"}
_MOST_WORDS = 20


def folded(text: str) -> str:
    """In lower case, without accents, and with single spaces."""
    letters = unicodedata.normalize("NFD", text.lower().translate(str.maketrans(_PLAIN)))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(unicodedata.normalize("NFC", bare).split())


def has_words(text: str, typed: str) -> bool:
    """Whether each typed word is a part of the text."""
    return all(re.search(pattern, folded(text)) for pattern in _patterns(typed))


def having_words(texts: str, typed: str) -> tuple[str, dict[str, str]]:
    """The same as a condition on the SQL expression `texts`, and its parameters."""
    plain = reduce(
        lambda text, letter: f"replace({text}, '{letter}', '{_PLAIN[letter]}')",
        _PLAIN,
        f"strip_accents(lower({texts}))",
    )
    words = {f"word{place}": pattern for place, pattern in enumerate(_patterns(typed))}
    return " AND ".join(f"regexp_matches({plain}, ${name})" for name in words) or "true", words


def _patterns(typed: str) -> list[str]:
    """Both "Mühl" and "Muehl" become `mue?hl`, which finds either."""
    spelled = re.sub("[äöüø]", r"\g<0>e", unicodedata.normalize("NFC", typed.lower()))
    words = folded(spelled.replace(",", " ")).split()[:_MOST_WORDS]
    return [re.sub("(?<=[aou])e", "e?", re.escape(word)) for word in words or [typed.strip()]]
