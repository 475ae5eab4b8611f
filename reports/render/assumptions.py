"""A run's assumptions in words, from its settings."""

from .pages import Page


def assumptions(page: Page) -> list[tuple[str, str]]:
    """Pairs of subject and sentences."""
    t, f, settings = page.t, page.f, page.settings
    credit, reserves = settings.credit, settings.reserves

    def said(key: str, when: object = True, **values: object) -> str:
        return t(f"assumption.{key}", **values) if when else ""

    subjects = {
        "model": [
            said("dependence", model=t.name("model", credit.model)),
            said(f"variances_{credit.variance_estimate}"),
            said("variances_given", credit.variances, n=len(credit.variances)),
            said("rates_given", credit.rates),
            said("covariance", credit.covariance is not None, c=f.plain(credit.covariance or 0)),
            said("own", credit.idiosyncratic_share, share=f.level(credit.idiosyncratic_share)),
            said("macro", credit.macro_share, share=f.level(credit.macro_share)),
        ],
        "loans": [
            said(
                "exposure",
                ccf=f.level(credit.ccf),
                lgd=f.level(credit.default_lgd),
                small=f.level(credit.small_loan_lgd),
            ),
            said("random_lgd", credit.lgd),
            said(f"pd_{credit.obligor_pd}"),
            said("scaled_pd", credit.scale_pd_by_sector),
            said("kmv_pds", settings.challengers.kmv_pds),
            said("groups", credit.join_groups),
            said("defaulted_in" if settings.defaulted.headline else "defaulted_out"),
        ],
        "other_risks": [
            said(
                "market",
                window=f.number(settings.market.window_days),
                horizon=f.number(settings.market.horizon_days),
            ),
            said("operational", charge=operational_charge(page)),
            said("sum"),
        ],
        "light": [
            said(
                "thresholds",
                level=f.level(reserves.utilisation_level),
                rung=t.name("rung_in_text", reserves.utilisation_rung),
                amber=f.level(reserves.amber),
                red=f.level(reserves.red),
            )
        ],
    }
    return [(said(name), " ".join(filter(None, parts))) for name, parts in subjects.items()]


def operational_charge(page: Page) -> str:
    """How the operational charge is found, in words."""
    operational = page.run.settings.operational
    return page.t(f"charge.{operational.method}", share=page.f.level(operational.income_share))
