"""CPU time of reading and checking a synthetic register, beside parsing the same files alone.

python benchmarks/reading.py [--rows 2000000] [--files 850]
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from tragkraft.data.quarter import Quarter
from tragkraft.data.settings import Settings
from tragkraft.data.shipped import nace_structure
from tragkraft.transforms.load.intake import discover, read_source

QUARTER = Quarter(2025, 2)
AMOUNTS = ("exposure", "undrawn", "collateral")
SWAP_MARKS = str.maketrans(",.", ".,")


def extract(size: int, rng: np.random.Generator) -> pd.DataFrame:
    """Twelve columns, and about two facilities for each obligor."""
    obligor = rng.integers(0, size // 2 + 1, size)
    codes = np.array(nace_structure("2")[1])
    return pd.DataFrame(
        {
            "obligor_id": [f"{number:08}" for number in obligor],
            "name": [f"Müller & Söhne {number} GmbH" for number in obligor],
            "facility_id": [f"K{number}" for number in range(size)],
            "country": np.where(obligor % 20, "AT", "DE"),
            "nace": codes[obligor * 7 % len(codes)],
            "rating": obligor % 7 + 1,
            **{name: rng.lognormal(13, 1.2, size).round(2) for name in AMOUNTS},
            "pd": rng.uniform(0, 0.05, size).round(4),
            "lgd": rng.uniform(0.2, 0.8, size).round(2),
            "defaulted": (obligor % 50 == 0).astype(int),
        }
    )


def write_plain(frame: pd.DataFrame, path: Path) -> None:
    frame.to_csv(path, index=False)


def write_german(frame: pd.DataFrame, path: Path) -> None:
    grouped = {name: [f"{v:,.2f}".translate(SWAP_MARKS) for v in frame[name]] for name in AMOUNTS}
    frame.assign(**grouped).to_csv(
        path, sep=";", decimal=",", encoding="cp1252", lineterminator="\r\n", index=False
    )


def write_anacredit(frame: pd.DataFrame, path: Path) -> None:
    """All ten datasets. Every second loan has a protection, and every twentieth two debtors."""
    loans = pd.DataFrame(
        {"CNTRCT_ID": "C" + frame["facility_id"], "INSTRMNT_ID": frame["facility_id"]}
    )
    debtors = loans.assign(ENTTY_ID=frame["obligor_id"])
    partners = debtors.assign(ENTTY_ID=np.roll(frame["obligor_id"], 1))[::20]
    partners = partners[partners["ENTTY_ID"] != frame["obligor_id"][::20]]
    joint = pd.concat([debtors.loc[partners.index], partners])
    secured = frame[::2]
    protections = pd.DataFrame({"PRTCTN_ID": "P" + secured["facility_id"]})
    obligors = frame.drop_duplicates("obligor_id")
    parties = pd.DataFrame({"ENTTY_ID": obligors["obligor_id"]})
    matures = np.datetime64("2025-07-01") + (frame["exposure"] % 7000).to_numpy(int)
    datasets = {
        "financial": loans.assign(
            OTSTNDNG_NMNL_AMNT=frame["exposure"],
            OFF_BLNC_SHT_AMNT=frame["undrawn"],
            TRNSFRRD_AMNT=0,
            ANNLSD_AGRD_RT=frame["pd"],
            DFLT_STTS="NOT_APPL",
        ),
        "instrument": loans.assign(TYP_INSTRMNT=1004, DT_LGL_FNL_MTRTY=matures, SBRDNTD_DBT=2),
        "accounting": loans.assign(
            ACCMLTD_IMPRMNT=(frame["exposure"] * frame["pd"]).round(2), PRVSNS_OFF_BLNC_SHT=0
        ),
        "roles": pd.concat(
            [
                pd.concat([debtors, partners]).assign(ENTTY_RL=2),
                *(loans.assign(ENTTY_ID="BANK", ENTTY_RL=role) for role in (1, 7)),
            ]
        ),
        "joint": joint.assign(JNT_LBLTY_AMNT=frame["exposure"][joint.index].to_numpy()),
        "allocations": loans[::2].join(protections).assign(PRTCTN_ALLCTD_VL=secured["collateral"]),
        "protections": protections.assign(PRTCTN_VL=secured["collateral"]),
        "defaults": parties.assign(DFLT_STTS=14 + 5 * obligors["defaulted"]),
        "risks": parties.assign(PD=obligors["pd"]),
        "counterparties": parties.assign(
            NM_ENTTY=obligors["name"], CNTRY=obligors["country"], ECNMC_ACTVTY=obligors["nace"]
        ),
    }
    (folder := path.with_suffix("")).mkdir()
    for name, records in datasets.items():
        scoped = records.assign(DT_RFRNC=str(QUARTER.reporting_date), OBSRVD_AGNT_ID="BANK")
        scoped.to_csv(folder / f"{name}.csv", index=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=2_000_000)
    parser.add_argument("--files", type=int, default=850)
    options = parser.parse_args()
    # One bank has a tenth of all rows, and most are small.
    weights = np.random.default_rng(1).lognormal(0, 1.3, options.files - 1)
    sizes = [options.rows // 10, *np.ceil(0.9 * options.rows * weights / weights.sum()).astype(int)]
    dialects = {
        "plain CSV": (write_plain, {}),
        "German CSV": (write_german, {"sep": ";", "encoding": "cp1252"}),
        "AnaCredit": (write_anacredit, {}),
    }
    print(f"{sum(sizes):,} rows in {len(sizes)} files, CPU-seconds")
    print(f"{'':12}{'read and check':>16}{'pandas.read_csv':>17}{'ratio':>7}")
    for label, (write, dialect) in dialects.items():
        with tempfile.TemporaryDirectory() as folder:
            register = Path(folder, str(QUARTER), "register")
            register.mkdir(parents=True)
            rng = np.random.default_rng(2)
            for bank, size in enumerate(sizes):
                write(extract(size, rng), register / f"{bank:05}.csv")
            files, _ = discover(Path(folder), QUARTER)
            settings = Settings()
            start = time.process_time()
            used = sum(read_source(file, settings, QUARTER).rows_used for file in files)
            middle = time.process_time()
            for path in (path for file in files for path in file.paths):
                pd.read_csv(path, dtype=str, **dialect)
            ours, theirs = middle - start, time.process_time() - middle
        if used != sum(sizes):
            raise SystemExit(f"Only {used:,} rows were used.")
        print(f"{label:12}{ours:16.1f}{theirs:17.1f}{ours / theirs:7.1f}")


if __name__ == "__main__":
    main()
