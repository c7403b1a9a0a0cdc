"""The registry of variants, described for `gossip variants` and for the docs."""

from typing import Any

from gossip.variants.registry import VARIANTS
from gossip.variants.variant import Variant


def catalogue() -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "summary": variant.summary,
            "options": variant.options,
            "conserves": variant.conserves or ("nothing" if variant.offset else None),
            "messages": variant.messages,
            "rate": variant.rate or None,
            "failing_links": _on_failing_links(variant),
            "citation": variant.citation,
        }
        for name, variant in VARIANTS.items()
    ]


def in_words(entry: dict[str, Any]) -> list[tuple[str, str]]:
    options = (
        key if value is None else f"{key}={value}" for key, value in entry["options"].items()
    )
    return [
        ("options", ", ".join(options) or "none"),
        ("conserves", entry["conserves"] or "the sum only in expectation"),
        ("messages", entry["messages"]),
        ("rate", entry["rate"] or "not known"),
        ("failing links", entry["failing_links"]),
        ("source", entry["citation"]),
    ]


def as_markdown() -> str:
    rows = [["variant", "rule", *(label for label, _ in in_words(catalogue()[0]))]]
    rows.append(["---"] * len(rows[0]))
    for entry in catalogue():
        rows.append(
            [f"`{entry['name']}`", entry["summary"], *(text for _, text in in_words(entry))]
        )
    return "".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |\n" for row in rows
    )


def _on_failing_links(variant: Variant) -> str:
    if variant.no_links:
        return f"refused: {variant.no_links}"
    result = "unbiased" if variant.exact_under_loss else "biased by loss"
    if variant.may_diverge:
        result += f", but can diverge, as {variant.may_diverge}"
    return f"{result}; no events, as {variant.no_events}" if variant.no_events else result
