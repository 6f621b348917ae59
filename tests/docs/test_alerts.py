import json
import re
import shutil
import subprocess

import httpx
import pytest

from tapebook.gateway.node.conditions import Condition
from tests.docs.references import DOCS
from tests.support.server import CONFIG

RULES = DOCS / "alerts.yml"
ALERTS = re.findall(r'runbook: "(.+)"', RULES.read_text())


def test_every_condition_has_an_alert_and_every_alert_its_page():
    pages = re.findall(r"^### (\w+)$", (DOCS / "runbook.md").read_text(), re.M)

    assert len(ALERTS) == RULES.read_text().count("- alert:")
    assert sorted(ALERTS) == sorted(f"runbook.md#{each}" for each in pages)
    assert set(re.findall(r'name="(\w+)"', RULES.read_text())) == {each.value for each in Condition}


def promtool(*arguments, **options):
    if not shutil.which("promtool"):
        pytest.skip("promtool is not installed")
    ran = subprocess.run(["promtool", *arguments], capture_output=True, text=True, **options)
    assert ran.returncode == 0, ran.stdout + ran.stderr


def test_the_rules_ask_only_for_what_a_node_gives(make_server):
    server = make_server(CONFIG + '[web]\nmetrics_token = "scrape"').start()

    text = httpx.get(
        f"http://{server.web}/metrics", headers={"Authorization": "Bearer scrape"}, trust_env=False
    ).text

    for series in re.findall(r'tapebook_\w+(?:\{name="\w+")?', RULES.read_text()):
        name, _, label = series.partition("{")
        assert re.search(rf"^{name}\b.*{label}", text, re.M), series
    promtool("check", "metrics", input=text)


def test_each_alert_fires_in_a_bad_node_and_not_in_a_good_one(tmp_path):
    series = {
        'up{job="tapebook",instance="%s"}': ("1x30", "0x30"),
        'tapebook_follower_lag_commands{instance="%s"}': ("9x30", "200000x30"),
        'tapebook_house_balance{instance="%s"}': ("0x30", "-1x30"),
        **{
            f'tapebook_condition{{name="{each.value}",instance="%s"}}': ("0x30", "1x30")
            for each in Condition
        },
    }
    for name in ("commit", "order", "push_delay"):
        for bound, bad in (("0.01", "0x30"), ("2.5", "0+9x30"), ("+Inf", "0+9x30")):
            series[f'tapebook_{name}_seconds_bucket{{le="{bound}",instance="%s"}}'] = (
                "0+9x30",
                bad,
            )
    inputs = [
        {"series": name % node, "values": values}
        for name, both in series.items()
        for node, values in zip(("good", "bad"), both, strict=True)
    ]
    firing = {
        "expr": 'count by (instance) (ALERTS{alertstate="firing"})',
        "eval_time": "25m",
        "exp_samples": [{"labels": '{instance="bad"}', "value": len(ALERTS)}],
    }
    test = {"interval": "1m", "input_series": inputs, "promql_expr_test": [firing]}
    (tmp_path / "test.yml").write_text(json.dumps({"rule_files": [str(RULES)], "tests": [test]}))

    promtool("check", "rules", "--lint-fatal", RULES)
    promtool("test", "rules", tmp_path / "test.yml")
