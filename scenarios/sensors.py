"""Forty sensors find the mean temperature of a field, each talking only to those in radio range.

Run it as: python scenarios/sensors.py [FOLDER]
"""

import sys
from pathlib import Path

import gossip

graphs = Path(__file__).parents[1] / "graphs"
out = Path(sys.argv[1] if len(sys.argv) > 1 else "results")

# No sensor knows the answer, so the run ends on a certificate that does not need it.
run = gossip.simulate(graphs / "sensors.graphml", "temperature", stop="certificate", tol=1e-8)

print(f"Readings: {run.c.min():.1f} to {run.c.max():.1f} degrees, with mean {run.target:.4f}.")
print(f"After {run.messages:,} messages, all sensors hold {run.x.min():.4f} to {run.x.max():.4f}.")
print(f"The error is certified to be at most {run.certificate:.1e}, and is {run.error:.1e}.")
gossip.save_figure(run, out / "sensors.png")
