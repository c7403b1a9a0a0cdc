"""A node's end of a link, with its account of the mass that has crossed it.

Every message of an exchange carries the account's `statement`, and the other end `take`s it.
"""

from typing import Any


class Port:
    """Messages carry increments: exact on ideal links, and the naive protocol on failing ones."""

    __slots__ = (
        *("agent", "asked", "balance", "edge", "link", "outcome", "peer", "served", "sign"),
        *("state", "unsent", "working"),
    )

    def __init__(self, link: int, edge: int, peer: int, sign: float) -> None:
        self.link, self.edge, self.peer = link, edge, peer
        self.sign = sign  # +1 at the edge's first end
        self.agent: Any = None
        self.state: Any = None  # a one-way method's own fields
        self.working = True  # as far as this end has noticed
        self.asked = 0  # the number of the latest request sent
        self.served = 0  # the number of the latest request received
        self.outcome: Any = None  # the reply to that one, to repeat if it is asked again
        self.balance: Any = 0.0
        self.unsent: Any = None

    def give(self, amount: Any) -> Any:
        """Book mass as handed over, and return exactly how much."""
        self.balance = self.balance - amount
        self.unsent = amount
        return amount

    def statement(self) -> Any:
        amount, self.unsent = self.unsent, None
        return amount

    def take(self, statement: Any) -> Any:
        """The mass that a statement newly brings, or None."""
        if statement is not None:
            self.balance = self.balance + statement
        return statement

    def unseen(self, statement: Any) -> Any:
        """Mass handed over that the sender of this statement did not know of yet, or None."""
        return None

    def refund(self) -> Any:
        """What this node gets back when the link goes, and repays when it returns; or None."""
        return None


class LedgerPort(Port):
    """Messages carry versioned running totals, so loss, copies and reordering only delay them.

    Each end is the one writer of its own total. The edge's dual weight is their difference.
    """

    __slots__ = ("seen", "seen_version", "total", "version")

    def __init__(self, link: int, edge: int, peer: int, sign: float) -> None:
        super().__init__(link, edge, peer, sign)
        self.total: Any = 0.0
        self.seen: Any = 0.0
        self.version = self.seen_version = 0

    def give(self, amount: Any) -> Any:
        before = self.total
        self.total = before + amount
        self.version += 1
        return self.total - before  # as rounded, which is what the other end will see

    def statement(self) -> Any:
        return self.version, self.total, self.seen_version, self.seen

    def take(self, statement: Any) -> Any:
        if statement[0] <= self.seen_version:
            return None
        before = self.seen
        self.seen_version, self.seen, _, _ = statement
        return self.seen - before

    def unseen(self, statement: Any) -> Any:
        return None if statement[2] == self.version else self.total - statement[3]

    def refund(self) -> Any:
        return self.total - self.seen
