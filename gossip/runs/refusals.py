"""The combinations of a variant and a run's settings that have no meaning, refused by name."""

import numpy as np

from gossip.core.errors import InputError
from gossip.runs.inputs import Inputs
from gossip.runs.settings import Settings
from gossip.variants.method import Method
from gossip.variants.user_code import require_sound_vectors
from gossip.variants.variant import Variant
from gossip.world.channels.links import require_rounds_possible


def require_meaningful(
    settings: Settings, variant: Variant, method: Method, inputs: Inputs
) -> None:
    if variant.is_users:
        require_sound_vectors(method)
    if not settings.is_ideal:
        require_failing_links(settings, variant)
        if method.in_rounds:
            require_rounds_possible(settings.links, method.constraints.network)
    for kind in dict.fromkeys(event.kind for event in settings.events):
        require_event_possible(kind, settings, variant, method)
    if inputs.signal:
        _require_can_follow(inputs, variant, method)
    if settings.order == "cycle" or settings.contacts:
        _require_script_possible(settings, variant, method)
    if settings.stubborn and variant.no_stubborn:
        raise InputError(
            f"{variant} cannot have stubborn nodes: {variant.no_stubborn}. "
            "Drop them, or use a variant whose state is its x, such as pairwise or broadcast."
        )
    if settings.links.noise and variant.no_noise:
        raise InputError(f"{variant} cannot run on noisy links: {variant.no_noise}. Use pairwise.")
    if settings.stop == "certificate":
        _require_certificate(settings, variant, method)


def require_failing_links(settings: Settings, variant: Variant) -> None:
    if variant.no_links:
        raise InputError(
            f"{variant} runs on ideal links only: {variant.no_links}. "
            "Drop the link settings, events and signal, or use pairwise."
        )


def require_event_possible(kind: str, settings: Settings, variant: Variant, method: Method) -> None:
    if variant.no_events and kind not in ("meet", "drop"):
        raise InputError(
            f"{variant} cannot follow events: {variant.no_events}. "
            "Drop them, or use pairwise, neighbour or flow-updating."
        )
    if settings.stop == "certificate":
        raise InputError("Events change the rate that the certificate needs. Use --stop error.")
    if method.constraints.network.rounds and kind != "set-value":
        raise InputError(
            f"A network for each round takes no {kind} event. Put the change into its graphs."
        )
    if kind == "meet" and not (method.meets_in_pairs and method.draws_rows):
        raise InputError(f"A step of {variant} is no exchange of two nodes. To meet, use pairwise.")
    if kind == "set-value" and settings.signal is not None:
        raise InputError("The signal sets the values. Put the set-value events into it.")
    if kind == "join" and settings.contacts:
        raise InputError("A node that joins would meet nobody. Put its meetings into the trace.")


def _require_can_follow(inputs: Inputs, variant: Variant, method: Method) -> None:
    assert inputs.signal
    # Our own variants refuse events for the sake of links that go. A user may have other reasons.
    if variant.no_events and variant.is_users:
        raise InputError(f"{variant} cannot follow a signal: {variant.no_events}. Use pairwise.")
    if method.whole_numbers and (inputs.signal.values != np.rint(inputs.signal.values)).any():
        raise InputError(f"{variant} needs whole numbers, and the signal has others. Round them.")


def _require_script_possible(settings: Settings, variant: Variant, method: Method) -> None:
    flag = "--contacts" if settings.contacts else "--order cycle"
    rivals = {
        "--order cycle": settings.contacts and settings.order == "cycle",
        "clock rates": settings.links.clock_rates is not None,
        "probabilities": "probabilities" in variant.spec.options,
    }
    for rival in (name for name, is_given in rivals.items() if is_given):
        raise InputError(f"{flag} and {rival} both say who acts next. Drop one of them.")
    if settings.contacts and not method.meets_in_pairs:
        raise InputError(
            f"A step of {variant} is not a meeting of two nodes, so it cannot follow a contact "
            "trace. Use pairwise or push-sum."
        )
    if method.in_rounds:
        raise InputError(f"In {variant} all nodes act at once, so there is no order. Drop {flag}.")
    if method.constraints.custom or (variant.may_diverge and not variant.is_users):
        raise InputError(f"{variant} needs Poisson clocks. Drop {flag}, or use pairwise.")
    trace = method.constraints.network.contacts
    if trace and settings.time is not None and settings.time < trace.times[0]:
        raise InputError(
            "--time is in the trace's own units, and its first meeting is at "
            f"{trace.times[0]:.15g}. Give a later time."
        )


def _require_certificate(settings: Settings, variant: Variant, method: Method) -> None:
    if settings.signal is not None or settings.stubborn or settings.target is not None:
        raise InputError(
            "The certificate is for the average of fixed values, with no signal, stubborn node or "
            "other target. Use --stop error."
        )
    if method.whole_numbers or not method.has_duals:
        fault = "never gets exact" if method.whole_numbers else "keeps no dual weights"
        raise InputError(f"{variant} {fault}, so it has no certificate. Use --stop error.")
