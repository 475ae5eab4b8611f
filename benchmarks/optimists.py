"""How often a planted optimist is found, and how often an honest bank is accused.

    python benchmarks/optimists.py [--systems 500] [--seed 1]

Each synthetic system has 25 banks of very different size. Most shared borrowers have two lenders,
and loan sizes are heavy-tailed. An honest bank sees each true PD with a log error whose deviation
is its own, between 0.3 and 0.9. It is a little off as a whole, by a log deviation of 0.15, and
rounds to its own scale of 7 to 20 grades. One bank then divides its PDs by 2, 3 or 10.
In a last trial the largest bank multiplies its PDs by 4, and all others are honest.
"""

import argparse

import numpy as np
import pandas as pd

from tragkraft.data.settings.supervision import PeerSettings
from tragkraft.engine.arrays import Floats, Ints
from tragkraft.engine.peers import compare_pds
from tragkraft.transforms.benchmark.peers import judge_pds, judge_shares

BANKS, DIVISORS = 25, (2, 3, 10)
OPTIONS = PeerSettings()
SHARED = [OPTIONS.least_borrowers, 30, 100, 300, np.inf]


def honest_system(rng: np.random.Generator) -> tuple[Ints, Ints, Floats, Floats]:
    """The bank, borrower, PD and net exposure of each loan."""
    borrowers = int(rng.integers(300, 3000))
    size = 1 / np.arange(1, BANKS + 1)
    borrower = np.repeat(np.arange(borrowers), 1 + rng.geometric(0.6, borrowers))
    cells = borrower * BANKS + rng.choice(BANKS, len(borrower), p=size / size.sum())
    borrower, bank = np.divmod(np.unique(cells), BANKS)
    true = np.log(0.006) + 1.2 * rng.standard_normal(borrowers)
    noise, level = rng.uniform(0.3, 0.9, BANKS), rng.normal(0, 0.15, BANKS)
    seen = true[borrower] + level[bank] + noise[bank] * rng.standard_normal(len(bank))
    best, worst = np.log([0.0003, 0.25])
    notch = ((worst - best) / (rng.integers(7, 21, BANKS) - 1))[bank]
    graded = best + notch * np.rint((np.clip(seen, best, worst) - best) / notch)
    net = (1 + rng.pareto(1.5, borrowers))[borrower] * rng.lognormal(0, 0.7, len(bank))
    return bank, borrower, np.exp(graded), net


def pd_trials(rng: np.random.Generator) -> pd.DataFrame:
    """Each bank's verdict in one system, without an optimist and with each kind."""
    bank, borrower, probability, net = honest_system(rng)
    planted, verdicts = rng.integers(BANKS), []
    for divisor in (1, *DIVISORS):
        divisors = np.where(np.arange(BANKS) == planted, divisor, 1)
        reported = probability / divisors[bank]
        found = compare_pds(bank, borrower, reported, net, BANKS, OPTIONS.confidence)
        verdicts.append(pd.DataFrame(judge_pds(found, OPTIONS)).assign(divisor=divisors))
    gloomy = np.where(bank == 0, 4 * probability, probability)
    found = compare_pds(bank, borrower, gloomy, net, BANKS, OPTIONS.confidence)
    return pd.concat([*verdicts, pd.DataFrame(judge_pds(found, OPTIONS))[1:]])


def share_trials(rng: np.random.Generator) -> pd.DataFrame:
    """Honest covers and LGDs scatter around 40% by 10 points. One bank's loss is divided."""
    group, rows = rng.integers(3, size=BANKS), []
    for name in ("cover", "lgd"):
        honest = rng.beta(9.2, 13.8, BANKS)
        for divisor in (1, *DIVISORS):
            divisors = np.where(np.arange(BANKS) == 0, divisor, 1)
            own = honest / divisors if name == "lgd" else 1 - (1 - honest) / divisors
            accused = judge_shares(name, own, group, OPTIONS)[f"{name}_optimistic"]
            rows.append(pd.DataFrame({"compared": name, "divisor": divisors, "accused": accused}))
    return pd.concat(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--systems", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    banks = pd.concat((pd_trials(rng) for _ in range(options.systems)), ignore_index=True)
    banks = banks[banks.peer_pd_ratio.notna()]
    banks["shared borrowers"] = pd.cut(banks.peer_pd_borrowers, SHARED, right=False).astype(str)
    shares = pd.concat((share_trials(rng) for _ in range(options.systems)), ignore_index=True)
    beside = banks.pd_optimistic[banks.divisor.isna()].mean()
    print(f"Honest banks that are called optimistic beside one large pessimist: {beside:.1%}")
    print("The share of banks called optimistic. Divisor 1 is an honest bank.")
    for table in (
        banks.pivot_table("pd_optimistic", "shared borrowers", "divisor", margins=True),
        shares.pivot_table("accused", "compared", "divisor"),
    ):
        print(table.map("{:.1%}".format), end="\n\n")


if __name__ == "__main__":
    main()
