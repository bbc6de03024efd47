"""The files in deploy/ fit the guard."""

import json
import re
import shutil
import subprocess

import pytest

from cellguard.cell.link_settings import MetricsSettings
from cellguard.daemon.launch import free_ports
from cellguard.daemon.realtime import LOOP_PRIORITY
from cellguard.outputs import open_outputs
from tests.support.cells import ROOT, make_cell
from tests.support.links import scrape

ALERTS = ROOT / "deploy" / "alerts.yml"
DASHBOARD = ROOT / "deploy" / "dashboard.json"


@pytest.mark.parametrize("path", [ALERTS, DASHBOARD], ids=lambda path: path.name)
def test_only_metrics_and_label_values_that_exist_are_used(path, monitor, closed):
    port = free_ports(1)[0]
    cell = make_cell().model_copy(update={"metrics": MetricsSettings(listen=f"127.0.0.1:{port}")})
    closed(*open_outputs(cell)).beat(monitor, {"a": 1.0, "b": 1.0}, 0.0)
    served = scrape("127.0.0.1", port)
    used = re.findall(r"(cellguard_\w+)(\{.*?\})?", path.read_text().replace('\\"', '"'))
    assert len(used) > 8
    for name, selector in used:
        assert name in {key[0] for key in served}
        for values in re.findall(r'(?:cause|state)=~?"(.*?)"', selector):
            assert all((name, value) in served for value in values.split("|"))


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool")
def test_prometheus_accepts_the_rules_and_the_dashboards_queries(tmp_path):
    panels = json.loads(DASHBOARD.read_text())["panels"]
    queries = [t["expr"].replace("$__rate_interval", "1m") for p in panels for t in p["targets"]]
    rules = [{"record": f"query{n}", "expr": query} for n, query in enumerate(queries)]
    (tmp_path / "rules.yml").write_text(json.dumps({"groups": [{"name": "all", "rules": rules}]}))
    subprocess.run(["promtool", "check", "rules", ALERTS, tmp_path / "rules.yml"], check=True)


def test_the_unit_retries_after_any_exit_and_permits_real_time():
    lines = (ROOT / "deploy" / "cellguard.service").read_text().splitlines()
    unit = dict(line.split("=", 1) for line in lines if re.match(r"\w+=", line))
    assert (unit["Restart"], unit["StartLimitIntervalSec"]) == ("always", "0")
    assert "RestartPreventExitStatus" not in unit
    assert int(unit["LimitRTPRIO"]) >= LOOP_PRIORITY
