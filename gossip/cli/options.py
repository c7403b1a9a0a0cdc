"""The arguments that several commands share. Numbers stay text here: the library checks them."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer.models import OptionInfo

if TYPE_CHECKING:
    from gossip.core.options import Document, Given, Option

Command = Callable[..., None]

_PANELS = (None, "Stopping", "Links", "Least squares", "Files")
_REACHES = ("start", "run", "network")


def option(
    text: str, metavar: str | None = None, panel: str | None = None, *flags: str
) -> OptionInfo:
    declared: OptionInfo = typer.Option(
        *flags, help=text, metavar=metavar, rich_help_panel=panel, show_default=False
    )
    return declared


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


def with_flags(command: Command, is_wanted: "Callable[[Option[Given]], bool] | None") -> Command:
    """With a flag for each wanted option of a run. It gets those given as the library's keywords.

    In the help they stand between its own positional and keyword-only parameters.
    """
    declared = _declared() if is_wanted else []
    flags = [each for option in declared for each in option.members or [option] if each.help]
    flags = [each for each in flags if is_wanted and is_wanted(each)]
    flags.sort(key=lambda each: (_PANELS.index(each.panel), _REACHES.index(each.reach)))

    @wraps(command)
    def with_keywords(**arguments: "Given") -> None:
        for flag in flags:
            if arguments[flag.name] in (None, flag.default):
                del arguments[flag.name]
        for option in declared:
            stated = {each.name for each in option.members} & arguments.keys()
            if option.record and stated:
                arguments[option.name] = option.record(**{k: arguments.pop(k) for k in stated})
        command(**arguments)

    own = inspect.signature(command).parameters.values()
    with_keywords.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            *(each for each in own if each.kind is each.POSITIONAL_OR_KEYWORD),
            *map(_parameter, flags),
            *(each for each in own if each.kind is each.KEYWORD_ONLY),
        ]
    )
    return with_keywords


def _declared() -> "list[Option[Given]]":
    from gossip.world.registry import OPTIONS

    return OPTIONS


def _parameter(flag: "Option[Given]") -> inspect.Parameter:
    kind: object = Text
    names = flag.flag
    if flag.kind is bool:
        kind = bool
    elif flag.kind == bool | None:
        kind, names = bool | None, f"{flag.flag}/--no-{flag.flag[2:]}"
    elif isinstance(flag.default, tuple):
        kind = list[str] | None
    return inspect.Parameter(
        flag.name,
        inspect.Parameter.POSITIONAL_OR_KEYWORD,
        default=False if kind is bool else None,
        annotation=Annotated[kind, option(flag.help or "", flag.metavar, flag.panel, names)],
    )


def library_options(flags: Mapping[str, object], **more: object) -> "Document":
    """The flags that were given, as the library's options."""
    return {k: v for k, v in {**flags, **more}.items() if v is not None}
