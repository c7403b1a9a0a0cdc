"""The six lessons. Every figure in their answers is read from the runs that they show."""

from collections.abc import Callable
from functools import cache

from gossip.core.words import number
from gossip.views.lab.lesson import Lesson, Take, filmed
from gossip.views.replay.film import Film
from gossip.world.channels.links import Links


@cache
def two_nodes_meet() -> Lesson:
    values = [96, 8, 64, 0, 80, 40]

    def take(seed: int) -> Take:
        film = filmed("Pairwise gossip", "cycle:6", values, seed=seed, theory=False)
        end = film.frames["x"][-1]
        return Take(
            [film],
            [
                f"What one node gains the other gives up, so the sum stays at {number(end.sum())} "
                "while the differences shrink. The only number that all can end on is therefore "
                f"the average, {number(end.mean())}, though no node saw all the values.",
                f"In this order of meetings it takes {number(film.steps)} steps. Try another "
                "order: the way changes, and the end does not.",
            ],
        )

    return Lesson(
        question="In each step, the two ends of a random edge meet, and both keep the mean of what "
        "they held. On which number do these six nodes end?",
        choices=["The median, 52", "The average, 48", "It depends on who meets first"],
        answer="The average, 48",
        control="Order of meetings",
        takes={name: take(seed) for seed, name in enumerate(["first", "second", "third"])},
        terms=["step", "error"],
        charts=["values"],
    )


@cache
def shape_sets_speed() -> Lesson:
    def take(nodes: int) -> Take:
        shapes = {
            "Complete": f"complete:{nodes}",
            "Grid": f"grid:{nodes // 4}x4",
            "Cycle": f"cycle:{nodes}",
            "Barbell": f"barbell:{nodes // 2}",
        }
        films = [filmed(title, network, "ramp:0,90") for title, network in shapes.items()]
        complete, grid, cycle, barbell = (number(film.steps) for film in films)
        return Take(
            films,
            [
                f"The same rule and values take {complete} steps on the complete graph, {grid} on "
                f"the grid, {cycle} on the cycle and {barbell} on the barbell. The dashed lines "
                "are the bound, with ρ = 1 − λ₂/2m.",
                "So a small λ₂ slows gossip down, and so do many edges that level nothing. Only "
                f"one step in {films[-1].network.m} crosses the barbell’s bridge.",
            ],
        )

    takes = {str(nodes): take(nodes) for nodes in (16, 12, 8)}
    return Lesson(
        question="The same 16 values gossip on four networks. Which needs the most steps to agree?",
        choices=[film.title for film in takes["16"].films],
        answer=max(takes["16"].films, key=_steps).title,
        control="Nodes",
        takes=takes,
        terms=["error", "m", "λ₂", "ρ"],
        charts=["error"],
    )


@cache
def the_dual_view() -> Lesson:
    def take(omega: float, effect: str) -> Take:
        values, variant = [90, 60, 20, 70, 50, 0, 40, 20, 10], f"pairwise:omega={omega}"
        film = filmed("Pairwise gossip", "grid:3x3", values, 1e-10, variant=variant, theory=False)
        return Take(
            [film],
            [
                f"A meeting changes one edge’s y. With ω = {omega:g} it {effect}, so D never "
                f"falls. After {number(film.steps)} steps it has met P at the optimum, "
                f"{number(film.frames['optimum'][0])}. Select a node to see x = c + Aᵀy.",
                "The gap P − D is zero at the start, and can be negative until all values are "
                "equal. So a small gap alone does not prove that the nodes agree.",
            ],
        )

    return Lesson(
        question="The arrows are the flows y, and D is a score that they earn. The nodes know "
        "nothing of D, and only average. What does D do as they go?",
        choices=["It never falls", "It never rises", "It goes up and down"],
        answer="It never falls",
        control="Step size ω",
        takes={
            "1": take(1, "gives that y the value at which D is highest"),
            "0.5": take(0.5, "takes that y half of the way to its best value"),
            "1.5": take(1.5, "overshoots that y’s best value, but ends nearer than it began"),
        },
        terms=["c, x", "y", "Aᵀy", "P", "D", "ω"],
        charts=["objectives", "gap"],
    )


