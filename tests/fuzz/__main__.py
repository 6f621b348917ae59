"""`python -m tests.fuzz --seconds 60 [TARGET]...`. It needs atheris, and the uncompiled sources.

An input that fails is saved in the working folder. Add it to `test_targets.py`.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import atheris
import click

with atheris.instrument_imports(include=["tapebook"]):
    from tests.fuzz.targets import TARGETS, first_inputs


def fuzz(name, seconds, corpus):
    for number, data in enumerate(first_inputs(TARGETS[name])):
        Path(corpus, str(number)).write_bytes(data)
    options = [f"-max_total_time={seconds}", f"-artifact_prefix={name}-", "-timeout=20"]
    atheris.Setup([name, *options, "-rss_limit_mb=1024", corpus], TARGETS[name])
    atheris.Fuzz()


@click.command(help=__doc__)
@click.argument("targets", nargs=-1, type=click.Choice(list(TARGETS)))
@click.option("--seconds", default=60, show_default=True, help="For each target.")
@click.option("--corpus", hidden=True)
def main(targets, seconds, corpus):
    if corpus:
        fuzz(targets[0], seconds, corpus)
    failed = []
    for name in targets or TARGETS:  # libFuzzer ends its process, so each target gets its own
        with tempfile.TemporaryDirectory() as folder:
            options = ["--seconds", str(seconds), "--corpus", folder]
            if subprocess.run([sys.executable, "-m", "tests.fuzz", name, *options]).returncode:
                failed.append(name)
    if failed:
        raise click.ClickException(f"found a fault with: {', '.join(failed)}")


main()
