"""Exchanges in three messages a participant: the owner asks, each offers, the owner settles.

An owner needs all its participants at once, so two owners can want the same node. The one that has
failed more often waits and asks again, while the other lets its nodes go and backs off. Waiting
thus never forms a cycle, and an owner that keeps losing comes to outrank all others.
"""

from typing import Any

from gossip.engines.agents.agent import Commons
from gossip.engines.agents.negotiator import ASK, DECLINE, OFFER, SETTLE, WAIT, Negotiator
from gossip.engines.agents.ports import LedgerPort, Port
from gossip.engines.pooling import inflow, merge

Rank = tuple[int, int, int]
# The neighbours to ask, each with those that it is to ask in turn.
Tree = dict[int, "Tree"]


class StarAgent(Negotiator):
    """Subclasses say whom a draw involves, and what is done with their offers."""

    def __init__(self, commons: Commons, index: int, node: Any, weight: float, ports: list[Port]):
        super().__init__(commons, index, node, weight, ports)
        self.port_to = {port.peer: port for port in ports}
        self.offers: dict[Port, Any] = {}  # in the order asked, with None for those still due
        self._missing = 0
        self._tree: Tree = {}
        self._rank: Rank = (0, 0, 0)  # of the exchange that keeps this node busy
        self._owed: list[Any] = []  # wake-ups that found this node busy
        self.draw: Any = None

    def tree_of(self, draw: Any) -> Tree:
        raise NotImplementedError

    def decide(self) -> None:
        """All offers are in: book the step, and `finish`."""
        raise NotImplementedError

    def wake(self, draw: Any) -> None:
        if draw not in self._owed:
            self._owed.append(draw)
        self.resume()
        self.post.flush()

    def resume(self) -> None:
        if self.busy or not self._owed or not self.alive:
            return
        if (pause := self.quiet_until - self.commons.env.now) > 1e-9:
            self.set_timer(pause)
            return
        self.draw = self._owed.pop(0)
        if tree := self.tree_of(self.draw):
            self._rank = (self.failures, len(tree), self.index)
            self.engage()
            self._gather(tree)

    def request_number(self, upstream: Port) -> int:
        return upstream.served

    def handle(self, port: Port, kind: str, number: int, statement: Any, body: Any) -> None:
        is_current = port in self.offers and number == port.asked
        if kind is ASK and number >= port.served:
            self._consider(port, number, *body)
        elif kind is OFFER and not is_current:
            self.tell(port, SETTLE, number)  # that exchange is over, and the news was lost
        elif kind is OFFER:
            self._collect(port, body)
        elif kind is DECLINE and is_current and self.offers[port] is None:
            if body > self._rank:
                self.give_up()
            else:
                self.expect_loss()  # wait, and ask again when the timer rings
        elif kind is WAIT and port is self.upstream:
            self.silence = 0

    def _consider(self, port: Port, number: int, rank: Rank, tree: Tree) -> None:
        port.served = number
        if self.busy and port is not self.upstream:
            self.post.declined += 1
            self.tell(port, DECLINE, number, self._rank)
            return
        self.upstream, self._rank = port, rank
        self.engage()
        self._gather(tree)

    def _gather(self, tree: Tree) -> None:
        self._tree, self._missing = tree, len(tree)
        self.offers = dict.fromkeys(self.port_to[peer] for peer in tree)
        for port in self.offers:
            port.asked += 1
        self.repeat()

    def repeat(self) -> None:
        for port, offer in self.offers.items():
            if offer is None:
                self.tell(port, ASK, port.asked, (self._rank, self._tree[port.peer]))
        if self.upstream and not self._missing:
            self.tell(self.upstream, OFFER, self.upstream.served, self.pooled())

    def pooled(self) -> tuple[Any, float]:
        """This node's offer, merged with those of the nodes that it asked."""
        mean, weight = self.offer(), self.weight
        for below in reversed(self.offers.values()):
            mean, weight = merge(mean, weight, *below)
        return mean, weight

    def _collect(self, port: Port, offer: Any) -> None:
        is_new, self.offers[port] = self.offers[port] is None, offer
        if not is_new:
            self.tell(port, WAIT, port.asked)
            return
        self.silence = 0
        self._missing -= 1
        if self._missing:
            return
        if self.upstream:
            self.repeat()
        else:
            self.succeed()
            self.decide()

    def settled(self, verdict: Any, received: Any) -> None:
        if received is not None:
            self.move(received)
        self.finish()

    def finish(self, verdict: Any = None) -> None:
        for port in self.offers:
            if port.working:
                self.tell(port, SETTLE, port.asked, verdict)
        self.release()
        if self._owed:  # as an event of its own, so that no event completes two steps
            self.set_timer(0.0)

    def give_up(self) -> None:
        if not self.upstream:
            self.back_off()
            if self.draw not in self._owed:
                self._owed.append(self.draw)
        self.finish()

    def depends_on(self, port: Port) -> bool:
        return port is self.upstream or port in self.offers

    def release(self) -> None:
        super().release()
        self.offers, self._missing = {}, 0


class RowAgent(StarAgent):
    """Runs rows of the constraints: `rows` gives each one's coefficients by neighbour."""

    rows: dict[int, dict[int, float]]
    norms: dict[int, float]
    duals: dict[int, Any]

    def tree_of(self, row: int) -> Tree:
        return {peer: {} for peer in self.rows[row]}

    def decide(self) -> None:
        coefficients, own = self.rows[self.draw], self.offer()
        residual: Any = 0.0
        for port, (value, _) in self.offers.items():
            residual = residual + coefficients[port.peer] * (value - own)
        if self.draw not in self.norms:
            theirs = (coefficients[port.peer] ** 2 / w for port, (_, w) in self.offers.items())
            self.norms[self.draw] = 1 / self.weight + sum(theirs)
        change = self.method.step(residual, self.norms[self.draw], self.p)
        self.pay((port, coefficients[port.peer] * change) for port in self.offers)
        self.duals[self.draw] = self.duals[self.draw] + change
        self.count_step()
        self.finish()

    def notice_link(self, port: Port, working: bool) -> None:
        """The row becomes the average of the present neighbours, each of whom has had the same."""
        if working == port.working:
            return
        row = self.index
        each = -self.duals[row] / max(1, len(self.rows[row]))
        if self.busy and not self.upstream:
            self.quiet_until = self.commons.env.now + self.timeout
            self.give_up()
        super().notice_link(port, working)
        if working and isinstance(port, LedgerPort):
            self.pay([(port, each - port.total)])
        peers = [other.peer for other in self.ports if other.working]
        self.rows[row] = dict.fromkeys(peers, -1 / max(1, len(peers)))
        self.duals[row] = -each * len(peers)
        self.norms.clear()  # the next offers will say what the neighbours weigh


class GroupAgent(StarAgent):
    """Pools a tree. A draw is the tree, and whether it is the last piece of its step."""

    def tree_of(self, draw: tuple[Tree, bool]) -> Tree:
        return {peer: below for peer, below in draw[0].items() if self.port_to[peer].working}

    def decide(self) -> None:
        ends_step = self.draw[1]
        self.settled(self.pooled()[0], None)
        if ends_step:
            self.count_step()

    def settled(self, verdict: Any, received: Any) -> None:
        if verdict is None:  # the exchange was given up, or this is a repeat
            super().settled(verdict, received)
            return
        offers, omega = self.offers.items(), self.p.omega
        self.pay(((port, inflow(verdict, x, w, omega)) for port, (x, w) in offers), received)
        self.finish(verdict)
