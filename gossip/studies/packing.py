"""Assemblies as bytes for other processes, which may have none of the user's files."""

from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache

import cloudpickle

from gossip.runs.assembly import Assembly
from gossip.studies.outcomes import Outcomes
from gossip.studies.work_units import Piece, run_piece
from gossip.variants.user_code import users_modules


def pack(assembly: Assembly) -> bytes:
    """With any user's code inside, and the present values of its globals."""
    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for module in users_modules(assembly.variant, assembly.method):
            if module.__name__ not in registered:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        packed: bytes = cloudpickle.dumps(assembly)
    return packed


def without_assembly(piece: Piece) -> Piece:
    return replace(piece, assembly=None)  # type: ignore[arg-type]


def run_packed(piece: Piece, assembly: bytes) -> Outcomes:
    return run_piece(replace(piece, assembly=_unpacked(assembly)))


@lru_cache(maxsize=4)
def _unpacked(assembly: bytes) -> Assembly:
    """Cached, so that the pieces of one assembly share one compilation."""
    unpacked: Assembly = cloudpickle.loads(assembly)
    return unpacked
