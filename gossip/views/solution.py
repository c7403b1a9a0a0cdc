"""A solved linear system, as a figure and as lines for the terminal."""

from typing import Any

import numpy as np

from gossip.core.errors import counted
from gossip.sda.solution import Solution
from gossip.sda.theory import SystemTheory
from gossip.views import style
from gossip.views.style import loggable
from gossip.views.summaries import Summary
from gossip.views.words import number, rho_in_words

_PANELS = {
    "residual": ("Residual", r"$\|Ax - b\|$, relative"),
    "error": ("Error", r"squared distance to the limit, relative"),
    "duality_gap": ("Duality gap", r"$|P(x) - D(y)|$"),
}


def plot_solution(solution: Solution, *, on_screen: bool = True) -> Any:
    """A panel for each of the residual, the error and the duality gap that the trace holds."""
    names = [name for name in _PANELS if name in solution.trace]
    figure = style.new_figure(1.5 + 3.4 * len(names), 3.9, on_screen=on_screen)
    for name, axes in zip(names, figure.subplots(1, len(names), squeeze=False).flat, strict=True):
        _panel(solution, name, axes)
    ending = f"{solution.status} after {counted(solution.steps, 'step')}"
    figure.suptitle(f"{_heading(solution)}: {ending}", fontsize=12, parse_math=False, wrap=True)
    return figure


def _panel(solution: Solution, name: str, axes: Any) -> None:
    trace, theory = solution.trace, solution.theory
    title, quantity = _PANELS[name]
    style.dress(axes, title, "step", quantity)
    measured = loggable(np.abs(trace[name]))
    if name == "duality_gap":
        # After a first step from y = 0 the gap is zero but for rounding.
        measured[(trace["step"] <= 1) & (measured < 1e-9 * trace["primal"])] = np.nan
    if np.isnan(measured).all():
        style.say(axes, "Zero throughout.")
        return
    marker = "o" if np.isfinite(measured).sum() < 3 else None
    axes.semilogy(trace["step"], measured, color=style.BLUE, lw=1, marker=marker, label="this run")
    highest = np.nanmax(measured)
    if theory and f"{name}_bound" in trace:
        bound = loggable(trace[f"{name}_bound"])
        label = "bound on the mean" + ("" if theory.uncertainty is None else ", estimated")
        axes.plot(trace["step"], bound, "--", color=style.VERMILION, label=label)
        highest = np.fmax(highest, bound[0])
    if name == "error" and "expected_error" in trace:
        expected = loggable(trace["expected_error"])
        axes.plot(trace["step"], expected, "-.", color=style.GREEN, label="exact expectation")
    axes.set_ylim(np.nanmin(measured) / 3, highest * 3)
    style.add_legend(axes, loc="best")


def solution_summary(solution: Solution) -> Summary:
    lines = [
        ("status", f"{solution.status}, relative residual {number(solution.residual)}"),
        ("steps", number(solution.steps)),
        ("x", number(solution.x, 8)),
    ]
    if solution.error is not None:
        lines.append(("error", number(solution.error)))
    if solution.theory:
        lines += _theory_lines(solution.theory)
    else:
        lines.append(("rho", "not computed; ask for it with --theory"))
    return Summary(
        f"{_heading(solution)}; seed {solution.settings['seed']}", lines, solution.message
    )


def _theory_lines(theory: SystemTheory) -> list[tuple[str, str]]:
    doubt = "" if theory.uncertainty is None else f" (estimated, ± {number(theory.uncertainty, 2)})"
    lines = [
        ("rank", number(theory.rank)),
        ("rho", rho_in_words(theory.decay) + doubt),
        ("lower bound on rho", number(theory.rho_lower_bound, 9)),
    ]
    if theory.exact_decay is not None:
        lines.append(("exact decay", number(theory.exact_decay, 6)))
    if theory.nonsingular is not None:
        lines.append(("H", "nonsingular" if theory.nonsingular else "singular"))
    return lines


def _heading(solution: Solution) -> str:
    return f"{solution.settings['sketch']} on a {len(solution.y):,} by {len(solution.x):,} system"
