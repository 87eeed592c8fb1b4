"""The summary of a fitted crack-growth detail."""

import numpy as np

from crackfall.decisions.calibration import CalibrationResult
from crackfall.report.inputs import input_text
from crackfall.report.summary import Column, Summary, Table


def describe(result: CalibrationResult) -> Summary:
    C = result.detail["C"]
    with np.errstate(invalid="ignore"):
        gaps = result.paris_betas - result.sn_betas
    worst = np.abs(gaps[np.abs(result.sn_betas) < 5.5]).max(initial=0)
    table = Table(
        "betas",
        "β of the hot spot's own break by each time: from new, intact and uninspected",
        [
            Column(f"Time ({result.time_unit})", ".4g"),
            *(Column(header, ".2f") for header in ("S-N detail", "Fitted detail")),
            Column("Difference", "+.2f"),
        ],
        np.column_stack([result.times, result.sn_betas, result.paris_betas, gaps]).tolist(),
        shown=len(result.times),
    )
    return Summary(
        f"At hot spot {result.hot_spot}, a lognormal C with a mean of {C['mean']:.3g} and a c.o.v. "
        f"of {C['cov']:.2f} follows the S-N detail's β within {worst:.2f}, wherever that is "
        "below 5.5.",
        [(key, input_text(value)) for key, value in result.to_dict()["detail"].items()],
        [table],
        [
            "The fit holds for this hot spot's stresses. It replaces sn, sn_factor and miner, "
            "whose correlations it does not carry over. The S-N detail can be inspected "
            "without it."
        ],
    )
