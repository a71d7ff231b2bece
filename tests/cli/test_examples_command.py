import pytest

import powerdispatch as pdx
from powerdispatch.io.examples import example_paths
from tests.support import run


def test_the_list_describes_every_example():
    rows = [line.split(maxsplit=1) for line in run("examples").stdout.splitlines()]
    assert [name for name, _description in rows] == list(example_paths())


def test_an_example_is_shown():
    assert "[[thermal]]" in run("examples", "three-units").stdout


@pytest.mark.parametrize("name", example_paths())
def test_a_copy_is_the_same_case(tmp_path, name):
    main = run("examples", name, "--copy", tmp_path / "mine").stdout.splitlines()[0]
    copy = pdx.load(main)
    assert all(str(tmp_path.resolve()) in file for file in copy.source_files)
    assert copy.replace(source_files=()) == pdx.load(name).replace(source_files=())


def test_nothing_is_copied_if_a_file_would_be_overwritten(tmp_path):
    (tmp_path / "spreadsheet").mkdir()
    (mine := tmp_path / "spreadsheet" / "load.csv").write_text("mine")
    outcome = run("examples", "spreadsheet", "--copy", tmp_path)
    assert (outcome.exit_code, "load.csv: already exists" in outcome.stderr) == (2, True)
    assert [file for file in tmp_path.rglob("*") if file.is_file()] == [mine]
    assert mine.read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "fault"), [(["spredsheet"], "mean spreadsheet?"), (["--copy", "x"], "needs the")]
)
def test_bad_usage(arguments, fault):
    outcome = run("examples", *arguments)
    assert (outcome.exit_code, fault in outcome.stderr) == (2, True)
