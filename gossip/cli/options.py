"""The arguments that several commands share. Numbers stay text here: the library checks them."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

import typer

Command = Callable[..., None]


def option(text: str, metavar: str | None = None, panel: str | None = None, *flags: str) -> Any:
    return typer.Option(
        *flags, help=text, metavar=metavar, rich_help_panel=panel, show_default=False
    )


Text = str | None

Network = Annotated[
    str,
    typer.Argument(
        help="A file, or a spec such as karate, cycle:20 or geometric:200,radius=0.15.",
        metavar="NETWORK",
        show_default=False,
    ),
]
Variant = Annotated[
    str, option("pairwise (default), neighbour, block:size=4, ...; see `gossip variants`.", "SPEC")
]
Seed = Annotated[Text, option("Fixes all randomness. Default 0.", "N")]
Steps = Annotated[Text, option("Stop after this many steps.", "N", "Stopping")]

Values = Annotated[
    Text,
    option(
        "Numbers such as 1,2,3, a table, a node attribute, or gaussian (default), uniform, "
        "integers, spike, ramp, degree, slowest.",
        "FILE|SPEC",
    ),
]
Column = Annotated[Text, option("The column of the --values table.", "NAME", "Files")]
LargestComponent = Annotated[
    bool, option("Keep only the largest component.", None, "Files", "--largest-component")
]
Format = Annotated[
    Text, option("The network file's format, if not recognised.", "NAME", "Files", "--format")
]
Radius = Annotated[Text, option("Join coordinates within this distance, or auto.", "R", "Files")]
DropNonpositive = Annotated[
    bool,
    option("Drop edges whose weight is zero or less.", None, "Files", "--drop-nonpositive"),
]
Encoding = Annotated[Text, option("The text encoding, if not recognised.", "NAME", "Files")]
Decimal = Annotated[Text, option("The decimal mark, . or , if it is ambiguous.", "MARK", "Files")]
Separator = Annotated[
    Text,
    option("What separates cells: comma, semicolon, tab, space, pipe or a mark.", "NAME", "Files"),
]
Header = Annotated[
    Text, option("Whether A's first row 0,1,2,... is a header: yes or no.", "yes|no", "Files")
]

Out = Annotated[Path | None, option("Save the summary, tables and figure here.", "DIR", "Output")]
Force = Annotated[bool, option("Overwrite earlier results.", None, "Output", "--force")]
Json = Annotated[bool, option("Print one JSON object and nothing else.", None, "Output", "--json")]


@dataclass
class RunFlags:
    """How a run starts, what happens in it and when it stops: for `run` and `compare`."""

    values: Values = None
    signal: Annotated[
        Text, option("A table of values over time, in place of --values.", "FILE")
    ] = None
    stubborn: Annotated[
        list[str] | None, option("A node that never changes its value. Repeat for each.", "NODE")
    ] = None
    target: Annotated[
        Text,
        option(
            "Measure the error against this, not the average: a number, or given like --values.",
            "X|FILE",
        ),
    ] = None
    contacts: Annotated[
        Text,
        option(
            "Play the network file's timed rows as meetings, once or repeatedly.", "once|repeat"
        ),
    ] = None
    order: Annotated[
        Text,
        option("poisson (default); or cycle, to wake each node once per unit of time.", "NAME"),
    ] = None
    engine: Annotated[Text, option("auto (default), agents or compiled.", "NAME")] = None
    seed: Seed = None
    theory: Annotated[
        bool | None,
        option(
            "Compute the rate, or not. Default: up to 10,000 nodes.",
            None,
            None,
            "--theory/--no-theory",
        ),
    ] = None

    tol: Annotated[
        Text, option("Stop at this relative squared error. Default 1e-12.", "T", "Stopping")
    ] = None
    steps: Steps = None
    time: Annotated[Text, option("Stop at this simulated time.", "T", "Stopping")] = None
    stop: Annotated[
        Text, option("error (default), or certificate, which needs no answer.", "RULE", "Stopping")
    ] = None

    latency: Annotated[
        Text, option("A delay, or a spec such as exponential:0.05.", "SPEC", "Links")
    ] = None
    loss: Annotated[
        Text,
        option(
            "The share of messages lost: 0.3, 30%, bursty:0.2,length=5, or delivery:ATTR for "
            "an edge attribute that holds the share delivered.",
            "P",
            "Links",
        ),
    ] = None
    duplicate: Annotated[Text, option("The share of messages that arrive twice.", "P", "Links")] = (
        None
    )

    noise: Annotated[
        Text, option("Add normal noise of this size to each number sent.", "SIGMA", "Links")
    ] = None

    column: Column = None


@dataclass
class NetworkFlags:
    """How a network and its node weights are read: for every command that takes one."""

    directed: Annotated[
        bool, option("Keep directions: messages follow arcs only.", None, None, "--directed")
    ] = False
    node_weights: Annotated[
        Text, option("Seek the weighted average; given like --values.", "FILE|SPEC")
    ] = None
    data: Annotated[
        Text,
        option(
            "Fit least squares to these rows, which the nodes share out.", "FILE", "Least squares"
        ),
    ] = None
    predict: Annotated[Text, option("The column to predict.", "NAME", "Least squares")] = None
    owner: Annotated[
        Text,
        option("The column that names each row's node. Default: in turn.", "NAME", "Least squares"),
    ] = None
    ridge: Annotated[
        Text, option("Penalise the fit's squared length by this. Default 0.", "R", "Least squares")
    ] = None
    weight_column: Annotated[
        Text, option("The column of the --node-weights table.", "NAME", "Files")
    ] = None
    largest_component: LargestComponent = False
    format: Format = None
    radius: Radius = None
    encoding: Encoding = None
    decimal: Decimal = None
    separator: Separator = None
    drop_nonpositive: DropNonpositive = False


def with_flags(*groups: type) -> Callable[[Command], Command]:
    """Give a command the fields of these groups as flags, which it takes as `**flags`.

    In the help they stand between its own positional and keyword-only parameters.
    """

    def extend(command: Command) -> Command:
        own = inspect.signature(command).parameters.values()
        parameters = [
            *(each for each in own if each.kind is each.POSITIONAL_OR_KEYWORD),
            *(each for group in groups for each in inspect.signature(group).parameters.values()),
            *(each for each in own if each.kind is each.KEYWORD_ONLY),
        ]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        return command

    return extend


def library_options(flags: Mapping[str, Any], *own: str, **more: Any) -> dict[str, Any]:
    """The flags that were given, as the library's options, but for the command's `own`."""
    from gossip.world.channels.links import Links

    options = {k: v for k, v in {**flags, **more}.items() if k not in own and v is not None}
    if "file_format" in options:
        options["format"] = options.pop("file_format")
    if faults := {f.name: options.pop(f.name) for f in fields(Links) if f.name in options}:
        options["links"] = Links(**faults)
    return options
