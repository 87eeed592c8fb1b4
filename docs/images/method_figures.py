"""Draws the figure of each page in docs/methods into methods/, beside this script.

With arguments, it draws only the pages that they name, such as `form sizing`.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import integrate, stats
from scipy.special import ndtr, ndtri

import crackfall as cf

BLUE, RED, GREEN, GREY = "#1f5fa8", "#c2402a", "#2e7d4f", "#707070"
STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # Text stays text, which keeps the files small.
    "svg.hashsalt": "crackfall",  # The same ids in every run.
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.prop_cycle": f"cycler(color={[BLUE, RED, GREEN, GREY]})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "legend.frameon": False,
    "legend.fontsize": 9,
}


def chart(figure: Figure, x: str, y: str, place: int = 111, **settings: Any) -> Axes:
    axes: Axes = figure.add_subplot(place, xlabel=x, ylabel=y, **settings)
    return axes


def paris_integral(start: Any, end: Any) -> Any:
    """For m = 3 and Y = 1.12."""
    return 2 * (start**-0.5 - end**-0.5) / (1.12 * np.sqrt(np.pi)) ** 3


def crack_growth(figure: Figure) -> None:
    axes = chart(figure, "Million cycles", "Crack size, mm", yscale="log")
    C, critical, sizes = 2.5e-13, 20.0, np.geomspace([0.4, 0.2, 0.1], 20, 200).T
    damages = paris_integral(sizes[:, :1], sizes) / C
    resistances = np.append(0, damages[:, -1])
    ranges = 80.0 * 3 / np.array([3, 2, 1])
    breaks = np.append(0, np.cumsum(np.diff(resistances) / ranges**3)) / 1e6
    for number, (own, size) in enumerate(zip(damages, sizes, strict=True), start=1):
        axes.plot(np.interp(own, resistances, breaks), size, label=f"Bar {number}")
    axes.axhline(critical, color=GREY, linestyle=":", label="Critical size")
    axes.axvline(breaks[1], color=GREY, linewidth=0.6)
    axes.axvline(breaks[2], color=GREY, linewidth=0.6)
    axes.legend(loc=(0.03, 0.5))


def sn_damage(figure: Figure) -> None:
    axes = chart(figure, "Cycles N", "Stress range, MPa", 121, xscale="log", yscale="log")
    knee = 71 * (2 / 5) ** (1 / 3)
    cutoff = knee * (5 / 100) ** (1 / 5)
    cycles, ranges = np.array([1e5, 5e6, 1e8, 1e9]), [71 * 20 ** (1 / 3), knee, cutoff, cutoff]
    axes.plot(cycles, ranges, label="Design curve")
    axes.plot(cycles * 10**0.4, ranges, "--", label="Median life")
    axes.set_yticks([30, 50, 100, 200], ["30", "50", "100", "200"])
    axes.minorticks_off()
    axes.legend()
    axes = chart(figure, "Share of the life used, d", "Crack size, mm", 122)
    sizes = np.geomspace(0.15, 20, 80)
    axes.plot(paris_integral(0.15, sizes) / paris_integral(0.15, 20), sizes)


def tubular_scfs(figure: Figure) -> None:
    factors = cf.tubular_scfs("T", chord=(480, 20), brace=(240, 10), angle=90, chord_length=3840)
    angles = np.arange(0, 181, 45)
    cosine, sine = np.cos(np.radians(angles)), np.sin(np.radians(angles))
    for place, (side, own) in enumerate(factors.items(), start=121):
        axes = chart(figure, "Angle from the crown, degrees", "Factor on nominal stress", place)
        axial = own["axial_crown"] * cosine**2 + own["axial_saddle"] * sine**2
        axes.plot(angles, axial, "o-", label="Axial")
        axes.plot(angles, own["in_plane"] * cosine, "s-", label="In-plane")
        axes.plot(angles, own["out_of_plane"] * sine, "^-", label="Out-of-plane")
        axes.set(title=f"{side.capitalize()} toe", xticks=angles, ylim=(-4, 7))
    axes.legend(loc="lower left", labelspacing=0.2)


def capacity(figure: Figure) -> None:
    axes = chart(figure, "Capacity, as a multiple of the load", "Collapses a year", yscale="log")
    spread = 0.5 * 0.32 * np.sqrt(6) / np.pi
    annual_max = stats.gumbel_r(0.5 - np.euler_gamma * spread, spread)
    multiples = np.linspace(0.8, 2.4, 30)
    axes.plot(multiples, -annual_max.logcdf(multiples))
    for name, multiple in ("Intact", 2.0), ("A quarter of the capacity lost", 1.5):
        rate = -annual_max.logcdf(multiple)
        axes.plot(multiple, rate, "o", color=RED)
        axes.annotate(f"{name}: {rate:.1e}", (multiple, rate), (8, 4), textcoords="offset points")


def monte_carlo(figure: Figure) -> None:
    axes = chart(figure, "Samples", "pf in 2,000 hours", xscale="log")
    model, counts = cf.example("daniels"), np.geomspace(1e3, 1e6, 13).astype(int)
    results = [cf.monte_carlo(model, int(count)) for count in counts]
    lower, upper = np.array([result.interval for result in results]).T
    axes.fill_between(counts, lower, upper, alpha=0.2, label="95% confidence interval")
    axes.plot(counts, [result.pf for result in results], "o-", label="Estimate")
    axes.legend()


def conditional_sampling(figure: Figure) -> None:
    """A sketch in one variable: a lognormal life, with a median of 100 years."""
    axes = chart(figure, "Time, years", "Probability of a break by then", xscale="log")
    generator, u = np.random.default_rng(0), np.linspace(-6, 3, 60)
    axes.semilogy(100 * np.exp(u / 2), ndtr(u), color=GREY, label="Exact")
    candidates = -6 + (np.arange(24) + generator.random()) * 9 / 24
    plain = np.sort(generator.standard_normal(24))
    for name, points, weights in (
        ("24 weighted candidates", candidates, stats.norm.pdf(candidates)),
        ("24 plain samples", plain, np.ones(24)),
    ):
        shares = np.cumsum(weights) / weights.sum()
        axes.step(100 * np.exp(points / 2), shares, ".-", where="post", label=name)
    axes.legend(loc="lower right")


def parabola(u1: Any, u2: Any) -> Any:
    """A limit-state function with two design points."""
    return 5 - u2 - (u1 - 0.1) ** 2 / 2


def in_standard_space(limit_state: Callable[[Any, Any], Any]) -> cf.Problem:
    return cf.Problem({"u1": cf.Normal(0, 1), "u2": cf.Normal(0, 1)}, limit_state)


def importance_sampling(figure: Figure) -> None:
    generator, u1 = np.random.default_rng(0), np.linspace(-6, 6, 50)
    left, right = (
        chart(figure, "u₁", "u₂", place, title=title, xlim=(-6, 6), ylim=(-4, 6), aspect=1)
        for place, title in ((121, "Importance sampling"), (122, "Subset simulation"))
    )
    for point in cf.form(in_standard_space(parabola)).design_points:
        left.plot(*(point.u + generator.standard_normal((50, 2))).T, ".", color=BLUE, markersize=3)
        left.plot(*point.u, "*", color=RED, markersize=11)
    # Each level is drawn by rejection, which gives the distribution that the chains sample.
    points = generator.standard_normal((200_000, 2))
    for colour in GREY, GREEN, BLUE:
        right.plot(*points[:45].T, ".", color=colour, markersize=3)
        level = np.quantile(g := parabola(*points.T), 0.1)
        points = points[g < level]
        if level > 0:
            right.plot(u1, parabola(u1, level), "--", color=colour, linewidth=0.8)
    for axes in left, right:
        axes.fill_between(u1, parabola(u1, 0), 6, color=RED, alpha=0.12)
        axes.text(5.7, 5, "Failure", color=RED, horizontalalignment="right")


def form(figure: Figure) -> None:
    def surface(u1: Any) -> Any:
        return 1 + 3 * np.exp(-u1 / 1.5)

    axes = chart(figure, "u₁", "u₂", xlim=(-1.5, 6), ylim=(-0.4, 4), aspect=1)
    result = cf.sorm(in_standard_space(lambda u1, u2: surface(u1) - u2))
    point, u1, along = result.design_points[0].u, np.linspace(-1, 6, 60), np.linspace(-4, 4, 60)
    alpha = point / np.linalg.norm(point)
    plane = point + np.outer(along, [alpha[1], -alpha[0]])
    bent = plane + np.outer(result.curvatures[0] * along**2 / 2, alpha)
    axes.fill_between(u1, surface(u1), 6, color=RED, alpha=0.12)
    axes.plot(u1, surface(u1), color=RED, label="Limit-state surface")
    axes.plot(*plane.T, "--", color=BLUE, label=f"FORM: pf = {result.pf_form:.4f}")
    axes.plot(*bent.T, "-.", color=GREEN, label=f"SORM: pf = {result.pf:.4f}")
    axes.plot([0, point[0]], [0, point[1]], "o-", color="black")
    axes.annotate("β", tuple(point / 2), (-12, 4), textcoords="offset points")
    axes.annotate("Design point", tuple(point), (6, 8), textcoords="offset points")
    figure.legend(loc="outside right upper")


def selective_search(figure: Figure) -> None:
    axes = chart(figure, "Members, in the order in which they break", "Share of pf, %")
    result = cf.selective_search(cf.example("daniels"))
    names = ["–".join(sequence.members) for sequence in result.sequences[:9]]
    shares = [100 * sequence.probability / result.total_pf for sequence in result.sequences[:9]]
    axes.bar(names, shares, label="Each sequence")
    axes.plot(names, np.cumsum(shares), "o-", color=RED, label="Coverage so far")
    axes.legend(loc="center right")


def branch_and_bound(figure: Figure) -> None:
    axes = chart(figure, "Structural analyses", "pf in 2,000 hours", ylim=(0, 0.06))
    history = cf.branch_and_bound(cf.example("daniels")).history
    analyses = [row.analyses for row in history]
    axes.step(analyses, [row.upper for row in history], where="post", label="Upper bound")
    axes.step(analyses, [row.lower for row in history], where="post", label="Lower bound")
    axes.legend()


def life_curve(figure: Figure) -> None:
    axes = chart(
        figure, "Time, hours", "Probability by then", xscale="log", yscale="log", ylim=(1e-8, 1.5)
    )
    result = cf.life_curve(cf.example("daniels"))
    axes.plot(result.times, result.pfs, label="Collapse, sampled")
    axes.plot(result.times, result.first_order_pfs, "--", label="Collapse, by MO-FORM")
    axes.plot(result.times, result.first_break_pfs, ":", label="First break")
    axes.legend(loc="lower right")


def annual_probability(figure: Figure) -> None:
    axes = chart(figure, "End of the year, counted from new", "Annual β")
    model, target = cf.example("pratt60-sn"), 2.9
    result = cf.assess(model, target_beta=target)
    limits = -ndtri(result.annual_intervals).T
    axes.fill_between(result.years, *limits, alpha=0.2, label="95% confidence interval")
    axes.plot(result.years, result.annual_betas, ".-", label="Given survival so far")
    axes.axhline(target, color=RED, linestyle="--", label="Target")
    if result.age and result.remaining_life:
        end = result.age + result.remaining_life
        axes.axvspan(result.age, end, color=GREEN, alpha=0.1, label="Remaining life")
    axes.locator_params("x", integer=True, steps=[1, 5, 10])
    figure.legend(loc="outside right upper")


def updating(figure: Figure) -> None:
    sizes = np.geomspace(0.03, 30, 120)
    missed, prior = 1 / (1 + (sizes / 0.4) ** 1.43), stats.norm.pdf(np.log(sizes), np.log(0.8))
    axes = chart(figure, "Crack size, mm", "Probability of detection", 121, xscale="log")
    axes.plot(sizes, 1 - missed)
    axes = chart(figure, "Crack size, mm", "Density of ln(size)", 122, xscale="log", ylim=(0, 0.7))
    for name, likelihood in ("Before", 1), ("Nothing found", missed), ("Found", 1 - missed):
        density = prior * likelihood
        axes.plot(sizes, density / integrate.trapezoid(density, np.log(sizes)), label=name)
    axes.legend(loc="upper right", labelspacing=0.2)


def sizing(figure: Figure) -> None:
    axes = chart(figure, "Total area, mm²", "pf in 2,000 hours", yscale="log")
    result = cf.optimize(cf.example("daniels-design"), trade_off=True)
    front = np.array([(design.objective, design.pf) for design in result.trade_off])
    axes.plot(*front.T, ".-", label="Lightest design found for each pf")
    axes.axhline(result.constraints[0].limit, color=RED, linestyle="--", label="Limit")
    axes.plot(result.objective, result.pf, "o", color=RED, label="Sized design")
    axes.legend(loc="lower left")


def compounding(figure: Figure) -> None:
    """Equally correlated components, whose exact pf is an integral over their common part."""
    rho, counts, common = 0.5, [2, 3, 5, 10, 20, 50], np.linspace(-10, 10, 2001)
    for place, (kind, beta) in enumerate([("series", 3.0), ("parallel", 1.5)], start=121):
        axes = chart(figure, "Components", "β of the system", place, xscale="log")
        one = ndtr((-beta - np.sqrt(rho) * common) / np.sqrt(1 - rho))
        exact, compounded = [], []
        for count in counts:
            given = 1 - (1 - one) ** count if kind == "series" else one**count
            exact.append(-ndtri(integrate.trapezoid(given * stats.norm.pdf(common), common)))
            correlation = rho + (1 - rho) * np.eye(count)
            result = cf.system_probability([beta] * count, correlation, kind, check=False)
            compounded.append(result.beta)
        axes.plot(counts, exact, label="Exact")
        axes.plot(counts, compounded, "o", label="SCM")
        axes.set_xticks(counts, map(str, counts))
        axes.minorticks_off()
        axes.set_title(f"{kind.capitalize()}, each with β = {beta:g}")
    axes.legend()


FIGURES = {
    draw.__name__.replace("_", "-"): draw
    for draw in (
        crack_growth,
        sn_damage,
        tubular_scfs,
        capacity,
        monte_carlo,
        conditional_sampling,
        importance_sampling,
        form,
        selective_search,
        branch_and_bound,
        life_curve,
        annual_probability,
        updating,
        sizing,
        compounding,
    )
}

if __name__ == "__main__":
    for page in sys.argv[1:] or FIGURES:
        with mpl.rc_context(STYLE):
            figure = Figure((6.6, 2.8), layout="constrained")
            FIGURES[page](figure)
            path = Path(__file__).with_name("methods") / f"{page}.svg"
            figure.savefig(path, metadata={"Date": None, "Creator": None})
