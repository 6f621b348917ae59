"""Finds the files of a package, so that a new method, service or command needs no list."""

import importlib
import pkgutil
from types import ModuleType


def module_names(package: str) -> list[str]:
    path = importlib.import_module(package).__path__
    return sorted({found.name for found in pkgutil.iter_modules(path)})


def modules_of(package: str) -> list[ModuleType]:
    return [importlib.import_module(f"{package}.{name}") for name in module_names(package)]
