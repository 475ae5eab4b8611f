"""The datasets of Regulation (EU) 2016/867, recognised by their attributes and not by file name."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ....data.schema.kinds import Column, ColumnType, InputKind, Unit
from ....data.schema.messages import Message
from ....data.settings.reading import FileFormat
from ..reading.files import Archive, Opened
from ..reading.grid import RawTable
from ..reading.headings import Vocabulary
from ..reading.limits import LINES_BEFORE_HEADER
from ..reading.report import Report, UnreadableError
from ..reading.workbook import Sheet

# Each attribute's type, long name, and short codes. Countries and NACE codes are read as text,
# and checked only for the debtors.
_ATTRIBUTES: dict[str, tuple[ColumnType, str]] = {
    "date": ("date", "Reporting reference date, reference date, DT_RFRNC, REF_DATE"),
    "agent": ("id", "Observed agent identifier, OBSRVD_AGNT_ID, OBSRVD_AGNT_CD"),
    "reporter": ("id", "Reporting agent identifier, RPRTNG_AGNT_ID, RPRTNG_AGNT_CD"),
    "action": (
        "text",
        "Action, ACTN, action type, action code, record action, operation, Aktion, Meldeart",
    ),
    "contract": ("id", "Contract identifier, CNTRCT_ID"),
    "facility_id": ("id", "Instrument identifier, INSTRMNT_ID"),
    "obligor_id": ("id", "Counterparty identifier, ENTTY_ID, ENTTY_RIAD_CD, CP_ID, CNTRPRTY_ID"),
    "protection": ("id", "Protection identifier, PRTCTN_ID"),
    "exposure": ("amount", "Outstanding nominal amount, OTSTNDNG_NMNL_AMNT"),
    "undrawn": ("amount", "Off-balance-sheet amount, OFF_BLNC_SHT_AMNT"),
    "transferred": ("amount", "Transferred amount, TRNSFRRD_AMNT"),
    "rate": ("number", "Interest rate, ANNLSD_AGRD_RT, INTRST_RT"),
    "defaulted": (
        "flag",
        "Default status of the instrument, DFLT_STTS, DFLT_STTS_INSTRMNT, Default status",
    ),
    "in_default": ("flag", "Default status of the counterparty, DFLT_STTS_CNTRPRTY, DFLT_STTS_CP"),
    "facility_type": ("text", "Type of instrument, TYP_INSTRMNT"),
    "matures": ("date", "Legal final maturity date, DT_LGL_FNL_MTRTY"),
    "subordinated": ("text", "Subordinated debt, SBRDNTD_DBT"),
    "fiduciary": ("text", "Fiduciary instrument, FDCRY"),
    "recognition": ("text", "Balance sheet recognition, RCGNTN_STTS"),
    "provision": ("amount", "Accumulated impairment amount, ACCMLTD_IMPRMNT"),
    "undrawn_provision": (
        "amount",
        "Provisions associated with off-balance-sheet exposures, PRVSNS_OFF_BLNC_SHT",
    ),
    "role": ("text", "Counterparty role, ENTTY_RL, CNTRPRTY_RL"),
    "liability": ("amount", "Joint liability amount, Joint liabilities amount, JNT_LBLTY_AMNT"),
    "collateral": ("amount", "Protection allocated value, PRTCTN_ALLCTD_VL"),
    "prior_claims": (
        "amount",
        "Third-party priority claims against the protection, THRD_PRTY_PRRTY_CLMS",
    ),
    "protection_value": ("amount", "Protection value, PRTCTN_VL"),
    "protection_type": ("text", "Type of protection, TYP_PRTCTN"),
    "provider": ("id", "Protection provider identifier, PRTCTN_PRVDR_ID, PRTCTN_PRVDR_CD"),
    "pd": ("fraction", "Probability of default"),
    "name": ("text", "Name, NM_ENTTY, NM"),
    "group_id": (
        "id",
        "Ultimate parent undertaking identifier, ULTMT_PRNT_UNDRTKNG_ID, ULTMT_PRNT_UNDRT_ID, "
        "ULTMT_PRNT_UNDRT_CD, ULT_PRT_UNDRTKG_ID",
    ),
    "parent": (
        "id",
        "Immediate parent undertaking identifier, IMMDT_PRNT_UNDRTKNG_ID, IMMDT_PRNT_UNDRT_ID, "
        "IMMDT_PRNT_UNDRT_CD",
    ),
    "esa_code": ("text", "Institutional sector, INSTTTNL_SCTR"),
    "head_office": (
        "id",
        "Head office undertaking identifier, HD_OFFC_UNDRTKNG_ID, HD_OFFC_UNDRT_ID, "
        "HD_OFFC_UNDRT_CD",
    ),
    "country": ("text", "Address: country, CNTRY, ADDR_CNTRY"),
    "nace": ("text", "Economic activity, ECNMC_ACTVTY"),
    "turnover": ("amount", "Annual turnover, ANNL_TRNVR, ANL_TRNOVR"),
}
_ALIASES = {name: spellings.split(", ") for name, (_, spellings) in _ATTRIBUTES.items()}


def long_name(attribute: str) -> str:
    """An attribute's name in the regulation."""
    return _ALIASES.get(attribute, [attribute])[0]


def _column(attribute: str, *, required: bool = False) -> Column:
    kind = _ATTRIBUTES[attribute][0]
    units: dict[str, Unit] = {"amount": "money", "number": "share"}  # the one number is a rate
    return Column(attribute, kind, required, units.get(kind, ""))


