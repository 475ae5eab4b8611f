"""Other usual headings, in English, German and AnaCredit. Case and punctuation do not count.

A heading that could mean two things, such as a limit (drawn plus undrawn) or EAD, is left out.
"""

from collections.abc import Mapping, Sequence

from ....data.schema.kinds import InputKind


def _split(table: dict[str, str]) -> dict[str, list[str]]:
    return {column: names.split(", ") for column, names in table.items()}


_SHARED = _split(
    {
        "obligor_id": "obligor, borrower id, customer id, customer number, client id, debtor id, "
        "counterparty id, counterparty identifier, CP_ID, ENTTY_ID, Kundennummer, Kundennr, "
        "Kunden-ID, Kreditnehmer-ID, Kreditnehmernummer, Schuldner-ID, Identnummer, Identnr",
        "exposure": "outstanding, outstanding amount, outstanding nominal amount, drawn, "
        "drawn amount, exposure amount, OTSTNDNG_NMNL_AMNT, Obligo, Ausnützung, Ausnutzung, "
        "Aushaftung, Inanspruchnahme, Saldo, Forderung, ausstehender Nominalwert",
        "name": "obligor name, borrower name, customer name, counterparty name, bank name, "
        "NM_ENTTY, Kundenname, Firma, Firmenname, Firmenwortlaut, Bankname, Bezeichnung",
        "facility_id": "loan id, account number, instrument id, instrument identifier, "
        "INSTRMNT_ID, Kontonummer, Kontonr, Kreditnummer, Geschäftsnummer",
        "facility_type": "loan type, type of instrument, TYP_INSTRMNT, Kreditart, Produktart",
        "group_id": "ultimate parent undertaking identifier, ULTMT_PRNT_UNDRT_ID, "
        "ULTMT_PRNT_UNDRTKNG_ID, Gruppen-ID, Gruppennummer, Konzernnummer, GvK, GvK-ID, GvK-Nummer",
        "country": "country code, address: country, CNTRY, Land, Sitzland, Ländercode, Staat",
        "nace": "NACE code, ÖNACE, ÖNACE-Code, ONACE, economic activity, ECNMC_ACTVTY, Branche, "
        "Branchencode, Wirtschaftszweig, WZ, WZ-Code",
        "rating": "rating class, rating grade, Ratingklasse, Ratingstufe, Bonität, Bonitätsklasse",
        "pd": "probability of default, default probability, Ausfallwahrscheinlichkeit, "
        "Ausfallswahrscheinlichkeit",
        "undrawn": "undrawn amount, off-balance-sheet amount, OFF_BLNC_SHT_AMNT, offener Rahmen, "
        "freier Rahmen, nicht ausgenützter Rahmen, offene Zusage, außerbilanzieller Wert",
        "collateral": "collateral value, protection allocated value, PRTCTN_ALLCTD_VL, "
        "Sicherheiten, Sicherheit, Sicherheitenwert, Besicherung",
        "parent_id": "parent, parent company, immediate parent undertaking identifier, "
        "IMMDT_PRNT_UNDRTKNG_ID, IMMDT_PRNT_UNDRT_ID, Muttergesellschaft",
        "head_office_id": "head office, head office undertaking identifier, HD_OFFC_UNDRTKNG_ID, "
        "HD_OFFC_UNDRT_ID, Hauptniederlassung",
        "esa_code": "institutional sector, ESA sector, INSTTTNL_SCTR, ESVG-Sektor",
        "joint_liability": "joint liability amount, JNT_LBLTY_AMNT",
        "collateral_type": "type of collateral, protection type, type of protection, TYP_PRTCTN, "
        "Sicherheitenart, Art der Sicherheit",
        "property_value": "Immobilienwert",
        "guaranteed": "guaranteed amount, guarantee amount, garantierter Betrag, verbürgter Betrag",
        "guarantor_id": "guarantor, Garant, Garantiegeber, Bürge",
        "guarantor_group_id": "guarantor group",
        "lgd": "loss given default, Verlustquote",
        "defaulted": "default, in default, default flag, default status, default status of the "
        "instrument, DFLT_STTS, ausgefallen, Ausfall, Ausfallkennzeichen, Ausfallstatus",
        "provision": "specific provision, accumulated impairment amount, ACCMLTD_IMPRMNT, EWB, "
        "Einzelwertberichtigung, Wertberichtigung",
        "maturity_years": "Restlaufzeit in Jahren, Restlaufzeit Jahre",
        "turnover": "annual turnover, ANNL_TRNVR, Umsatz, Jahresumsatz",
        "coupon": "interest rate, ANNLSD_AGRD_RT, Zinssatz, Kupon",
        "currency": "currency code, ccy, ccy code, curr, cur, loan currency, CRRNCY_DNMNTN, "
        "Währung, Währungscode, Whg, WAERS, Kontowährung, Kreditwährung",
        "bank_id": "BLZ, Bankleitzahl, Banknummer, Institutsnummer",
        "profit": "Gewinn",
        "hidden_reserves": "stille Reserven",
        "excess_equity": "Eigenmittelüberschuss",
        "minimum_capital": "Mindesteigenmittel",
        "period": "year, quarter, month, date, time period, Periode, Zeitraum, Jahr, Quartal, "
        "Monat, Datum",
        "date": "day, Datum, Stichtag, Tag",
        "firms": "Unternehmen, Anzahl Unternehmen",
        "insolvencies": "defaults, Insolvenzen",
        "sector": "Sektor",
        "factor": "risk factor, Faktor, Risikofaktor",
        "amount": "Betrag",
        "count": "Anzahl",
        "volume": "Volumen",
        "lower": "Untergrenze, von",
        "upper": "Obergrenze, bis",
        "value": "Wert",
    }
)
_BY_KIND = {
    "register": _split({"provision": "provisions"}),
    "banks": _split(
        {
            "bank_id": "bank",
            "provisions": "Vorsorgen, Risikovorsorgen",
            "total_assets": "Bilanzsumme",
            "cet1": "CET1 capital, hartes Kernkapital",
            "own_funds": "total capital, Eigenmittel",
            "rwa": "risk-weighted assets, TREA, Gesamtrisikobetrag",
            "npl": "non-performing loans, notleidende Kredite",
        }
    ),
    "returns": _split(
        {
            "template": "table, Meldebogen",
            "row": "row code, Zeile",
            "column": "col, column code, Spalte",
            "value": "amount, Betrag",
        }
    ),
    "repricing": _split({"item": "Position", "years": "Jahre", "amount": "cash flow, Zahlung"}),
    "yield_curve": _split({"years": "Jahre", "rate": "zero rate, Zins, Zinssatz"}),
    "transition_matrix": _split({"rating": "from, from rating, from/to, von", "to_rating": "to"}),
}


def aliases_of(kind: InputKind) -> Mapping[str, Sequence[str]]:
    """The other headings of each column of a kind of file."""
    own = _BY_KIND.get(kind.name, {})
    return {c.name: [*_SHARED.get(c.name, ()), *own.get(c.name, ())] for c in kind.columns}
