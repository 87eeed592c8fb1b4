"""The summary of a system event."""

from crackfall.probability.index import pf_of
from crackfall.reliability.systems.result import SystemResult
from crackfall.reliability.systems.system_form import SystemFormResult
from crackfall.report.describe import common
from crackfall.report.summary import Column, Summary, Table, probability


def component_names(result: SystemResult) -> list[str]:
    if isinstance(result, SystemFormResult):
        return list(result.components)
    return [str(index) for index in range(len(result.component_beta))]


def describe(result: SystemResult) -> Summary:
    rows = zip(
        component_names(result),
        result.component_beta.tolist(),
        result.sensitivity.tolist(),
        strict=True,
    )
    components = Table(
        "components",
        "Components, the one to strengthen first",
        [
            Column("Component"),
            Column("β", ".3f"),
            Column("Φ(-β)", ".2e", "<1e-300"),
            Column("∂pf/∂β", ".2e"),
        ],
        [[n, beta, pf_of(beta), slope] for n, beta, slope in sorted(rows, key=lambda row: row[2])],
    )
    tables, facts, headline = [components], common.facts(result), common.headline(result)
    if result.interval is None or result.pf == 0:
        headline = common.approximate_headline(result, "Approximately")
    planes = ""
    if isinstance(result, SystemFormResult):
        headline, planes = common.approximate_headline(result, "To first order"), " of the planes"
        facts[1] = (facts[1][0] + planes, facts[1][1])
        slopes = result.pf_sensitivity
        tables.append(
            Table(
                "variables",
                "Sensitivities to the variables",
                [Column("Variable"), Column("∂pf/∂mean", ".2e"), Column("∂pf/∂std", ".2e")],
                [[name, slope, slopes.std[name]] for name, slope in slopes.mean.items()],
            )
        )
    if result.bounds is not None:
        span = " to ".join(map(probability, result.bounds))
        facts.insert(2, (f"Ditlevsen's bounds{planes}", span))
    if result.sensitivity_cov is not None:
        facts.insert(-2, ("c.o.v. of the sensitivities", f"{result.sensitivity_cov:.2%}"))
    return Summary(headline, facts, tables, common.notes(result))