@dataclass(frozen=True)
class Dataset:
    """A table holds a dataset if it has all its ids and one of its marks.

    A `standing` dataset is sent when it changes, or by quarter, so its latest earlier record
    holds. The others are sent in full for each date.
    """

    name: str
    ids: tuple[str, ...]
    marks: tuple[str, ...]
    others: tuple[str, ...] = ()
    standing: bool = False
    optional: tuple[str, ...] = ()  # read where given, and not missed

    @property
    def attributes(self) -> tuple[str, ...]:
        return (*self.marks, *self.others)

    @property
    def kind(self) -> InputKind:
        scope = ("date", "action", "agent", *(("contract",) if "facility_id" in self.ids else ()))
        needed = (*self.ids, "exposure", "role")
        names = (*scope, *self.ids, *self.attributes, *self.optional)
        columns = tuple(_column(name, required=name in needed) for name in names)
        return InputKind(self.name, "bank", columns)

    def vocabulary(self, declared: FileFormat, currency: str, found: set[str]) -> Vocabulary:
        aliases = _ALIASES
        if "in_default" not in found:  # both default statuses have the same short code
            aliases = aliases | {"in_default": ["DFLT_STTS", "Default status"]}
        return Vocabulary(self.kind, declared, currency, aliases=aliases)


FINANCIAL = Dataset(
    "financial",
    ("facility_id",),
    ("exposure",),
    ("undrawn", "transferred", "rate", "defaulted"),
    optional=("reporter",),
)
INSTRUMENT = Dataset(
    "instrument",
    ("facility_id",),
    ("facility_type", "matures", "subordinated"),
    standing=True,
    optional=("fiduciary",),
)
ACCOUNTING = Dataset(
    "accounting", ("facility_id",), ("provision", "undrawn_provision", "recognition"), standing=True
)
ROLES = Dataset("counterparty-instrument", ("facility_id", "obligor_id"), ("role",), standing=True)
LIABILITIES = Dataset("joint liabilities", ("facility_id", "obligor_id"), ("liability",))
ALLOCATIONS = Dataset(
    "instrument-protection received",
    ("facility_id", "protection"),
    ("collateral",),
    optional=("prior_claims",),
)
PROTECTIONS = Dataset(
    "protection received", ("protection",), ("protection_value", "protection_type"), standing=True
)
# A column of the dataset above, or a table of its own where a protection has several providers.
PROVIDERS = Dataset("protection provider", ("protection",), ("provider",), standing=True)
DEFAULTS = Dataset("counterparty default", ("obligor_id",), ("in_default",))
RISKS = Dataset("counterparty risk", ("obligor_id",), ("pd",))
COUNTERPARTIES = Dataset(
    "counterparty reference",
    ("obligor_id",),
    ("name", "country", "nace", "group_id", "turnover"),
    standing=True,
    optional=("head_office", "parent", "esa_code"),
)
DATASETS = (
    FINANCIAL, INSTRUMENT, ACCOUNTING, ROLES, LIABILITIES, ALLOCATIONS, PROTECTIONS, PROVIDERS,
    DEFAULTS, RISKS, COUNTERPARTIES,
)  # fmt: skip


class AnyDataset(Vocabulary):
    """Finds the header of whichever dataset a table holds."""

    def __init__(self, declared: FileFormat, currency: str) -> None:
        columns = tuple(map(_column, _ATTRIBUTES))
        kind = InputKind("anacredit", "bank", columns)
        super().__init__(kind, declared, currency, aliases=_ALIASES)

    def datasets(self, fields: Sequence[str]) -> list[Dataset]:
        found = self.found(fields)
        if "defaulted" in found and "facility_id" not in found:
            found.add("in_default")
        return [d for d in DATASETS if found.issuperset(d.ids) and found.intersection(d.marks)]

    def is_header(self, fields: Sequence[str]) -> bool:
        return bool(self.datasets(fields))

    def no_header(self, report: Report) -> UnreadableError:
        return UnreadableError(Message("anacredit-dataset.unknown"))

    def blocks(self, sheet: Sheet) -> Iterator[RawTable]:
        """The datasets of a sheet, which may stand one below the other with blank rows between."""
        starts = {*sheet.head()}
        for row in range(len(sheet.rows)):
            if sheet.is_blank(row):
                starts.update(range(row + 1, min(row + 3, len(sheet.rows))))
        headers = [row for row in sorted(starts) if self.is_header(sheet.fields(row))]
        for header, end in zip(headers, [*headers[1:], None], strict=False):
            yield sheet.grid(header, end, with_titles=header == headers[0])


def holds_datasets(opened: Opened, extract: Vocabulary) -> bool:
    """Whether a workbook or an archive is an AnaCredit report rather than an ordinary extract."""
    if not isinstance(opened, list | Archive):
        return False
    datasets = AnyDataset(extract.declared, extract.currency)
    rows = list(_first_rows(opened))
    flat = [row for row in rows if extract.is_header(row)]
    held = {dataset for row in rows if row not in flat for dataset in datasets.datasets(row)}
    return ROLES in held or (not flat and len(held) > 1)


def _first_rows(opened: Opened) -> Iterator[list[str]]:
    """The rows that could be a header."""
    if isinstance(opened, Archive):
        for member, _ in opened.members.values():
            yield from _first_rows(member)
    elif isinstance(opened, bytes):
        lines = opened[: 1 << 16].decode(errors="ignore").split("\n")[: LINES_BEFORE_HEADER + 1]
        yield from (re.split(r"[,;\t|]", line) for line in lines)
    elif isinstance(opened, RawTable):
        yield opened.headings
    else:
        yield from (sheet.fields(row) for sheet in opened for row in sheet.head())
