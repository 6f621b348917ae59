"""`tapebook check`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from tapebook.engine.commands import SetRules
from tapebook.engine.engine import Engine
from tapebook.engine.settings import current_settings
from tapebook.gateway.api.inspection.commands import fields_of, method_of
from tapebook.gateway.config.address import Address
from tapebook.gateway.config.errors import ForbiddenChangeError
from tapebook.gateway.config.exposure import cautions, gaps
from tapebook.gateway.config.journaled import changes, fine_rates, place_of
from tapebook.gateway.config.reading import parse_config, read_config
from tapebook.gateway.node.cluster.membership import is_member
from tapebook.gateway.node.startup import (
    Options,
    first_config_text,
    recover,
    rules_commands,
)
from tapebook.journal.reader import Journal
from tapebook.replay.copies.filling import check_servable
from tapebook.replay.folder import DataFolder
from tapebook.replay.recovery import check_journal_not_lost, check_tail
from tapebook.tools.options import address_options, config_option, data_option, json_option
from tapebook.tools.output import json_line, print_lines


@click.command("check")
@data_option()
@config_option
@address_options
@json_option
def command(
    folder: DataFolder,
    config: Path | None,
    rpc: Address | None,
    ws: Address | None,
    web: Address | None,
    as_json: bool,
) -> None:
    """Say what a start would journal or refuse, and what is unguarded for a public venue.

    It changes nothing, and can run beside the exchange. It exits 1 if a change would be refused or
    waits for a call, or something is unguarded, and 2 if `serve` would not start on the config.
    """
    report = _report(Options(folder, config, rpc, ws, web))
    print_lines([json_line(report)] if as_json else _lines(report))
    sys.exit(0 if report["ok"] else 1)


def _report(options: Options) -> dict[str, Any]:
    engine, path = _engine_of(options.folder), options.config_path or options.folder.config
    if options.config_path or path.exists():
        config = options.override(read_config(path, is_first=False))
    else:
        config = options.override(parse_config(first_config_text(engine)))
    commands, refused = rules_commands(engine), []
    unapplied: list[Any] = []
    try:
        (unapplied if is_member(options.folder) else commands).extend(changes(engine, config))
    except ForbiddenChangeError as error:
        refused.append(f"{error}; the journal's config stands, and no other change is made")
    present = {place_of(each): fields_of(each) for each in current_settings(engine)}
    journaled = [_change_json(each, present) for each in commands]
    for each in commands:
        engine.apply(each, engine.time)
    unguarded = [gap._asdict() for gap in gaps(engine, config)]
    return {
        "ok": not (refused or unapplied or unguarded),
        "journaled": journaled,
        "unapplied": [_change_json(each, present) for each in unapplied],
        "refused": refused,
        "warnings": [f"{fault}, so it is cut" for fault in fine_rates(config)],
        "unguarded": unguarded,
        "cautions": list(cautions(engine, config)),
    }


def _engine_of(folder: DataFolder) -> Engine:
    check_servable(folder)
    check_journal_not_lost(folder)
    if not (folder.journal / "data.mdb").exists():
        return Engine()
    with Journal(folder.journal) as journal:
        check_tail(folder, journal)
        return recover(folder, journal).engine


def _change_json(command: Any, present: dict[str, dict[str, Any]]) -> dict[str, Any]:
    place = "" if isinstance(command, SetRules) else place_of(command)
    before = {} if isinstance(command, SetRules) else present.get(place, {})
    defaults = before or command._field_defaults
    fields = {name: value for name, value in fields_of(command).items() if name != "name"}
    return {
        "method": method_of(command),
        "place": place or ("trading rules" if isinstance(command, SetRules) else "top level"),
        "is_new": bool(place) and not before,
        "set": {name: value for name, value in fields.items() if defaults.get(name) != value},
    }


def _change_line(change: dict[str, Any]) -> str:
    values = ", ".join(f"{name} = {json_line(value)}" for name, value in change["set"].items())
    return f"  {change['place']}{' (new)' * change['is_new']}: {values}"


def _lines(report: dict[str, Any]) -> Iterator[str]:
    yield "A start would journal:" if report["journaled"] else "A start would journal nothing."
    yield from map(_change_line, report["journaled"])
    if report["unapplied"]:
        yield "In a cluster, this is not in force until you call config.update_asset:"
        yield from map(_change_line, report["unapplied"])
    yield from (f"It would refuse: {each}." for each in report["refused"])
    yield from (f"It would warn: {each}." for each in report["warnings"])
    yield "Unguarded for a public venue:" if report["unguarded"] else "Nothing is unguarded."
    for gap in report["unguarded"]:
        yield f"  {gap['place']}: {gap['risk']}."
        yield f"    To mend it, {gap['mend']}."
    if report["cautions"]:
        yield "Worth knowing:"
        yield from (f"  {each}." for each in report["cautions"])
