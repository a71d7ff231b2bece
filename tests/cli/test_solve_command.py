import json
import subprocess
import sys
import tomllib

import pytest

from tests.support import ROOT, run, run_json

OVERLOADED = 'format = 1\ndemand_mw = 1250\n[[thermal]]\nname = "A"\nmax_mw = 1200\ncost = { linear = 1 }\n'


def test_json_has_the_promised_shape():
    document = run_json("solve", "three-units")
    heading = {
        key: document[key] for key in ("format", "study", "method", "solver", "status", "lower_bound", "message")
    }
    assert list(heading.values()) == [1, "dispatch", "model", "ipopt", "solved", None, ""]
    assert document["audit"]["passed"] is True
    assert document["tables"]["units"][0]["p_mw"] == pytest.approx(435.198421)


def test_trace_prints_the_iterations_only_when_asked():
    arguments = "solve", "three-units", "--method", "lambda-iteration"
    assert "lambda /MWh" in run(*arguments, "--trace").stdout
    assert "lambda /MWh" not in run(*arguments).stdout


def test_demand_beyond_capacity_exits_1_with_both_figures(tmp_path):
    (tmp_path / "case.toml").write_text(OVERLOADED)
    outcome = run("solve", tmp_path / "case.toml")
    assert outcome.exit_code == 1 and "1250" in outcome.stdout and "1200" in outcome.stdout


def test_bad_input_exits_2_naming_the_file_the_place_and_the_cause(tmp_path):
    (tmp_path / "case.toml").write_text(OVERLOADED.replace("cost = { linear = 1 }", ""))
    outcome = run("solve", tmp_path / "case.toml", "--json")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert 'case.toml: thermal "A": cost is missing' in outcome.stderr


def test_an_unknown_solver_exits_2():
    outcome = run("solve", "two-units", "--solver", "nosuch")
    assert outcome.exit_code == 2 and "nosuch" in outcome.stderr


def test_an_extension_adds_a_constraint_and_what_it_prints_stays_out_of_the_json(tmp_path):
    (tmp_path / "cap.py").write_text(
        "import pyomo.environ as pyo\n"
        "def extend(model, case):\n"
        "    print('hello')\n"
        "    model.cap = pyo.Constraint(expr=model.p_mw['G1', 1] <= 400)\n"
    )
    (row,) = run_json("solve", "three-units", "--extend", tmp_path / "cap.py")["tables"]["constraints"]
    assert (row["name"], row["lower"], row["upper"]) == ("cap", None, 400) and row["shadow_price"] < 0


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("def extend(model, case):\n    model.p_mw['G9', 1]\n", "line 2: KeyError"),
        ("\n\ndef extend(:\n", "line 3: SyntaxError"),
        ("x = 1\n", "must define extend"),
    ],
)
def test_a_faulty_extension_is_reported_with_its_line(tmp_path, code, words):
    (tmp_path / "bad.py").write_text(code)
    outcome = run("solve", "two-units", "--extend", tmp_path / "bad.py")
    assert outcome.exit_code == 2 and "bad.py" in outcome.stderr and words in outcome.stderr


def test_the_launcher_prints_one_json_document_and_nothing_else(tmp_path):
    command = [sys.executable, ROOT / "solve.py", "saadat-26", "--json"]
    process = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert json.loads(process.stdout)["cost"] == pytest.approx(15440.2286, abs=1e-3)
    assert process.stderr == ""


def test_help_imports_no_heavy_library():
    code = "import sys, powerdispatch.cli; print({'numpy', 'pandas', 'pydantic', 'pyomo'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_a_small_dispatch_imports_neither_scipy_nor_matplotlib():
    # Pyomo answers any import of SciPy by loading scipy.stats, which takes as long as all the rest.
    command = [sys.executable, "-X", "importtime", "-m", "powerdispatch", "solve", "three-units"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert {"pyomo", "scipy", "matplotlib"} & set(imported) == {"pyomo"}


def test_the_version_is_that_of_the_project():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert run("--version").stdout == f"powerdispatch {project['version']}\n"
