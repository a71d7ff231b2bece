"""A file is written whole or not at all, and never over an input."""

import os

import pytest

import powerdispatch as pdx
from powerdispatch.io.atomic import write_atomically


def test_an_interrupted_write_leaves_the_earlier_file_and_nothing_else(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    target = tmp_path / "new" / "result.json"
    write_atomically(target, "earlier")
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_atomically(target, "later")
    assert (target.read_text(), list(target.parent.iterdir())) == ("earlier", [target])


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_protected_under_any_name(tmp_path, link):
    (source := tmp_path / "load.csv").write_text("input")
    link(source, tmp_path / "units.csv")
    with pytest.raises(pdx.CaseError, match="is an input"):
        write_atomically(tmp_path / "units.csv", "output", [str(source)])
    assert source.read_text() == "input"


def test_a_result_is_not_saved_over_a_table_of_its_case(load, tmp_path):
    table = "name,cost.linear\nG1,20\n"
    result = pdx.solve(load('demand_mw = 50\nthermal = { file = "units.csv" }', {"units.csv": table}))
    with pytest.raises(pdx.CaseError, match=r"units\.csv: is an input"):
        result.save(tmp_path)
    assert (tmp_path / "units.csv").read_text() == table
    assert not (tmp_path / "result.json").exists()


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").write_text("")
    for target in (tmp_path, tmp_path / "file" / "below"):
        with pytest.raises(pdx.CaseError, match="cannot be written"):
            write_atomically(target, "text")
