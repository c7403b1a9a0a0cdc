"""The paper's figure: randomized Kaczmarz converges on rank-deficient systems, sooner at low rank.

python scenarios/rank_deficient.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gossip

SIDE, RUNS = 300, 10
STEPS_BY_RANK = {40: 8_000, 80: 12_000, 160: 36_000, 300: 100_000}

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "results")
random = np.random.default_rng(0)
left, values, right = np.linalg.svd(random.uniform(size=(SIDE, SIDE)))
figure = Figure(figsize=(9.6, 6.8), layout="constrained")

for axes, (rank, steps) in zip(figure.subplots(2, 2).flat, STEPS_BY_RANK.items(), strict=True):
    A = left[:, :rank] * values[:rank] @ right[:rank]
    b = A @ random.normal(size=SIDE)
    options = {"tol": 0, "steps": steps, "record_every": steps // 100}
    runs = [gossip.solve(A, b, seed=seed, exact=seed == 0, **options) for seed in range(RUNS)]
    theory, trace = runs[0].theory, runs[0].trace
    low, median, high = np.percentile([run.trace["error"] for run in runs], [5, 50, 95], axis=0)

    k = trace["step"]
    axes.fill_between(k, low, high, color="#0072B2", alpha=0.25, lw=0, label="90% of the runs")
    axes.semilogy(k, median, color="#0072B2", label=f"median of {RUNS} runs")
    axes.plot(k, trace["expected_error"], "-.", color="#009E73", label="exact expectation")
    axes.plot(k, trace["error_bound"], "--", color="#D55E00", label=r"bound $\rho^k$")
    axes.plot(k, theory.rho_lower_bound**k, ":", color="#555555", label="at the lower bound on ρ")
    axes.set(xlabel="step", ylabel="relative squared error", ylim=(low.min() / 2, 2))
    axes.set_title(f"Rank {rank}: ρ = 1 − {theory.decay:.3g}", loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    axes.locator_params(axis="x", nbins=5)
    print(
        f"rank {rank:3}: decay {theory.decay:.3g}, exact decay {theory.exact_decay:.3g}, "
        f"median error {median[-1]:.2g} after {steps:,} steps"
    )

figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
gossip.save_figure(figure, folder / "rank_deficient.png")
print(f"Saved {folder / 'rank_deficient.png'}")
