"""Makes the sample networks in this folder. All their numbers are synthetic.

Run it as: python graphs/make_graphs.py [FOLDER]
"""

import sys
from pathlib import Path

import networkx as nx
import numpy as np

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
random = np.random.default_rng(2015)

# Forty sensors, one in each cell of an 80 m by 50 m field, that hear each other up to 14 m away.
cells = np.array([(column, row) for row in range(5) for column in range(8)])
places = np.round(10 * (cells + random.uniform(0.15, 0.85, cells.shape)), 1)
sensors = nx.Graph()
for number, (x, y) in enumerate(places.tolist(), start=1):
    temperature = 16 + 0.1 * x + 0.04 * y + random.normal(0, 1)
    sensors.add_node(f"s{number}", x=x, y=y, temperature=round(temperature, 1))
names = list(sensors)
for i, j in zip(*np.triu_indices(len(names), 1), strict=True):
    if np.linalg.norm(places[i] - places[j]) <= 14:
        sensors.add_edge(names[i], names[j])
nx.write_graphml_xml(sensors, folder / "sensors.graphml")

# Three circles of eight friends, with one friendship between each two circles.
friendships = []
for circle, following in ("ab", "bc", "ca"):
    for i, j in zip(*np.triu_indices(8, 1), strict=True):
        if j == i + 1 or random.random() < 0.3:
            friendships.append(f"{circle}{i + 1} {circle}{j + 1}")
    friendships.append(f"{circle}8 {following}1")
(folder / "friends.txt").write_text("\n".join(["# One friendship a line", *friendships, ""]))

salaries = ["id,salary"]
for circle, typical in zip("abc", (32_000, 48_000, 75_000), strict=True):
    salaries += [
        f"{circle}{k},{round(typical * random.lognormal(0, 0.2), -2):.0f}" for k in range(1, 9)
    ]
(folder / "salaries.csv").write_text("\n".join([*salaries, ""]))
