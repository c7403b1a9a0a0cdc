"""Finds where a rule that sees whole vectors keeps a field's old value in a way that cannot work.

For a number, `old = node.x` keeps the value. For an array it is a second name for the same memory,
so the rule would silently compute something else.
"""

import ast
import inspect
import textwrap
from collections.abc import Collection, Iterator, Mapping
from types import FunctionType

from gossip.core.errors import InputError
from gossip.jit.functions import file_of
from gossip.variants.method import Method

_NUMBERS = {"weight", "degree", "index", "seed"}


def require_no_aliases(function: FunctionType, method: Method) -> None:
    try:
        lines, first = inspect.getsourcelines(function)
        tree = ast.parse(textwrap.dedent("".join(lines)))
    except (OSError, SyntaxError):  # typed at a prompt, or a lambda within a line
        return
    for field in _spoilt_reads(tree, _vector_fields(method)):
        text = ast.unparse(field)
        raise InputError(
            f"{file_of(function)}, line {first + field.lineno - 1}: {text} is a whole "
            f"vector here, so it is not copied, and changes before its old value is used. "
            f"Write {text} + 0, which copies a number and a vector alike."
        )


def _vector_fields(method: Method) -> set[str]:
    groups = (getattr(method, name, ()) for name in ("fields", "link_fields", "message_fields"))
    listed = {name for group in groups if not isinstance(group, Mapping) for name in group}
    return {"x", "c", "gradient", *listed} - _NUMBERS


def _spoilt_reads(tree: ast.AST, vectors: Collection[str]) -> Iterator[ast.Attribute]:
    for statement in (each for each in ast.walk(tree) if isinstance(each, ast.Assign)):
        assigned: set[str] = set()
        for target, value in _pairs(statement):
            if isinstance(value, ast.Attribute) and value.attr in vectors:
                is_swapped = ast.unparse(value) in assigned
                if is_swapped or (isinstance(target, ast.Name) and _outlives(tree, target, value)):
                    yield value
            assigned.add(ast.unparse(target))


def _pairs(statement: ast.Assign) -> Iterator[tuple[ast.expr, ast.expr]]:
    for target in statement.targets:
        if isinstance(target, ast.Tuple) and isinstance(statement.value, ast.Tuple):
            yield from zip(target.elts, statement.value.elts, strict=False)
        else:
            yield target, statement.value


def _outlives(tree: ast.AST, name: ast.Name, field: ast.Attribute) -> bool:
    """Whether the name is changed in place, or is read after the field has been assigned."""
    is_stale = False
    statements = (each for each in ast.walk(tree) if isinstance(each, ast.stmt))
    for statement in sorted(statements, key=lambda each: each.lineno):
        if statement.lineno < name.lineno:
            continue
        parts = [each for each in ast.iter_child_nodes(statement) if isinstance(each, ast.expr)]
        uses = [
            (ast.unparse(each), isinstance(each.ctx, ast.Store))
            for part in parts
            for each in ast.walk(part)
            if isinstance(each, ast.Name | ast.Attribute) and each is not name
        ]
        if is_stale and (name.id, False) in uses:
            return True
        if (name.id, True) in uses:
            return isinstance(statement, ast.AugAssign)
        is_stale |= (ast.unparse(field), True) in uses
    return False
