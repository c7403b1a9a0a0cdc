"""Variants that users write in files of their own, and the faults in them."""

import re
import sys
import traceback
import types
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from gossip.core.errors import InputError, unknown
from gossip.core.specs import Spec
from gossip.variants.variant import Variant, variant

_REFERENCE = re.compile(r"(?P<file>[^=]+?\.py)(?::(?P<name>[^,:]*)(?:[,:](?P<options>.*))?)?")


def names_code(spec: str) -> bool:
    """Whether resolving this variant spec would run a Python file."""
    return _REFERENCE.fullmatch(spec.strip()) is not None


def variant_from_file(reference: str, further: Mapping[str, Any]) -> Variant:
    """Load `my_rule.py:name`, or with options `my_rule.py:name,key=value`."""
    parts = _REFERENCE.fullmatch(reference.strip())
    assert parts is not None
    file, name = Path(parts["file"]), (parts["name"] or "").strip()
    try:
        names = vars(_run_file(file.resolve(), file.read_bytes()))
    except OSError as error:
        raise InputError(f"Cannot read the variant file {file}: {error.strerror}.") from None
    declared = [key for key, value in names.items() if isinstance(value, Variant)]
    if not name:
        raise InputError(f"Name the variant in the file, as in {file}:{(declared or ['name'])[0]}.")
    found = names.get(name)
    if isinstance(found, types.FunctionType):
        found = variant()(found)
    if not isinstance(found, Variant):
        raise unknown(f"variant in {file}:", name, declared)
    given = Spec.parse(f"{name}:{parts['options'] or ''}")
    options = {**found.spec.options, **given.options, **further}
    return found.configured(replace(given, name=f"{file}:{name}", options=options))


@lru_cache(maxsize=32)
def _run_file(file: Path, source: bytes) -> types.ModuleType:
    """Cached by content, so that trials share one compilation and an edit is never missed."""
    module = types.ModuleType(f"user_variant_{file.stem}")
    module.__file__ = str(file)
    try:
        code = compile(source, file, "exec")
    except SyntaxError as error:
        raise InputError(f"{file}, line {error.lineno}: {error.msg}. Mend the variant.") from None
    # A dataclass looks its module up by name. Afterwards the name must go, so that workers are
    # sent the code itself.
    sys.modules[module.__name__] = module
    try:
        with blaming(str(file)):
            exec(code, vars(module))
    finally:
        del sys.modules[module.__name__]
    return module


@contextmanager
def blaming(file: str) -> Iterator[None]:
    """Report an exception that passed through a user's `file` as bad input, at its line."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        # SimPy raises a copy of a process's exception, with the original as its cause.
        frames = [
            f for e in (error, error.__cause__) if e for f in traceback.extract_tb(e.__traceback__)
        ]
        lines = [frame.lineno for frame in frames if frame.filename == file]
        if not lines:
            raise
        raise InputError(
            f"{file}, line {lines[-1]}: {type(error).__name__}: {error}. Mend the variant."
        ) from error
