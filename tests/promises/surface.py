"""Every public name. `make docs` adds new ones to surface.txt, and never takes one out."""

import enum
import inspect
from pathlib import Path

import click

import tapebook.client
import tapebook.embedded
from tapebook.gateway.api.faces import FACES
from tests.docs.references import commands, sections

PROMISED = Path(__file__).with_name("surface.txt")


def _methods():
    for dialect in (FACES[name] for name in ("main", "classic", "websocket", "signed", "binance")):
        for name, method in dialect.methods.items():
            yield " ".join([dialect.name, name, *(param.name for param in method.params)])
            yield from method.routes


def _flags():
    for path, command in commands():
        yield path
        for param in command.params:
            if isinstance(param, click.Option) and not param.hidden:
                yield from (f"{path} {flag}" for flag in param.opts)


def _settings():
    for title, fields in sections():
        yield from (f"setting {title}.{each.name}".replace(" .", " ") for each in fields)


def _python(path, thing):
    if inspect.isfunction(thing):
        yield " ".join([path, *inspect.signature(thing).parameters])
        return
    yield path
    if inspect.ismodule(thing):
        for name in thing.__all__:
            yield from _python(f"{path}.{name}", getattr(thing, name))
    elif issubclass(thing, enum.Enum):
        yield from (f"{path}.{name}" for name in thing.__members__)
    else:
        for name, member in vars(thing).items():
            if name == "__init__" or not name.startswith("_"):
                is_function = inspect.isfunction(member)
                yield from _python(f"{path}.{name}", member) if is_function else [f"{path}.{name}"]


def offered():
    modules = (tapebook.client, tapebook.embedded)
    python = (line for module in modules for line in _python(module.__name__, module))
    return {*_methods(), *_flags(), *_settings(), *python}


def promised():
    return set(PROMISED.read_text().splitlines())


def broken(lines):
    """The promises that these lines do not keep. Parameters may be added at the end."""
    kept = {" ".join(line.split()[:n]) for line in lines for n in range(1, line.count(" ") + 2)}
    return sorted(promised() - kept)


if __name__ == "__main__":
    PROMISED.write_text("".join(f"{line}\n" for line in sorted(promised() | offered())))
