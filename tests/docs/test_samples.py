"""Every sample in the README and the manual runs. A page's samples share one folder and one namespace."""

import re
import shlex
from pathlib import Path

import pytest

from tests.support import ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^```(\w*) ?(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"[#%] ([\w/-]+\.(?:toml|py|m))\n")
# Round-off, which differs from machine to machine.
NOISE = re.compile(r"-?\d\.\d+e-(?:0[7-9]|[1-9]\d)|0\.0+e\+00")


def page_id(page):
    return page.relative_to(ROOT).as_posix()


def run_commands(block):
    printed = ""
    for line in block.replace("\\\n", " ").splitlines():
        if line.startswith("powerdispatch "):
            expected = re.search(r"# exits (\d)", line)
            outcome = run(*shlex.split(line, comments=True)[1:])
            assert outcome.exit_code == (int(expected[1]) if expected else 0), f"{line}\n{outcome.output}"
            printed += outcome.output
    return printed


def words(text):
    return " ".join(re.sub("─+", "", NOISE.sub("", text)).split())


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_the_samples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace, printed = {"__name__": "sample"}, ""
    for language, label, block in FENCE.findall(page.read_text(encoding="utf-8")):
        named = FILE_NAME.match(block)
        if label == "output":
            for passage in block.split("...\n"):
                assert words(passage) in words(printed), f"shown:\n{passage}\nprinted:\n{printed}"
        elif label or named:
            Path(label or named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(label or named[1]).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(compile(block, page_id(page), "exec"), namespace)
            printed = capsys.readouterr().out
        elif language == "sh":
            printed = run_commands(block)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", FENCE.sub("", page.read_text(encoding="utf-8"))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
