"""Command lines that newcomers often type, each answered with the form that works."""

import os
import re
import shlex
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

from gossip.core.errors import InputError, some
from gossip.core.specs import Spec

if TYPE_CHECKING:
    from gossip.core.options import Given


def stray_words(
    words: Sequence[str],
    arguments: Mapping[str, "Given"],
    line: Sequence[str],
    repeatable: Collection[str],
) -> InputError:
    """The error for words of the `line` that are left when a command has taken its `arguments`."""
    network = arguments.get("network")
    variants = arguments.get("variants") or [arguments.get("variant")]
    flag, value = _option_before(words[0], line)
    if network and (spec := _as_spec(network, words)):
        remedy = f"A network's size follows a colon, with no spaces: write {spec}."
    elif network and all(_names_variant(word.strip(",")) for word in words):
        named = [name.strip(",") for name in (*variants, *words) if name]
        remedy = _one_flag_each(network, named if arguments.get("variants") else words)
    elif flag == "--values" and all(re.fullmatch(r"[-+.,\deE]+", word) for word in words):
        numbers = ",".join(word.strip(",") for word in (value, *words))
        remedy = f"A list of values has commas and no spaces: write --values {numbers}."
    elif flag in repeatable:
        remedy = f"For several, write {_repeated(flag, [value, *words])}."
    else:
        remedy = "Put quotes around a name that holds spaces, and see --help for the flags."
    return InputError(f"Did not expect {some(words)}. {remedy}")


def _option_before(word: str, line: Sequence[str]) -> tuple[str, str]:
    """The flag and the value that the word follows, or two empty texts."""
    parts = [part for each in line for part in each.split("=", int(each.startswith("--")))]
    for flag, value, after in zip(parts, parts[1:], parts[2:], strict=False):
        if flag.startswith("--") and not value.startswith("--") and after == word:
            return flag, value
    return "", ""


def refuse_mix_ups(network: str, variants: Sequence[str], flags: Mapping[str, object]) -> None:
    """Refuse a file that another command takes, and a list of variants given as one."""
    if network.lower().endswith(".toml") and os.path.isfile(network) and not flags.get("format"):
        raise InputError(
            f"{network} is a scenario, not a network. Run it with: "
            f"gossip study {shlex.quote(network)}"
        )
    named = [name for text in variants for name in _split_variants(text)]
    if len(named) > len(variants):
        raise InputError(f"--variant takes one variant. {_one_flag_each(network, named)}")


def _as_spec(family: str, words: Sequence[str]) -> str | None:
    """The spec that a family's name and these words would make, if it is a valid one."""
    from gossip.network.generators import GENERATORS

    name, _, first = family.partition(":")
    parts = ",".join(filter(None, (part.strip(",:") for part in (first, *words))))
    if name in ("grid", "torus"):
        parts = re.sub(r"^(\d+),(?:x,)?(\d+)$", r"\1x\2", parts)
    if name not in GENERATORS or not re.match(r"\d", parts):
        return None
    try:
        Spec.parse(f"{name}:{parts}").arguments(GENERATORS[name])
    except InputError:
        return None
    return f"{name}:{parts}"


def _split_variants(text: str) -> list[str]:
    """After a colon, commas also part options: only one before a name starts a new variant."""
    first, *parts = text.split(",")
    variants = [first]
    for part in parts:
        if (":" not in text and re.fullmatch(r" *[\w-]+ *", part)) or _names_variant(part.strip()):
            variants.append(part.strip())
        else:
            variants[-1] += f",{part}"
    return variants


def _names_variant(text: str) -> bool:
    from gossip.variants.registry import resolve_variant

    name = text.partition(":")[0]
    try:
        return bool(re.fullmatch(r"[a-z-]+", name) and resolve_variant(name))
    except InputError:
        return False


def _one_flag_each(network: str, variants: Sequence[str]) -> str:
    flags = _repeated("--variant", variants)
    if len(variants) == 1:
        return f"Name a variant with {flags}, and run several with gossip compare."
    return f"To run several, repeat the flag: gossip compare {shlex.quote(network)} {flags}"


def _repeated(flag: str, values: Sequence[str]) -> str:
    return shlex.join(word for value in values for word in (flag, value))
