"""The `gossip` command. Nothing heavy is imported until a command needs it."""

import sys
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Annotated

import typer
from typer.core import TyperCommand, TyperGroup

import gossip
from gossip.cli import output
from gossip.cli.compare import compare, study, variants
from gossip.cli.console import guarded_console
from gossip.cli.demo import demo
from gossip.cli.mistakes import stray_words
from gossip.cli.options import Command, with_flags
from gossip.cli.plot import plot
from gossip.cli.run import rate, run
from gossip.cli.show import show
from gossip.cli.solve import solve
from gossip.core.errors import InputError
from gossip.files.claims import keeping_claims
from gossip.files.inputs_read import protecting_inputs

if TYPE_CHECKING:
    from typer._click import Context, Parameter

    from gossip.core.options import Given, Option


def _without_types(parameters: "list[Parameter]") -> "list[Parameter]":
    """Typer's help would show `<bool>` beside each flag that takes no value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Group(TyperGroup):
    def get_params(self, ctx: "Context") -> "list[Parameter]":
        return _without_types(super().get_params(ctx))


class _Command(TyperCommand):
    allow_extra_args = True  # so that they can be refused with better advice

    def get_params(self, ctx: "Context") -> "list[Parameter]":
        return _without_types(super().get_params(ctx))

    def parse_args(self, ctx: "Context", args: list[str]) -> list[str]:
        if left := super().parse_args(ctx, list(args)):
            repeatable = [flag for each in self.params if each.multiple for flag in each.opts]
            raise stray_words(left, ctx.params, args, repeatable)
        return left


# The lab reads a network and its values, and nothing else from a file.
_FOR_THE_LAB = {
    *("values", "column", "directed", "largest_component", "format", "radius"),
    *("encoding", "decimal", "separator", "drop_nonpositive"),
}
# Each command, and which options of a run it takes as flags.
_COMMANDS: "dict[Command, Callable[[Option[Given]], bool] | None]" = {
    run: lambda option: True,
    rate: lambda option: option.reach == "network",
    show: lambda option: True,
    compare: lambda option: True,
    study: None,
    solve: None,
    plot: None,
    variants: None,
    demo: lambda option: option.name in _FOR_THE_LAB,
}


def application(words: Collection[str]) -> typer.Typer:
    """Only a command among the `words` gets its flags, as they take the library to declare."""
    app = typer.Typer(
        cls=_Group,
        callback=overview,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for command, is_wanted in _COMMANDS.items():
        is_named = command.__name__ in words
        app.command(cls=_Command)(with_flags(command, is_wanted if is_named else None))
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gossip {gossip.__version__}")
        raise typer.Exit


def overview(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    """Simulate gossip consensus, and track it against the theory of Stochastic Dual Ascent.

    Example: gossip run karate --out results
    """


def main(arguments: list[str] | None = None) -> None:
    with guarded_console() as stdout, output.showing_notices():
        code = _exit_code(arguments)
        if failure := stdout.failure():
            output.tell(f"Error: cannot write to standard output: {failure}. Send it elsewhere.")
            code = output.BAD_INPUT
    sys.exit(code)


def _exit_code(arguments: list[str] | None) -> int | str | None:
    try:
        with protecting_inputs(), keeping_claims():
            words = sys.argv[1:] if arguments is None else arguments
            application(words[:2])(arguments, prog_name="gossip")
    except SystemExit as end:
        return end.code
    except InputError as error:
        output.tell(f"Error: {error}")
        return output.BAD_INPUT
    except MemoryError:
        output.tell("Error: this needs more memory than there is. Choose a smaller problem.")
        return output.BAD_INPUT
    except KeyboardInterrupt:
        return output.INTERRUPTED
    return 0
