"""click, with its help and its complaints in the user's language.

Help is in words/help.toml, under a command's path (`alert_send`) and then a parameter's name
(`alert_send__title`). A parameter that means the same everywhere is under `any__name`.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
from rich.cells import cell_len

from kit import words
from kit.cli.console import Console
from kit.words import Phrase, phrase, typed

# The node checks paths itself: a missing file is a refusal with a cause, not a wrong call.
PATH = click.Path(path_type=Path, readable=False)

json_option = click.option("--json", "as_json", is_flag=True)
yes_option = click.option("--yes", is_flag=True)
by_option = click.option("--by", metavar="NAME")

_Decorator = Callable[[Callable[..., None]], Callable[..., None]]


def together(*decorators: _Decorator) -> _Decorator:
    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


audience_options = together(
    click.option("--to-district", "to_districts", multiple=True, metavar="NAME"),
    click.option("--to-group", "to_groups", multiple=True, metavar="ID"),
    click.option("--to-node", "to_nodes", multiple=True, metavar="NODE"),
)


class Command(click.Command):
    def get_help(self, ctx: click.Context) -> str:
        return help_text(ctx, ctx.ensure_object(Console))

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """click tells of these slips only in a sentence of English."""
        ctx.allow_extra_args = True
        try:
            rest = super().parse_args(ctx, args)
        except click.BadOptionUsage as error:
            options = (it for it in self.get_params(ctx) if isinstance(it, click.Option))
            is_flag = any(it.is_flag and error.option_name in it.opts for it in options)
            key = "cli.takes_no_value" if is_flag else "cli.needs_value"
            raise WrongCall(phrase(key, option=error.option_name)) from error
        if rest and not isinstance(self, click.Group) and not ctx.resilient_parsing:
            raise WrongCall(_about_word(rest[0], phrase("cli.extra", word=rest[0])))
        return rest


class Group(Command, click.Group):
    command_class = Command
    group_class = type

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # A bare group is a wrong call like any other, and is answered in the same way.
        self.no_args_is_help = False


def help_text(ctx: click.Context, console: Console) -> str:
    key = _key(ctx)
    sections = {
        "help.parameters": [
            (_spelling(param, ctx), console.words(_parameter_key(key, param)))
            for param in ctx.command.get_params(ctx)
        ]
    }
    if isinstance(ctx.command, click.Group):
        sections["help.commands"] = [
            (name, console.words(_key(click.Context(command, ctx, name))))
            for name, command in ctx.command.commands.items()
        ]
    lines = [usage(ctx, console), "", console.words(key)]
    for heading, rows in sections.items():
        width = max(cell_len(name) for name, _ in rows)
        lines += ["", console.words(heading), *(f"  {name:{width}}  {text}" for name, text in rows)]
    return "\n".join(lines)


def usage(ctx: click.Context, console: Console) -> str:
    call = " ".join([ctx.command_path, *ctx.command.collect_usage_pieces(ctx)])
    return console.words("help.usage", call=call)


def complaint(error: click.UsageError) -> Phrase:
    match error:
        case click.MissingParameter(param=click.Parameter() as param):
            return phrase("cli.missing", parameter=_name(param))
        case click.BadParameter(param=click.Parameter(type=click.Choice() as choice) as param):
            return phrase(
                "cli.not_a_choice", parameter=_name(param), choices=", ".join(choice.choices)
            )
        case click.BadParameter(param=click.Parameter(type=kind) as param) if _is_number(kind):
            if isinstance(kind, click.IntRange | click.FloatRange):
                return phrase(
                    "cli.out_of_range", parameter=_name(param), least=kind.min, most=kind.max
                )
            return phrase("cli.not_a_number", parameter=_name(param))
        case click.NoSuchOption(option_name="--home" | "--lang" as option):
            return phrase("cli.goes_first", option=option)
        case click.NoSuchOption(option_name=word):
            cause = phrase("cli.no_such_option", option=word)
            return _about_word(word, cause, error.possibilities)
        case click.exceptions.NoSuchCommand(command_name=word):
            cause = phrase("cli.no_such_command", command=word)
            return _about_word(word, cause, error.possibilities)
        case WrongCall():
            return error.phrase
        case click.UsageError(ctx=click.Context(command=Group())) if (
            type(error) is click.UsageError
        ):
            return phrase("cli.no_command")
    return phrase("cli.wrong_call", detail=error.format_message())


def _is_number(kind: object) -> bool:
    return isinstance(kind, click.types.IntParamType | click.types.FloatParamType)


def _about_word(word: str, cause: Phrase, near: Sequence[str] | None = None) -> Phrase:
    """With a guess at why it was typed. An IME makes a hyphen into ー, and a space wide."""
    plain = typed.half_width(word).replace("ー", "-").replace("−", "-")
    if "\u3000" in word or (plain != word and plain.isascii()):
        return phrase("cli.ime_is_on", cause=cause)
    return phrase("cli.perhaps", cause=cause, near=", ".join(near)) if near else cause


class WrongCall(click.UsageError):
    def __init__(self, cause: Phrase) -> None:
        super().__init__(cause.key, click.get_current_context())
        self.phrase = cause


def _key(ctx: click.Context) -> str:
    path = ctx.command_path.split()
    return f"help.{'_'.join(path[1:] or path).replace('-', '_')}"


def _parameter_key(command_key: str, param: click.Parameter) -> str:
    name = param.opts[-1].lstrip("-").replace("-", "_")
    own = f"{command_key}__{name}"
    return own if words.exists(own) else f"help.any__{name}"


def _name(param: click.Parameter) -> str:
    return param.opts[0] if isinstance(param, click.Option) else param.human_readable_name


def _spelling(param: click.Parameter, ctx: click.Context) -> str:
    if not isinstance(param, click.Option):
        return param.human_readable_name
    if param.is_flag:
        return ", ".join([param.opts[0], *param.secondary_opts])
    return f"{param.opts[0]} {param.make_metavar(ctx)}"
