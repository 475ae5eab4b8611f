"""The words and signs for multiples of money, such as TEUR, and for currencies."""

import re

# ISO 4217, with the currencies that the euro has replaced since 2007 and the yuan's offshore code.
_CODES = frozenset(re.findall(r"\w+", """
    AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN
    BZD CAD CDF CHF CLP CNH CNY COP CRC CUP CVE CYP CZK DJF DKK DOP DZD EEK EGP ERN ETB EUR FJD FKP
    GBP GEL GHS GIP GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS
    KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LTL LVL LYD MAD MDL MGA MKD MMK MNT MOP MRU MTL
    MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB
    RWF SAR SBD SCR SDG SEK SGD SHP SIT SKK SLE SOS SRD SSP STN SVC SYP SZL THB TJS TMT TND TOP TRY
    TTD TWD TZS UAH UGX USD UYU UZS VES VND VUV WST XAF XAU XCD XCG XDR XOF XPF YER ZAR ZMW ZWG
"""))  # fmt: skip
# Currencies whose code is no ordinary word, with their ISO number and their other names.
_COMMON = {
    "EUR": "978,€,euro,euros",
    "USD": "840,$,us$,us-dollar,us dollar,dollar",
    "CHF": "756,sfr,sfr.,fr.,franken,schweizer franken,swiss franc",
    "JPY": "392,yen,japanese yen,japanischer yen",
    "GBP": "826,£,pfund,pound sterling,sterling,british pound",
    "CZK": "203,kč",
    "HUF": "348,forint",
    "PLN": "985,zł,zloty",
    "RON": "946",
    "BGN": "975",
    "SEK": "752",
    "NOK": "578",
    "DKK": "208",
    "CAD": "124",
    "AUD": "036,36",
    "CNY": "156,rmb,yuan",
}
_NAMES = {name: code for code, names in _COMMON.items() for name in names.split(",")}
CURRENCY = rf"(?:EUR(?:OS?)?|[€$£¥]|{'|'.join(_COMMON)})"
# These mean a multiple wherever they stand. The others of _MULTIPLE could be a name or a letter.
_PLAIN_MULTIPLE = (
    r"(?:tsd|tausend(?:e[nr]?)?|mio|mrd|mln|mld|millionen|milliarden|thousands|millions|billions|"
    r"milliers|migliaia|milioni|duizenden|milhares|tis[ií]c\w*|tysi[aą]c\w*|tkr|"
    r"['’]?000['’]?s|['’]000|[x×*] ?1[.,' ]?000)\.?"
)
_MULTIPLE = (
    rf"(?:{_PLAIN_MULTIPLE}|(?:mill|thousand|million|billion|miles|tis|tys|thsd|ths|mn|bn)\.?)"
)
# A multiple together with its currency cannot be anything but a unit.
_MONEY_SCALE = (
    rf"[TkM] ?{CURRENCY}|{CURRENCY} ?(?:{_MULTIPLE}|000|k|m)|"
    rf"{_MULTIPLE} ?(?:of |de |d['’])?{CURRENCY}"
)
_POWER = r"1[.,' ]?000(?:[.,' ]?000)?|000"
SCALE = rf"{_MONEY_SCALE}|(?:{CURRENCY} ?)?(?:{_MULTIPLE}|{_POWER})(?: ?{CURRENCY})?"
# Beside a figure, as in "loans from 350 TEUR", a unit is that figure's and not the table's.
_SCALE_IN_TEXT = re.compile(
    rf"(?i)\b(?:in|en|unit:|einheit:)\s+(?:{SCALE}|k(?!\S))(?!\w)|\((?:{SCALE})\)"
    rf"|(?<!\w)(?:(?<!\d )(?<!\d[.,])|(?<=20\d\d ))(?:{_MONEY_SCALE}|{_PLAIN_MULTIPLE})(?!\w)"
    r"(?!\.? \d{1,3}(?![\d./-]))(?!['’]\d)"
    rf"|^\W*(?:(?:{_POWER}) ?{CURRENCY}|{CURRENCY} ?(?:{_POWER}))\W*$"
)
_SCALE_ALONE = re.compile(rf"(?i)(?<![a-z\d])(?:{SCALE})(?!\w)|^[kTM]$")
_CURRENCY_ALONE = re.compile(rf"(?i)(?<![a-z]){CURRENCY}(?![a-z])")


def scale_in(text: str, *, alone: bool = False) -> str:
    """The words that give a multiple of money, if any. A heading or a unit stands `alone`."""
    found = (_SCALE_ALONE if alone else _SCALE_IN_TEXT).search(text)
    return found[0] if found else ""


def multiple_of(scale: str) -> int:
    """The number that a unit's words stand for, which is 1 for a bare currency."""
    if not scale_in(scale, alone=True):
        return 1
    if re.search(r"(?i)mrd|mld|milliard|billion|bn", scale):
        return 10**9
    millions = rf"(?i)mio|ml?n\b|mill(?!iers)|milioni|000\D?000|\bm(\b|{CURRENCY})|{CURRENCY}m\b"
    return 10**6 if re.search(millions, scale) else 10**3


def currency_of(text: str) -> str | None:
    """The ISO code of the currency that a cell names by its code, number, sign or name."""
    both = re.fullmatch(r"([A-Z]{3})\W+(.+?)\)?|(.+?)\W+([A-Z]{3})\)?", text)  # CHF - Swiss franc
    if both and _NAMES.get((both[2] or both[3]).lower()) == (code := both[1] or both[4]):
        return code
    return text.upper() if text.upper() in _CODES else _NAMES.get(text.lower())


def currency_in(text: str) -> str | None:
    """The common currency that a heading or a unit mentions. ¥ stays, being that of two."""
    found = _CURRENCY_ALONE.search(text)
    return (currency_of(found[0]) or found[0]) if found else None


def is_common_currency(code: str | None) -> bool:
    """Whether a code is so usual that a column which has it is likely one of currencies."""
    return code in _COMMON
