"""The driver in docs/how-to/own-driver.md, installed as a package of its own."""

import re
import sys
import tomllib
from pathlib import Path

import pytest

from bench.runner.start import open_engine
from drivers import registry, roles
from tests.drivers.fakes.scpi import Identified, command
from tests.support import THERMAL, advance, cli, column, write_campaign

pytestmark = pytest.mark.wire

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "how-to" / "own-driver.md").read_text(encoding="utf-8")
(SOURCE,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
(PROJECT,) = re.findall(r"```toml\n(\[project\].*?)```", PAGE, re.DOTALL)
(FINDINGS,) = re.findall(r"```text\n(ok .*?)```", PAGE, re.DOTALL)


class Oven(Identified):
    identity = "ACME,Oven 9,0001,1.0"
    setpoint_c = 25.0

    @command(r"SETP (\S+)")
    def _set(self, degrees):
        self.setpoint_c = float(degrees)
        self._run(self.world.oven.running)

    @command(r"RUN ([01])")
    def _run(self, on):
        self.world.set_chamber(self.setpoint_c if int(on) else None)

    @command(r"(TEMP|SETP|RUN)\?")
    def _query(self, header):
        with self.world.present():
            oven = self.world.oven
            values = {"TEMP": oven.temperature_c, "SETP": self.setpoint_c, "RUN": oven.running}
        return f"{values[header]:g}"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Leaves what pip leaves: the module, and its metadata beside it."""

    def install(source):
        project, site = tomllib.loads(PROJECT)["project"], tmp_path / "site"
        (info := site / "acme_oven-1.0.dist-info").mkdir(parents=True)
        (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
        ((group, points),) = project["entry-points"].items()
        listed = "".join(f"{name} = {target}\n" for name, target in points.items())
        (info / "entry_points.txt").write_text(f"[{group}]\n{listed}")
        (site / "acme_oven.py").write_text(source)
        monkeypatch.syspath_prepend(site)

    yield install
    sys.modules.pop("acme_oven", None)


def files(lab, **options):
    chamber = {"driver": "acme", "host": "127.0.0.1"} | options
    bench = lab.write_bench(
        chamber=chamber, analyzer="biologic-sp150", switch="ni-lines", safety={"watch_every_s": 300}
    )
    phase = THERMAL | {"duration_h": 0.5, "temperature_c": 45}
    return write_campaign(lab.folder, phases=[phase], units=1), bench


def test_it_passes_the_check_and_runs_a_campaign(lab, install):
    install(SOURCE)
    oven = Oven(lab.world)
    try:
        campaign, bench = files(lab, port=oven.port)
        findings = cli("check", campaign, "--bench", bench, "--json").json["findings"]
        with open_engine(campaign, bench, "own.db", clock=lab.clock) as engine:
            advance(engine)
    finally:
        oven.shut_down()
    assert oven.identity in [finding["message"] for finding in findings]
    found = [[each[key] for key in ("status", "subject", "check", "message")] for each in findings]
    shown = [line.split(maxsplit=3) for line in FINDINGS.splitlines()]
    assert [line for line in shown if line not in found] == []
    assert column("own.db", "SELECT state FROM campaigns") == ["finished"]
    assert column("own.db", "SELECT max(temperature_c) FROM climate") == [45]
    assert (oven.complaints, lab.world.oven.running) == ([], False)


@pytest.mark.parametrize(
    ("old", "new", "options", "cause"),
    [
        ("", "", {"prot": 1}, "chamber.prot"),
        ("def stop", "def halt", {}, "lacks what every chamber needs: stop"),
        ("(drivers.Options)", "", {}, "needs a class `Options`"),
        ("import socket", "import socket(", {}, "does not load: SyntaxError"),
        ("class AcmeOven", "class Oven", {}, "does not load: AttributeError"),
    ],
)
def test_its_mistakes_are_named_before_anything_connects(lab, install, old, new, options, cause):
    install(SOURCE.replace(old, new))
    campaign, bench = files(lab, port=lab.fake("espec").port, **options)
    outcome = cli("check", campaign, "--bench", bench)
    assert (outcome.code, cause in outcome.err) == (2, True), outcome.err
    assert lab.fake("espec").connections == 0


@pytest.mark.parametrize("role", roles.ROLES)
def test_the_reference_names_every_driver_and_key(role):
    listed = (DOCS / "reference" / "instruments.md").read_text(encoding="utf-8")
    keys_page = (DOCS / "reference" / "keys.md").read_text(encoding="utf-8")
    described = keys_page.partition("\n## Drivers\n")[2]
    for name in registry.available(role).keys() - {registry.SIMULATED}:
        assert f"[`{name}`](keys.md#{name})" in listed
        keys = registry.load(role, name).Options.model_fields
        assert [key for key in keys if not re.search(rf"`{key}`|\.{key}\]`", described)] == []
