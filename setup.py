"""Builds the top-level folders into the one package `tapebook`, and compiles its hot parts.

`python setup.py link` only makes `.package/`, from which the sources run uncompiled. With a virtual
environment after it, it also gives that a `tapebook` command which runs them.
TAPEBOOK_PLAIN=1 builds without compiling.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

FOLDERS = ["engine", "journal", "snapshots", "replay", "gateway", "tools"]
LINKS = Path(".package")
COMPILE_MARK = "\n# Compiled by mypyc.\n"


def link_package() -> None:
    package = LINKS / "tapebook"
    package.mkdir(parents=True, exist_ok=True)
    root_files = [path for path in Path("tools/package-root").iterdir() if path.is_file()]
    for source in [*map(Path, FOLDERS), *root_files]:
        link = package / source.name
        if not link.is_symlink():
            if link.is_dir():  # an sdist holds copies
                shutil.rmtree(link)
            link.unlink(missing_ok=True)
            link.symlink_to(Path("../..") / source)


def link_into(environment: Path) -> None:
    """An editable install would do, but it first fetches the compiler's tools."""
    Path(sysconfig.get_path("purelib"), "tapebook-sources.pth").write_text(f"{LINKS.resolve()}\n")
    command, python = environment / "bin" / "tapebook", '"$(dirname "$(realpath "$0")")/python"'
    command.write_text(f'#!/bin/sh\nexec {python} -P -m tapebook "$@"\n')
    command.chmod(0o755)


def can_compile(*options: str) -> bool:
    compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()
    with tempfile.TemporaryDirectory() as scratch:
        probe = Path(scratch, "probe.c")
        probe.write_text("#include <Python.h>\n")
        command = [*compiler, "-I", sysconfig.get_path("include"), *options, probe.name]
        try:
            return subprocess.run(command, cwd=scratch, capture_output=True).returncode == 0
        except OSError:
            return False


def extensions() -> list:
    # An editable install is never compiled: a stale extension would hide an edited file.
    if os.environ.get("TAPEBOOK_PLAIN") or not {"bdist_wheel", "build_ext"} & set(sys.argv):
        return []
    if not can_compile("-c"):
        print("warning: no working C compiler, so tapebook will run slower", file=sys.stderr)
        return []
    from mypyc.build import mypycify

    sources = [
        str(LINKS / "tapebook" / path)
        for folder in FOLDERS
        for path in sorted(Path(folder).rglob("*.py"))
        if path.name != "__init__.py" and (folder == "engine" or COMPILE_MARK in path.read_text())
    ]
    # The build environment has no third-party types; `.ci/run` does the full check.
    options = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
    modules = mypycify(
        [*options, *sources], opt_level="3", debug_level="0", group_name="tapebook.native"
    )
    if sys.platform == "linux":
        shared = next(each for each in modules if each.name.endswith("__mypyc"))
        # Without these, each call between two compiled functions is an indirect one.
        direct = ["-fvisibility=hidden", "-fno-plt"]
        # Optimising while linking uses every core, where the one large C file would use one.
        parallel = ["-flto=auto"] if can_compile("-flto=auto", "-shared") else []
        shared.extra_compile_args = [*shared.extra_compile_args, *direct, *parallel]
        shared.extra_link_args = parallel
    return modules


link_package()
if sys.argv[1:2] == ["link"]:
    for each in sys.argv[2:]:
        link_into(Path(each))
else:
    from setuptools import find_packages, setup

    setup(
        package_dir={"": str(LINKS)},
        packages=find_packages(str(LINKS), exclude=["*.package-root"]),
        package_data={"": ["py.typed", "*.toml", "static/*", "static/*/*"]},
        ext_modules=extensions(),
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
