"""Standard output and error that cannot stop a command: full, closed, or short of characters."""

import codecs
import errno
import io
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_SPELL_OUT = "gossip.spell-out"
_SPELLINGS = {
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "±": "+/-",
    "×": "x",
    "∞": "inf",
    "→": "->",
    "–": "-",
    "−": "-",
    "…": "...",
    "²": "^2",
    "⁻": "^-",
    "¹": "1",
    "λ": "lambda",
    "ρ": "rho",
}


class FailSafeStream(io.RawIOBase):
    """Passes bytes on to a stream. After a failure it drops them, and the command goes on."""

    def __init__(self, stream: TextIO) -> None:
        self.name = getattr(stream, "name", "")
        self._stream = stream
        self._error: OSError | None = None

    def failure(self) -> str | None:
        """Why output was lost. A reader that closed its pipe wanted no more, which is no loss."""
        # Windows reports a closed pipe as EINVAL.
        if self._error is None or self._error.errno in (errno.EPIPE, errno.EINVAL):
            return None
        return self._error.strerror or str(self._error)

    def write(self, data: "ReadableBuffer") -> int:
        if self._error is None:
            try:
                self._stream.buffer.write(data)
                self._stream.buffer.flush()
            except OSError as error:
                self._error = error
                # Python flushes what is left as it exits, and would complain then.
                with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
                    os.dup2(nowhere.fileno(), self.fileno())
        return memoryview(data).nbytes

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._stream.isatty()

    def fileno(self) -> int:
        return self._stream.fileno()


@contextmanager
def guarded_console() -> Iterator[FailSafeStream]:
    """Guard both streams, and yield the guard of standard output."""
    codecs.register_error(_SPELL_OUT, _spell_out)
    (stdout, guard), (stderr, _) = _guarded(sys.stdout), _guarded(sys.stderr)
    with redirect_stdout(stdout), redirect_stderr(stderr):
        yield guard


def as_shown(text: str) -> str:
    """The text as standard output will spell it, for lining up columns."""
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, sys.stdout.errors or "strict").decode(encoding)


def _guarded(stream: TextIO | None) -> tuple[TextIO, FailSafeStream]:
    stream = stream or io.StringIO()  # Python has None for a stream that was closed at the start
    guard = FailSafeStream(stream)
    if not hasattr(stream, "buffer"):
        return stream, guard
    stream.flush()
    return io.TextIOWrapper(guard, stream.encoding, _SPELL_OUT, write_through=True), guard


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


def _spelling(character: str) -> str:
    """A symbol in ASCII, a letter without its accent, and anything else as an escape."""
    bare = unicodedata.normalize("NFD", character)[0]
    is_accented = bare.isascii() and bare.isalpha()
    return _SPELLINGS.get(character, bare if is_accented else ascii(character)[1:-1])
