"""A variant of your own: pairwise gossip in which no exchange moves more than `cap`.

Run it as: gossip compare karate --variant pairwise --variant scenarios/my_rule.py:capped,cap=0.02
"""

import gossip


def step(difference, norm, p):
    """What the edge's first end gains, given its value less the other end's."""
    return max(-p.cap, min(p.cap, -difference / norm))


@gossip.variant(messages="2 per step", vectors=False)
def capped(setting, cap: float = 0.1):
    """Two neighbours move towards their mean, by at most `cap`."""
    return gossip.Exchange(constraints=setting.edge_equality(), step=step, parameters={"cap": cap})
