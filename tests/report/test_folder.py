import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import powerdispatch as pdx
from tests.support import CASES, ROOT, run

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"


def test_a_new_result_leaves_no_table_of_the_old_one_and_no_other_file_is_touched(tmp_path):
    (tmp_path / "mine.csv").write_text("mine")
    pdx.solve("two-units", method="gradient").save(tmp_path)
    assert (tmp_path / "iterations.csv").exists()
    pdx.solve("two-units").save(tmp_path)
    assert not (tmp_path / "iterations.csv").exists()
    assert (tmp_path / "mine.csv").read_text() == "mine"


def test_an_input_is_never_overwritten(tmp_path):
    (tmp_path / "periods.csv").write_text("MW\n80\n90\n")
    case = (ROOT / "data" / "two-units.toml").read_text()
    (tmp_path / "case.toml").write_text(case.replace("= 80", '= { file = "periods.csv", column = "MW" }'))
    outcome = run("solve", tmp_path / "case.toml", "--out", tmp_path)
    assert outcome.exit_code == 2 and "periods.csv" in outcome.stderr
    assert (tmp_path / "periods.csv").read_text() == "MW\n80\n90\n"
    assert not (tmp_path / "units.csv").exists()


@pytest.mark.parametrize("files_written", range(4))
def test_an_interrupted_save_leaves_the_earlier_result_whole(tmp_path, monkeypatch, files_written):
    pdx.solve("two-units").save(tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    later, calls = pdx.solve("three-units"), iter(range(files_written))

    def interrupt(_):
        if next(calls, None) is None:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        later.save(tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_infeasible_result_is_saved_with_its_explanation(tmp_path):
    pdx.solve(CASES / "matpower" / "too_much_load.m").save(tmp_path)
    loaded = pdx.Result.load(tmp_path)
    assert loaded.status == "infeasible" and not loaded.ok
    assert loaded.message in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("path", sorted((CASES / "saved").glob("*.json")), ids=lambda path: path.stem)
def test_results_saved_by_earlier_releases_open_whole(path):
    saved, loaded = json.loads(path.read_text(encoding="utf-8")), pdx.Result.load(path)
    assert {key: loaded.to_dict()[key] for key in saved} == saved
    assert loaded.plot().axes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format": 1, "tab', "not valid JSON"),
        ("[]", "not a saved result"),
        ('{"format": 2, "tables": {}}', "upgrade"),
        ('{"format": 1, "study": "opf", "status": "fine", "tables": {}}', "status"),
    ],
)
def test_a_damaged_result_is_refused(tmp_path, text, cause):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(pdx.CaseError, match=f"result.json.*{cause}"):
        pdx.Result.load(tmp_path)


@pytest.mark.skipif(BROWSER is None, reason="no browser")
def test_a_browser_shows_every_plot_and_nothing_overflows(tmp_path):
    assert run("verify", "three-units", "--out", tmp_path).exit_code == 0
    assert not re.search(r"https?://|<link|<script", (tmp_path / "report.html").read_text(encoding="utf-8"))
    # The report allows no script of its own, so it is measured from a frame around it.
    Path(tmp_path, "frame.html").write_text(
        """<iframe src="report.html" width="900" onload="
        const page = this.contentDocument, root = page.documentElement;
        document.title = [
          [...page.images].map(image => image.naturalWidth > 0 && image.alt),
          [...page.querySelectorAll('h2')].map(heading => heading.innerText),
          root.scrollWidth <= root.clientWidth].join('|')"></iframe>"""
    )
    flags = [*QUIET.split(), "--disable-component-update", f"--user-data-dir={tmp_path / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [BROWSER, *flags, "--allow-file-access-from-files", "--dump-dom", (tmp_path / "frame.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert "<title>Incremental costs,Convergence|Audit,Comparison of methods,Plots,Tables|true</title>" in shown
