"""A solved linear system, as a figure and as lines for the terminal."""

from typing import TYPE_CHECKING

import numpy as np

from gossip.core.arrays import Flags, Floats
from gossip.core.errors import counted
from gossip.core.words import number
from gossip.sda.solver.solution import Solution
from gossip.sda.theory.analysis import SystemTheory, has_room_for_theory, wants_theory
from gossip.views.figures import style
from gossip.views.figures.style import loggable
from gossip.views.text.summaries import Summary
from gossip.views.text.words import axis_words, rho_in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_TITLES = {
    "residual": "Residual",
    "normal_residual": "Normal equations",
    "error": "Error",
    "duality_gap": "Duality gap",
}
_SIDES_SHOWN = 4


def plot_solution(solution: Solution, *, on_screen: bool = True) -> "Figure":
    """A panel for each of the residuals, the error and the duality gap that the trace holds."""
    names = [name for name in _TITLES if name in solution.trace]
    figure: Figure = style.new_figure(1.5 + 3.4 * len(names), 4.3, on_screen=on_screen)
    for name, axes in zip(names, figure.subplots(1, len(names), squeeze=False).flat, strict=True):
        _panel(solution, name, axes)
    ending = f"{solution.status} after {counted(solution.steps, 'step')}"
    style.add_heading(figure, f"{_heading(solution)}: {ending}")
    return figure


def _panel(solution: Solution, name: str, axes: "Axes") -> None:
    trace, theory = solution.trace, solution.theory
    style.dress(axes, _TITLES[name], axis_words("step"), axis_words(name))
    if name == "residual" and solution.normal_residual is not None:
        _residual_left(solution, axes)
        return
    measured = loggable(np.abs(trace[name]))
    if name == "duality_gap":
        # After a first step from y = 0 the gap is zero but for rounding.
        measured.T[(trace["step"] <= 1) & (measured < 1e-9 * trace["primal"]).T] = np.nan
    if np.isnan(measured).all():
        style.say(axes, "Zero throughout.")
        return
    axes.set_yscale("log")
    _draw_run(axes, solution, measured)
    highest = np.nanmax(measured)
    if theory and f"{name}_bound" in trace:
        bound = loggable(trace[f"{name}_bound"])
        label = "bound for uniform rows" if theory.rho_note else "bound on the mean"
        label += "" if theory.uncertainty is None else ", estimated"
        _draw(axes, solution, bound, label, "--", style.VERMILION)
        highest = np.nanmax(np.append(bound[0], highest))
    if name == "error" and "expected_error" in trace:
        expected = loggable(trace["expected_error"])
        _draw(axes, solution, expected, "exact expectation", "-.", style.GREEN)
    if name.endswith("residual"):
        style.mark_tol(axes, solution.settings["tol"])
    axes.set_ylim(np.nanmin(measured) / 3, highest * 3)
    style.legend_below(axes)


def _residual_left(solution: Solution, axes: "Axes") -> None:
    """A least-squares residual levels off, so its scale is linear."""
    residual = solution.trace["residual"]
    _draw_run(axes, solution, residual)
    if solution.theory:
        least = np.broadcast_to(solution.theory.least_residual, residual.shape)
        _draw(axes, solution, least, "the least possible", ":", style.VERMILION)
    axes.set_ylim(bottom=0)
    style.legend_below(axes)


def _draw_run(axes: "Axes", solution: Solution, values: Floats) -> None:
    label = "this run" if solution.x.ndim == 1 else "each right-hand side"
    for line in _draw(axes, solution, values, label, "-", style.BLUE):
        line.set(linewidth=1, marker="o" if np.isfinite(line.get_ydata()).sum() < 3 else "None")


def _draw(
    axes: "Axes", solution: Solution, values: Floats, label: str, dashes: str, colour: str
) -> "list[Line2D]":
    """A line for each right-hand side, and one entry in the legend for them all."""
    if solution.x.ndim == 2:
        values = np.where(_has_stopped(solution), np.nan, values.reshape(len(values), -1))
    lines = axes.plot(solution.trace["step"], values, ls=dashes, color=colour)
    lines[0].set_label(label)
    return lines


def _has_stopped(solution: Solution) -> Flags:
    """The trace repeats a side's last row while others go on, which would look like a stall."""
    measured = solution.trace.get("normal_residual", solution.trace["residual"])
    is_met = (measured <= solution.settings["tol"]) & (measured == measured[-1])
    return np.asarray(np.cumsum(is_met, axis=0) > 1)


def solution_summary(solution: Solution) -> Summary:
    worst, tol = " at worst" * (solution.x.ndim == 2), f"(tol {solution.settings['tol']:g})"
    residual = f"relative residual {number(solution.residual)}{worst}"
    if solution.normal_residual is None:
        lines = [("status", f"{solution.status}, at {residual} {tol}")]
    else:
        normal = f"relative residual {number(solution.normal_residual)}{worst} {tol}"
        lines = [("status", solution.status), ("normal equations", normal), ("fit", residual)]
    lines.append(("steps", number(solution.steps)))
    if solution.x.ndim == 1:
        lines.append(("x", number(solution.x, 8)))
    else:
        shown = solution.x.T[:_SIDES_SHOWN]
        lines += [(f"x for column {k}", number(x, 8)) for k, x in enumerate(shown)]
        if solution.x.shape[1] > _SIDES_SHOWN:
            lines.append(("...", "--json and --out give them all"))
    if solution.error is not None:
        has_limit = np.isfinite(solution.trace["error"][-1]).all()
        among = worst if has_limit else ", in the columns that have a solution"
        lines.append(("error", number(solution.error) + among))
    if solution.theory:
        lines += _theory_lines(solution.theory)
    else:
        lines.append(("rho", _without_theory(len(solution.y), len(solution.x))))
    return Summary(
        f"{_heading(solution)}; seed {solution.settings['seed']}", lines, solution.message
    )


def _without_theory(rows: int, columns: int) -> str:
    if not has_room_for_theory(rows, columns):
        return "not computed, as A is too large for the theory"
    # Where the theory is the default, it was turned off, or a notice has said why it is missing.
    return "not computed" + "; ask for it with --theory" * (not wants_theory(None, rows, columns))


def _theory_lines(theory: SystemTheory) -> list[tuple[str, str]]:
    doubt = "" if theory.uncertainty is None else f" (estimated, ± {number(theory.uncertainty, 2)})"
    note = f": {theory.rho_note}" if theory.rho_note else ""
    lines = [("rank", number(theory.rank)), ("rho", rho_in_words(theory.decay) + doubt + note)]
    if theory.rho_lower_bound is not None:
        lines.append(("lower bound on rho", number(theory.rho_lower_bound, 9)))
    if theory.exact_decay is not None:
        lines.append(("exact decay", number(theory.exact_decay, 6)))
    if theory.nonsingular is not None:
        lines.append(("H", "nonsingular" if theory.nonsingular else "singular"))
    return lines


def _heading(solution: Solution) -> str:
    settings, x = solution.settings, solution.x
    method = (
        f"least squares by {settings['sketch']}"
        if solution.normal_residual is not None
        else settings["sketch"]
    )
    sides = f" with {x.shape[1]:,} right-hand sides" if x.ndim == 2 else ""
    return f"{method} on a {len(solution.y):,} by {len(x):,} system{sides}"
