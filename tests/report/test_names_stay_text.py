"""A name from a case is never markup, mathematics, a formula or a terminal command."""

import csv
import json

import pytest

import powerdispatch as pdx
from tests.fleets import unit
from tests.support import run

pytestmark = pytest.mark.filterwarnings("ignore:Glyph .* missing from font")

NAMES = ["<script>alert(1)</script>", "[/bold][red]G", r"$\frac{1$", "=1+1", "@SUM(A1)", "_hidden", "Génissiat 水"]


def case_keys(demand):
    thermal = [unit(name, 10 + k, 0.01, max_mw=100) for k, name in enumerate(NAMES)]
    return {"name": "<i>case</i> [b]", "demand_mw": demand, "thermal": thermal}


@pytest.fixture(scope="module", params=[350, [300, 400]], ids=["one period", "two periods"])
def result(request):
    return pdx.solve(pdx.Case(**case_keys(request.param)), method="lambda-iteration")


def test_in_the_page_and_the_notebook(result, tmp_path):
    result.save(tmp_path)
    pages = (tmp_path / "report.html").read_text(encoding="utf-8"), result._repr_html_()
    for page in (*pages, pdx.Case(**case_keys(350))._repr_html_()):
        assert "<script>" not in page and "<i>" not in page
        assert "&lt;script&gt;alert(1)" in page


def test_in_a_spreadsheet(result, tmp_path):
    result.save(tmp_path)
    cells = set()
    for path in tmp_path.glob("*.csv"):
        cells |= {cell for row in csv.reader(path.read_text(encoding="utf-8-sig").splitlines()) for cell in row}
    assert {"'=1+1", "'@SUM(A1)", "Génissiat 水"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "@"))]
    assert pdx.Result.load(tmp_path).tables["units"]["name"].unique().tolist() == NAMES


def test_in_a_plot(result):
    figure = result.plot("incremental-costs")
    assert figure._repr_png_().startswith(b"\x89PNG")
    labels = [text.get_text().strip() for text in figure.axes[0].get_legend().get_texts()]
    assert {r"\$\frac{1\$", "_hidden"} <= set(labels)


def test_in_the_terminal(tmp_path):
    (tmp_path / "case.json").write_text(json.dumps({"format": 1} | case_keys(350)))
    printed = run("solve", tmp_path / "case.json").stdout
    assert all(name in printed for name in [*NAMES, "<i>case</i> [b]"])
