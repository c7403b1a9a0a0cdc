"""Three circles of friends learn their mean salary, each talking only to their own friends.

Run it as: python scenarios/salaries.py [FOLDER]
"""

import sys
from pathlib import Path

import gossip

graphs = Path(__file__).parents[1] / "graphs"
out = Path(sys.argv[1] if len(sys.argv) > 1 else "results")

run = gossip.simulate(graphs / "friends.txt", graphs / "salaries.csv")
print(f"After {run.steps:,} conversations everyone knows the mean salary: {run.mean:,.2f}.")

# An edge's dual weight is the money that would have to cross it to make all salaries equal.
for weight, (i, j) in sorted(zip(run.y, run.edges, strict=True), key=lambda row: -abs(row[0]))[:3]:
    giver, taker = (j, i) if weight > 0 else (i, j)
    print(f"  {giver} has passed {abs(weight):,.0f} to {taker}")
gossip.save_figure(run, out / "salaries.png")
