"""The references of the backend API, the config and the command line, as Markdown."""

import dataclasses
import inspect
import sys
import typing
from pathlib import Path

import click

from tapebook.gateway.api.errors import MESSAGES
from tapebook.gateway.api.faces import CLASSIC, FACES, GROUPS, MAIN
from tapebook.gateway.config.schema import Config
from tapebook.gateway.config.template import toml_value
from tapebook.tools.cli import tapebook

DOCS = Path(__file__).parents[2] / "docs"
MARK = "<!-- `make docs` writes what follows. -->\n"


def table(heading, rows):
    lines = ["| " + " | ".join(row) + " |" for row in (heading, ["---"] * len(heading), *rows)]
    return [*lines, ""] if rows else []


def method_entry(names, method):
    lines = [f"### `{names[0]}`", "", inspect.getdoc(method.handler), ""]
    if names[1:]:
        lines += ["Also called " + " and ".join(f"`{name}`" for name in names[1:]) + ".", ""]
    rows = [
        (
            f"`{param.name}`" + ("..." if param.rest else "" if param.is_required else "?"),
            "; ".join(filter(None, (param.kind.description, param.note))),
        )
        for param in method.params
    ]
    lines += table(("parameter", "is"), rows)
    errors = sorted({(code, MESSAGES[refusal]) for refusal, code in method.errors.items()})
    if errors:
        lines += ["Errors: " + "; ".join(f"{code} {text}" for code, text in errors) + ".", ""]
    return lines


def api_reference(dialect):
    groups = {}
    for name, method in FACES[dialect].methods.items():
        module = sys.modules[method.handler.__module__]
        groups.setdefault(module, {}).setdefault(method, []).append(name)
    lines = []
    for module in sorted(groups, key=[*GROUPS[CLASSIC], *GROUPS[MAIN]].index):
        lines += [f"## {module.__doc__.splitlines()[0].rstrip('.')}", ""]
        for method, names in groups[module].items():
            lines += method_entry(names, method)
    return lines


def sections(section=Config, title=""):
    """Each table of the config, with its plain settings."""
    hints = typing.get_type_hints(section)
    nested, plain = [], []
    for field in dataclasses.fields(section):
        hint, name = hints[field.name], f"{title}.{field.name}".lstrip(".")
        inner = [each for each in typing.get_args(hint) if dataclasses.is_dataclass(each)]
        if dataclasses.is_dataclass(hint):
            nested += sections(hint, name)
        elif inner:
            nested += sections(
                inner[0], name + (".NAME" if typing.get_origin(hint) is dict else "")
            )
        if "doc" in field.metadata:
            plain.append(field)
    return [(title, plain), *nested]


def config_reference():
    def default(field):
        if field.default is dataclasses.MISSING:
            return "required"
        return "unset" if field.default is None else f"`{toml_value(field.default)}`"

    lines = []
    for title, fields in sections():
        rows = [(f"`{field.name}`", default(field), field.metadata["doc"]) for field in fields]
        lines += [f"## `[{title}]`" if title else "## Before the first table", ""]
        lines += table(("setting", "default", "meaning"), rows)
    return lines


def commands(command=tapebook, path="tapebook"):
    if not isinstance(command, click.Group):
        return [(path, command)]
    context = click.Context(command)
    return [
        found
        for name in command.list_commands(context)
        for found in commands(command.get_command(context, name), f"{path} {name}")
    ]


def command_reference():
    lines = []
    for path, command in commands():
        context = click.Context(command, info_name=path)
        usage = " ".join([path, *command.collect_usage_pieces(context)])
        text = inspect.cleandoc(command.help).replace("\b\n", "")
        lines += [f"## `{usage.replace(' [OPTIONS]', '')}`", "", text, ""]
        records = filter(None, (param.get_help_record(context) for param in command.params))
        rows = [(f"`{flag}`".replace("|", "\\|"), " ".join(text.split())) for flag, text in records]
        lines += table(("option", "meaning"), rows)
    return lines
