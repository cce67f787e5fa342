"""Makes the reference of commands from the texts that `--help` shows."""

import inspect
import re

import typer.main

from bench.cli import build_app
from tests.manual.markdown import generated_page, link_to, table
from tests.manual.pages import DOCS

PAGE = DOCS / "reference" / "commands.md"

_INTRODUCTION = """\
This page lists every command with its arguments and flags. `capbench COMMAND --help` shows the same
in a terminal, and `capbench --version` shows the version. A command that is given bad input names
the cause, and exits with 2."""


def page():
    root = _root()
    listed = list(_commands_under(root, "capbench"))
    overview = [
        [link_to(f"capbench {name}"), root.commands[name].short_help or ""]
        for name in _names_in(root)
    ]
    blocks = [_INTRODUCTION, table(["Command", "Does"], overview)]
    for name, command in listed:
        blocks += _section(name, command)
    return generated_page("Commands", "the commands' help texts", blocks)


def undescribed():
    """Each command, argument and flag that has no help text."""
    missing = []
    for name, command in _commands_under(_root(), "capbench"):
        if not command.help:
            missing.append(name)
        missing += [f"{name} {each.opts[0]}" for each in _shown(command) if not each.help]
    return missing


def _root():
    return typer.main.get_command(build_app())


def _names_in(group):
    return group.list_commands(typer.Context(group))


def _commands_under(group, name):
    """Each command with its whole name, in the order of `--help`."""
    is_root = name == "capbench"
    for word in _names_in(group) if is_root else group.commands:
        command = group.commands[word]
        yield f"{name} {word}", command
        if hasattr(command, "commands"):
            yield from _commands_under(command, f"{name} {word}")


def _shown(command):
    return [each for each in command.params if not each.hidden]


def _section(name, command):
    parameters = _shown(command)
    yield f"## {name}"
    yield _as_markdown(inspect.cleandoc(command.help or ""))
    if not parameters:
        return
    yield f"```text\n{_usage(name, parameters)}\n```"
    # As in `--help`, the flags of a titled panel stand together, after the others.
    panels = {None: []}
    for each in parameters:
        panels.setdefault(each.rich_help_panel, []).append(each)
    for title, members in panels.items():
        if members:
            rows = [[f"`{_spelled(each)}`", _meaning(each)] for each in members]
            yield table([title or "Argument or flag", "Meaning"], rows)


def _usage(name, parameters):
    words = [name]
    for each in parameters:
        if each.required:
            words.append(_spelled(each))
        elif not _is_flag(each):
            words.append(f"[{_spelled(each)}]")
    if any(_is_flag(each) and not each.required for each in parameters):
        words.append("[FLAGS]")
    return " ".join(words)


def _is_flag(parameter):
    return parameter.opts[0].startswith("-")


def _spelled(parameter):
    """Such as `--bench BENCH` or `FILE...`. A pipe would end a cell of the table."""
    value = (parameter.metavar or parameter.name.upper()).strip("[]").replace("|", "/")
    if not _is_flag(parameter):
        return value if parameter.nargs == 1 else f"{value.rstrip('.')}..."
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {value}"


def _meaning(parameter):
    text = _as_markdown(parameter.help or "")
    default = parameter.default
    is_absent = default is None or default is False or default in ("", (), [])
    if is_absent or not parameter.show_default or getattr(parameter, "is_flag", False):
        return text
    shown = f"{default:g}" if isinstance(default, float) else default
    return f"{text} The default is `{shown}`."


def _as_markdown(help_text):
    """Outside code, keeps `*` and `<` from being taken for markup. Rich's own escape is dropped."""
    pieces = help_text.replace(r"\[", "[").split("`")
    pieces[::2] = [re.sub(r"\*", r"\\*", each).replace("<", "&lt;") for each in pieces[::2]]
    return "`".join(pieces)
