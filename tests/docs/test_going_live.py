"""Someone who follows only that page, but for the steps that need root or systemd."""

import configparser
import re
import shlex
import shutil
import ssl
import subprocess

import httpx
import pytest
import trustme

from tapebook.tools.cli import tapebook as command_line
from tests.docs.references import DOCS
from tests.docs.test_examples import examples
from tests.support.server import tapebook

PAGE = "going-live.md"
FIRST, SECOND = "1" * 64, "2" * 64


def test_it_ends_with_a_guarded_venue_that_is_backed_up_and_watched(make_server, tmp_path):
    authority, server = trustme.CA(), make_server(None)
    certificate = authority.issue_cert("127.0.0.1")
    certificate.cert_chain_pems[0].write_to_path(tmp_path / "chain.pem")
    certificate.private_key_pem.write_to_path(tmp_path / "key.pem")
    ours = {
        "/etc/tapebook": tmp_path, "/var/lib/tapebook": server.data, "FIRST": FIRST,
        "/var/backups/tapebook": tmp_path / "backup", "SECOND": SECOND, ">/dev/null": "",
    }  # fmt: skip

    def here(text):
        return re.sub("|".join(ours), lambda found: str(ours[found[0]]), text)

    def run(command, *more):
        lines = "".join(examples(PAGE, "sh") + examples(PAGE, "crontab"))
        line = re.search(f"tapebook ({command}.*)", lines)[1]
        ran = tapebook(*shlex.split(here(line)), *more)
        assert ran.returncode == 0, ran.stdout + ran.stderr
        return ran.stdout

    server.data.mkdir(0o700, parents=True)
    (server.data / "tapebook.toml").write_text(here(examples(PAGE, "toml")[0]))
    assert run("check").endswith(("Nothing is unguarded.\n", "until you set fee_index.\n"))
    server.start()
    run("call", "--url", server.url, "--token", FIRST)
    run("replay backup")

    assert run("replay verify").endswith("ok\n")
    assert "A start would journal nothing." in run("check")
    trust = ssl.create_default_context()
    authority.configure_trust(trust)
    with httpx.Client(base_url=f"https://{server.web}", verify=trust, trust_env=False) as web:
        assert web.get("/readyz").is_success
        assert web.get("/metrics", headers={"Authorization": f"Bearer {SECOND}"}).is_success


def test_prometheus_takes_its_config(tmp_path):
    if not shutil.which("promtool"):
        pytest.skip("promtool is not installed")
    shutil.copy(DOCS / "alerts.yml", tmp_path)
    (tmp_path / "prometheus.yml").write_text(examples(PAGE, "yaml")[0])

    ran = subprocess.run(["promtool", "check", "config", tmp_path / "prometheus.yml"])

    assert ran.returncode == 0


def test_the_systemd_unit_starts_serve_with_flags_that_it_has():
    unit = configparser.ConfigParser()
    unit.read_string(examples(PAGE, "ini")[0])
    _, name, *flags = shlex.split(unit["Service"]["ExecStart"])

    context = command_line.get_command(None, name).make_context(name, flags)

    assert str(context.params["folder"].path) == "/var/lib/" + unit["Service"]["StateDirectory"]
    service = unit["Service"]
    assert (service["Type"], service["OOMPolicy"], "DynamicUser" in service) == (
        "notify",
        "continue",
        False,
    )
    assert "time-wait-sync" in unit["Unit"]["Wants"]