@cache
def two_ways_to_agree() -> Lesson:
    rules = {"Edge equality": "pairwise", "Neighbour average": "neighbour"}

    def take(network: str, reason: str) -> Take:
        edge, average = (filmed(t, network, "integers", variant=v) for t, v in rules.items())
        return Take(
            [edge, average],
            [
                f"Edge equality needs {_cost(edge)}, and the neighbour average {_cost(average)}. "
                "The same solutions, written as other equations, give another rate.",
                reason,
            ],
        )

    slope = "A smooth slope across the network nearly satisfies every neighbour average"
    takes = {
        "grid": take("grid:3x4", f"{slope}, so those steps hardly notice it."),
        "cycle": take("cycle:8", f"{slope}, and a cycle has room for long slopes."),
        "complete": take(
            "complete:12",
            "Here a node’s neighbours are all the others, so one step gives it the true average. "
            "That saves steps, but each of them costs many messages.",
        ),
    }
    return Lesson(
        question="“Each node equals each neighbour” and “each node equals the average of its "
        "neighbours” both say that all agree. A step makes one such equation true: for two nodes "
        "in A, and for a node with all around it in B. Which needs fewer messages?",
        choices=list(rules),
        answer=min(takes["grid"].films, key=_messages).title,
        control="Network",
        takes=takes,
        terms=["error", "expectation", "λ₂", "ρ"],
        charts=["error"],
        cost="messages",
    )


@cache
def lose_messages() -> Lesson:
    rules = {"Naive": "pairwise:protocol=naive", "Dual": "pairwise"}

    def take(loss: float) -> Take:
        values = [96, 8, 64, 0, 80, 40, 12, 20]
        options = {"links": Links(loss=loss), "seed": 7, "theory": False}
        films = [
            filmed(title, "cycle:8", values, 1e-8, variant=variant, **options)
            for title, variant in rules.items()
        ]
        naive, dual = (number(film.frames["x"][-1].mean(), 4) for film in films)
        fate = f"agree on {naive}, and cannot tell that it is wrong"
        return Take(
            films,
            [
                "When a naive reply is lost, one end has moved and the other has not, so the sum "
                "is changed for good. "
                + (f"The nodes {fate}." if loss else f"Here none is lost, and all reach {naive}."),
                "A dual reply states the edge’s running total, so any later message on that edge "
                f"makes up for a lost one. The nodes reach {dual}, the true average.",
            ],
        )

    return Lesson(
        question="In A, a reply says “add this much”. In B, it says “this much has crossed our "
        "edge in all”. Both lose 30% of their messages. How does A end?",
        choices=[
            "It never agrees",
            "It finds the average, but later",
            "It agrees on a wrong number",
        ],
        answer="It agrees on a wrong number",
        control="Loss",
        takes={f"{loss:.0%}": take(loss) for loss in (0.3, 0.5, 0.0)},
        terms=["loss", "error"],
        charts=["values"],
        cost="time",
    )


@cache
def going_faster() -> Lesson:
    def take(network: str, reason: str) -> Take:
        def film(title: str, variant: str) -> Film:
            return filmed(title, network, "ramp:0,88", variant=variant)

        films = [
            film("Uniform", "pairwise"),
            film("Accelerated", "accelerated"),
            film("Best probabilities", "pairwise:probabilities=optimal"),
        ]
        counts = "; ".join(f"{each.title.lower()}, {number(each.steps)}" for each in films)
        moral = "Either remedy needs knowledge of the whole network."
        return Take(films, [f"The steps needed are: {counts}. {moral}", reason])

    takes = {
        "barbell": take(
            "barbell:6", "The best probabilities pick the bridge far more often than other edges."
        ),
        "cycle": take(
            "cycle:12", "On a cycle all edges are alike, so the uniform choice is already the best."
        ),
        "complete": take(
            "complete:12", "A complete graph has no bottleneck, so neither remedy has much to gain."
        ),
    }
    return Lesson(
        question="Uniform gossip picks all edges alike. Acceleration does too, but gives each node "
        "momentum. The best probabilities make ρ as small as it can be. Which needs fewest steps?",
        choices=[film.title for film in takes["barbell"].films],
        answer=min(takes["barbell"].films, key=_steps).title,
        control="Network",
        takes=takes,
        terms=["error", "λ₂", "ρ"],
        charts=["error"],
    )


LESSONS: dict[str, Callable[[], Lesson]] = {
    "Two nodes meet": two_nodes_meet,
    "Shape sets speed": shape_sets_speed,
    "The dual view": the_dual_view,
    "Two ways to say “agree”": two_ways_to_agree,
    "Lose messages": lose_messages,
    "Going faster": going_faster,
}


def _steps(film: Film) -> int:
    return film.steps


def _messages(film: Film) -> int:
    return int(film.frames["messages"][-1])


def _cost(film: Film) -> str:
    return f"{number(film.steps)} steps and {number(_messages(film))} messages"
