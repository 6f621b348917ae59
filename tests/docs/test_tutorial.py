import doctest
import os
import re
import shlex
from pathlib import Path

from tests.support.server import TAPEBOOK

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"


def test_the_tutorial_gives_what_it_shows(make_server, tmp_path, monkeypatch):
    server = make_server(None).start()
    code = "\n".join(re.findall(r"```pycon\n(.*?)```", TUTORIAL.read_text(), re.S))
    for port, address in {8080: server.rpc, 8090: server.ws, 8000: server.web}.items():
        code = code.replace(f"127.0.0.1:{port}/", f"{address}/")
    (tmp_path / "tutorial-data").symlink_to(server.data)
    (tmp_path / "tapebook").write_text(f'#!/bin/sh\nexec {shlex.join(TAPEBOOK)} "$@"\n')
    (tmp_path / "tapebook").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    if search_path := os.environ.get("PYTHONPATH"):
        folders = map(os.path.abspath, search_path.split(os.pathsep))
        monkeypatch.setenv("PYTHONPATH", os.pathsep.join(folders))
    monkeypatch.chdir(tmp_path)

    session = doctest.DocTestParser().get_doctest(code, {}, TUTORIAL.name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(session)

    assert failed == 0 and attempted == code.count(">>> ") > 0
