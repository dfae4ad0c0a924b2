"""Example data sets."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..base.checks import require
from .bands import band
from .downloads import Remote, locate
from .reading import read_quietly

CESAREAN = Remote(
    "https://raw.githubusercontent.com/cran/ATbounds/"
    "c93a883c60cc50035bc74c58c5926c1f7d2d964a/data/EFM.rda",
    "588eb5fc21c8f7793e718f0e1cec9bf4c01b8ed3809e6fc0eefcbca7b6a516d0",
)
CARDIOTOXICITY = Remote(
    "https://raw.githubusercontent.com/manueleleonelli/bayesian_stagedtrees/"
    "f1bc7f941d267c10d27e36c062caa8cb142743d5/BC_cardiotox_clinical_variables.csv",
    "3f6e58cacfda5fbbf2998b9e7f599247ce2a19af17df577ed33c408929a3df53",
)
NHEFS_CONFOUNDERS = (
    *("sex", "race", "age", "education", "smokeintensity"),
    *("smokeyrs", "exercise", "active", "wt71"),
)


def _credited(frame: pd.DataFrame, credit: str, order: list[str], **question: Any) -> pd.DataFrame:
    """Attach the credit, and the question with which the Studio opens."""
    frame = frame.reset_index(drop=True)
    frame.attrs["credit"] = credit
    frame.attrs["question"] = {
        "order": order,
        "treatment": order[-2],
        "outcome": order[-1],
        **question,
    }
    return frame


def kidney_stones() -> pd.DataFrame:
    """Return 700 kidney stone operations that show Simpson's paradox. Built in.

    Open surgery succeeds more often for small stones and for large ones, yet less often
    overall, because it was given the large ones. The counts are from Charig et al. (1986).

    Returns
    -------
    DataFrame
        `stone_size` (small, large), `treatment` (percutaneous, open surgery) and `success`
        (no, yes).
    """
    published = [
        ("small", "open surgery", 81, 87),
        ("large", "open surgery", 192, 263),
        ("small", "percutaneous", 234, 270),
        ("large", "percutaneous", 55, 80),
    ]
    rows = [
        (size, treatment, "yes" if patient < successes else "no")
        for size, treatment, successes, patients in published
        for patient in range(patients)
    ]
    levels = {
        "stone_size": ["small", "large"],
        "treatment": ["percutaneous", "open surgery"],
        "success": ["no", "yes"],
    }
    frame = pd.DataFrame(rows, columns=list(levels))
    frame = frame.astype({name: pd.CategoricalDtype(labels) for name, labels in levels.items()})
    return _credited(frame, "Charig et al. 1986", list(levels), treated="open surgery")


def nhefs(raw: bool = False) -> pd.DataFrame:
    """Return 1,629 smokers from the NHANES I Epidemiologic Followup Study.

    The study is by the US National Center for Health Statistics. The table comes through the
    `causaldata` package, which the ``nhefs`` extra installs.

    Parameters
    ----------
    raw : bool
        Give the study's own columns and codes instead, for the 1,566 people whom Hernán and
        Robins analyse. The treatment is then `qsmk`, and their nine confounders are `sex`,
        `race`, `age`, `education`, `smokeintensity`, `smokeyrs`, `exercise`, `active`, `wt71`.

    Returns
    -------
    DataFrame
        At baseline in 1971: `sex`, `age` in bands, `race`, `education`, `exercise` and
        `smoking` in bands of cigarettes a day. Then `quit_smoking` by 1982, and `death` by
        1992. Last, the continuous `age_years` and `weight_kg`.
    """
    # Importing causaldata loads statsmodels, which takes seconds and is not needed.
    spec = find_spec("causaldata") or require("causaldata", "nhefs", "The NHEFS data").__spec__
    assert spec is not None
    folder = Path(str(spec.origin)).parent
    credit = "US National Center for Health Statistics; through causaldata (MIT)"
    if raw:
        whole = read_quietly(folder / "nhefs_complete" / "nhefs_complete.dta")[0]
        whole.attrs["credit"] = credit
        whole.attrs["question"] = {
            "treatment": "qsmk",
            "outcome": "death",
            "confounders": list(NHEFS_CONFOUNDERS),
        }
        return whole
    study = read_quietly(folder / "nhefs" / "nhefs.dta")[0]

    def labelled(column: str, *labels: str, first: int = 0) -> pd.Categorical:
        return pd.Categorical.from_codes(study[column].astype(int) - first, labels)

    schooling = ("8th grade or less", "some high school", "high school", "some college", "college")
    frame = pd.DataFrame(
        {
            "sex": labelled("sex", "male", "female"),
            "age": band(study["age"], [40, 55]),
            "race": labelled("race", "white", "black or other"),
            "education": labelled("education", *schooling, first=1),
            "exercise": labelled("exercise", "much", "moderate", "little or none"),
            "smoking": band(study["smokeintensity"], [20]),
            "quit_smoking": labelled("qsmk", "no", "yes"),
            "death": labelled("death", "no", "yes"),
            "age_years": study["age"].astype(int),
            "weight_kg": study["wt71"].astype(float).round(2),
        }
    )
    return _credited(frame, credit, ["sex", "age", "smoking", "quit_smoking", "death"])


def cesarean() -> pd.DataFrame:
    """Return 14,484 deliveries at Beth Israel Hospital, 1970–75.

    From Neutra, Greenland and Friedman (1980) and Richardson, Robins and Wang (2017), as filed
    in the R package ATbounds (GPL-3). The file is read from the folder that
    ``STAGEWIDGETS_DATA`` names, or else downloaded once.

    Returns
    -------
    DataFrame
        0/1 columns `nullipar`, `breech`, `arrest`, `monitor` (the treatment, electronic fetal
        monitoring) and `cesarean` (the outcome), and `year` from 0 to 5.
    """
    frame = read_quietly(locate(CESAREAN))[0]
    order = ["nullipar", "breech", "arrest", "monitor", "cesarean"]
    return _credited(
        frame[[*order, "year"]].astype("int64"),
        "Neutra, Greenland and Friedman 1980; Richardson, Robins and Wang 2017; "
        "file from the R package ATbounds (GPL-3)",
        order,
    )


def cardiotoxicity(complete: bool = True) -> pd.DataFrame:
    """Return breast cancer patients from A Coruña (Piñeiro-Lamas et al. 2023).

    The file is read from the folder that ``STAGEWIDGETS_DATA`` names, or else downloaded once.

    Parameters
    ----------
    complete : bool
        Keep only the 474 complete rows, as the paper does, rather than all 531.

    Returns
    -------
    DataFrame
        0/1 columns `PT` (any earlier therapy), `DL` (dyslipidaemia), `HTA` (hypertension),
        `AC` (the treatment, anthracyclines) and `CTRCD` (the outcome, cardiac dysfunction), and
        the continuous `age`, `BMI`, `heart_rate` and `LVEF`.
    """
    raw = read_quietly(locate(CARDIOTOXICITY))[0].astype(float)
    earlier = raw[["ACprev", "antiHER2prev", "RTprev"]]
    raw["PT"] = np.where((earlier == 1).any(axis=1), 1, earlier.sum(axis=1, skipna=False))
    raw["BMI"] = raw["weight"] / (raw["height"] / 100) ** 2
    factors = ["PT", "DL", "HTA", "AC", "CTRCD"]
    covariates = ["age", "BMI", "heart_rate", "LVEF"]
    frame = raw[factors + covariates]
    frame = frame.dropna() if complete else frame
    types = dict.fromkeys(factors, "int64" if complete else "Int64")
    return _credited(
        frame.astype(types), "Piñeiro-Lamas et al. 2023", factors, covariates=covariates
    )
