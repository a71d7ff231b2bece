"""The built wheel holds all that the product needs, and works away from the checkout."""

import json
import os
import subprocess
import sys
import zipfile

import pytest
from hatchling.build import build_wheel

from tests.support import ROOT

LAUNCH = "import powerdispatch.cli as cli, sys; print(cli.__file__, file=sys.stderr); cli.main()"


def test_the_wheel_solves_an_example_and_writes_its_report(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    with zipfile.ZipFile(tmp_path / build_wheel(str(tmp_path))) as wheel:
        wheel.extractall(tmp_path / "site")
    packed = tmp_path / "site" / "powerdispatch" / "data"
    assert {p.relative_to(packed) for p in packed.rglob("*")} == {
        p.relative_to(ROOT / "data") for p in (ROOT / "data").rglob("*")
    }
    done = subprocess.run(
        [sys.executable, "-c", LAUNCH, "solve", "saadat-26", "--json", "--out", "out"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
        check=True,
    )
    assert str(tmp_path / "site") in done.stderr
    assert json.loads(done.stdout)["cost"] == pytest.approx(15440.2286, abs=1e-3)
    assert "Voltage profile" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
