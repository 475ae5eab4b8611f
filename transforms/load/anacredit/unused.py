"""The regulation's attributes that change no figure. Any other unread column is named."""

from ..reading.headings import folded

_UNUSED = """
Reporting agent identifier, RPRTNG_AGNT_ID, RPRTNG_AGNT_CD, Amortisation type, TYP_AMRTSTN,
Inception date, DT_INCPTN, End date of interest-only period, DT_END_INTRST_ONLY,
Interest rate cap, INTRST_RT_CP, Interest rate floor, INTRST_RT_FLR, Interest rate type,
TYP_INTRST_RT, Interest rate reset frequency, INTRST_RT_RST_FRQNCY, Interest rate spread/margin,
INTRST_RT_SPRD, Commitment amount at inception, CMMTMNT_INCPTN, Payment frequency, PYMNT_FRQNCY,
Project finance loan, PRJCT_FNNC_LN, Purpose, PRPS, Recourse, RCRS, Reference rate, RFRNC_RT,
Settlement date, DT_STTLMNT, Syndicated contract identifier, SYNDCTD_CNTRCT_ID, Repayment rights,
RPYMNT_RGHTS, Fair value changes due to changes in credit risk before purchase,
FV_CHNG_CR_BFR_PRCHS, Next interest rate reset date, DT_NXT_INTRST_RT_RST, DT_DFLT_STTS,
Date of the default status of the instrument, Date of the default status of the counterparty,
Arrears for the instrument, ARRRS, Date of past due for the instrument, DT_PST_D, Accrued interest,
ACCRD_INTRST, Type of securitisation, TYP_SCRTSTN, Accounting classification of instruments,
ACCNTNG_CLSSFCTN, Accumulated write-offs, ACCMLTD_WRTFFS, Type of impairment, IMPRMNT_STTS,
Impairment assessment method, IMPRMNT_ASSSSMNT_MTHD, Sources of encumbrance, SRC_ENCMBRNC,
Accumulated changes in fair value due to credit risk, ACCMLTD_CHNGS_FV_CR, PRFRMNG_STTS,
Performing status of the instrument, Date of the performing status of the instrument,
DT_PRFRMNG_STTS, Status of forbearance and renegotiation, FRBRNC_STTS, DT_FRBRNC_STTS,
Date of the status of forbearance and renegotiation, Cumulative recoveries since default,
CMLTV_RCVRS_SNC_DFLT, Prudential portfolio, PRDNTL_PRTFL, Carrying amount, CRRYNG_AMNT,
Type of protection value, TYP_PRTCTN_VL, Protection valuation approach, PRTCTN_VLTN_APPRCH,
Real estate collateral location, RL_ESTT_CLLTRL_LCTN, Date of protection value, DT_PRTCTN_VL,
Maturity date of the protection, DT_MTRTY_PRTCTN, Original protection value, ORGNL_PRTCTN_VL,
Date of original protection value, DT_ORGNL_PRTCTN_VL, LEI, National identifier, ENTTY_NTNL_ID,
Address: street, STRT, Address: city/town/village, CTY, Address: postal code, PSTL_CD,
Address: county/administrative division, TRRTRL_UNT, Legal form, LGL_FRM, Enterprise size,
ENTRPRS_SZ, Status of legal proceedings, LGL_PRCDNG_STTS, Date of initiation of legal proceedings,
DT_INTTN_LGL_PRCDNGS, Date of enterprise size, DT_ENTRPRS_SZ, Number of employees, NMBR_EMPLYS,
Balance sheet total, BLNC_SHT_TTL, Accounting standard, ACCNTNG_FRMWRK, TYP_CP_ID
"""
_KNOWN = frozenset(map(folded, _UNUSED.split(",")))


def is_unused(heading: str, *, of_instruments: bool) -> bool:
    """Whether a column is known to change nothing. The ECB's layout starts with a dataset's name.

    Only in the instrument dataset is a currency known not to be that of the amounts.
    """
    name = folded(heading)
    denomination = of_instruments and name in ("currency", "crrncydnmntn")
    return name in _KNOWN or name.endswith("dataset") or denomination
