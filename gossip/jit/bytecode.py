"""Puts calls into a function's bytecode. That needs no source, which a prompt does not keep."""

import dis
import itertools
from collections.abc import Callable
from types import CodeType
from typing import NamedTuple


class Call(NamedTuple):
    """Takes the place of an instruction with two operands; or, with one, is given its result."""

    function: Callable[..., object]
    operands: int
    has_result: bool = True


def with_calls(code: CodeType, choose: Callable[[dis.Instruction], Call | None]) -> CodeType:
    """A copy of `code`, and of the code inside it, with the chosen calls. Lines stay the same."""
    constants = [with_calls(c, choose) if isinstance(c, CodeType) else c for c in code.co_consts]
    old = list(dis.get_instructions(code))
    ends = [*(each.offset for each in old[1:]), len(code.co_code)]
    pieces = []
    for each, end in zip(old, ends, strict=True):
        piece = b""
        if each.opcode != dis.EXTENDED_ARG:  # the instruction that it widens has the whole argument
            is_wide = each.opcode in dis.hasjrel or (each.arg or 0) > 255
            piece = _wide(each.opname, each.arg or 0) if is_wide else b""
            piece += code.co_code[each.offset + 2 * is_wide : end]
        if call := choose(each):
            piece = (piece if call.operands == 1 else b"") + _calling(call, len(constants))
            constants.append(call.function)
        pieces.append(piece)
    starts = itertools.accumulate(map(len, pieces), initial=0)
    moved = dict(zip([0, *ends], starts, strict=True))
    for k, (each, end) in enumerate(zip(old, ends, strict=True)):
        if each.opcode in dis.hasjrel:
            jump = _wide(each.opname, abs(moved[each.argval] - moved[end]) // 2)
            pieces[k] = jump + pieces[k][len(jump) :]
    lines = [each.positions and each.positions.lineno for each in old]
    return code.replace(
        co_code=b"".join(pieces),
        co_consts=tuple(constants),
        co_stacksize=code.co_stacksize + 1,
        co_linetable=_line_table(code.co_firstlineno, lines, pieces),
        co_exceptiontable=_exception_table(code, moved),
    )


def _wide(name: str, argument: int) -> bytes:
    """Always of one size, so that no jump's length depends on another's."""
    high, middle, low = argument.to_bytes(3)
    return bytes([dis.EXTENDED_ARG, high, dis.EXTENDED_ARG, middle, dis.opmap[name], low])


def _calling(call: Call, constant: int) -> bytes:
    """Sink the function below its operands, and call it as a method of the first."""
    swaps = (bytes([dis.opmap["SWAP"], depth]) for depth in range(call.operands + 1, 1, -1))
    drop = b"" if call.has_result else bytes([dis.opmap["POP_TOP"], 0])
    return _wide("LOAD_CONST", constant) + b"".join(swaps) + _CALLS[call.operands] + drop


def _call_in(source: str) -> bytes:
    """The instructions of a call, which differ between versions of Python."""
    code = compile(source, "", "eval")
    steps = list(dis.get_instructions(code))
    first = next(each for each in steps if "CALL" in each.opname)
    return code.co_code[first.offset : steps[-1].offset]


_CALLS = {1: _call_in("f()"), 2: _call_in("f(b)")}


def _line_table(line: int, lines: list[int | None], pieces: list[bytes]) -> bytes:
    """For each pair of bytes an entry without columns, as in CPython's InternalDocs."""
    table = bytearray()
    for new, piece in zip(lines, pieces, strict=True):
        for _ in range(len(piece) // 2):
            change, line = (new or line) - line, new or line
            *low, high = reversed(_digits(2 * abs(change) + (change < 0)))
            table += bytes([0xE8, *(digit | 64 for digit in low), high])
    return bytes(table)


def _exception_table(code: CodeType, moved: dict[int, int]) -> bytes:
    table = bytearray()
    for entry in vars(dis.Bytecode(code))["exception_entries"]:
        start, end, target = (moved[at] // 2 for at in (entry.start, entry.end, entry.target))
        opening = len(table)
        for number in (start, end - start, target, 2 * entry.depth + entry.lasti):
            *high, low = _digits(number)
            table += bytes([*(digit | 64 for digit in high), low])
        table[opening] |= 128
    return bytes(table)


def _digits(number: int) -> list[int]:
    """In base 64, the highest first."""
    return [*(_digits(number // 64) if number >= 64 else []), number % 64]
