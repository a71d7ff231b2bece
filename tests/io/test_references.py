"""Any series, list, matrix or table of a case can come from a file."""

import re
from pathlib import Path

import pytest

import powerdispatch as pdx
from powerdispatch.core.validation.schema import shape_of
from powerdispatch.io.files import CaseFiles
from powerdispatch.io.references import resolve_references

pytestmark = pytest.mark.filterwarnings("error::powerdispatch.CaseWarning")

UNITS = 'thermal = { file = "units.csv" }\n'
TWO_UNITS = 'thermal = [{ name = "Nord" }, { name = "Sud" }]\n'
DAY = "Time,load,wind\n2025-01-15 00:00,500,20\n2025-01-15 01:00,520,35\n"


def series_keys(shape, path=()):
    for key, inner in shape.keys.items():
        if inner.kind == "series":
            yield (*path, key)
        yield from series_keys(inner.item, (*path, key, 0)) if inner.is_table else series_keys(inner, (*path, key))


def test_every_series_of_the_schema_can_come_from_a_file(tmp_path):
    (tmp_path / "a.csv").write_text("x\n1.5\n2\n")
    paths = list(series_keys(shape_of(pdx.Case)))
    assert {("demand_mw",), ("reservoir", 0, "inflow"), ("network", "bus", 0, "load_mw")} <= set(paths)
    for path in paths:
        keys = {"file": "a.csv"}
        for step in reversed(path):
            keys = [keys] if step == 0 else {step: keys}
        value, found = resolve_references(keys, CaseFiles(tmp_path / "case.toml"))
        for step in path:
            value = value[step]
        assert (value, found) == ((1.5, 2), [])


def test_units_from_a_table_equal_those_written_out(load):
    table = (
        "Name;Min (MW);MAX_MW;cost.linear;Cost quadratic;must run;startup.cost;startup.2.after_hours_off;"
        "startup.2.cost;prohibited_mw;Notes\n"
        "Unité 1;10;200;7,5;0,002;VRAI;30;5;60;[[40, 50]];old\n"
        "007;;;8;;non;;;;;\n"
    )
    first = {"name": "Unité 1", "min_mw": 10, "max_mw": 200, "cost": {"linear": 7.5, "quadratic": 0.002}}
    first |= {"must_run": True, "startup": [{"cost": 30}, {"after_hours_off": 5, "cost": 60}]}
    expected = pdx.Case(thermal=[first | {"prohibited_mw": [[40, 50]]}, {"name": "007", "cost": {"linear": 8}}])
    assert load(UNITS, {"units.csv": table}).thermal == expected.thermal


def test_a_file_is_one_entry_among_others_and_its_other_keys_fill_empty_cells(load):
    text = """
    [[thermal]]
    name = "first"
    [[thermal]]
    file = "units.csv"
    columns = { name = "Plant", max_mw = "Pmax", "cost.linear" = "b" }
    ignore = ["Owner"]
    max_mw = 99
    cost = { constant = 5 }
    """
    case = load(text, {"units.csv": ",Plant,Pmax,b,Owner\n0,A,50,7,x\n1,B,,8,y\n"})
    assert [(unit.name, unit.max_mw) for unit in case.thermal] == [("first", None), ("A", 50), ("B", 99)]
    assert [(unit.cost.constant, unit.cost.linear) for unit in case.thermal[1:]] == [(5, 7), (5, 8)]


def test_a_cell_can_lead_to_a_series(load):
    table = 'name,max_mw,max_mw.file,max_mw.column\nA,,day.csv,wind\nB,"[1, 2]",,\nC,7,,\n'
    case = load('renewable = { file = "plants.csv" }', {"plants.csv": table, "day.csv": DAY})
    assert [unit.max_mw for unit in case.renewable] == [(20, 35), (1, 2), 7]


def test_a_cell_can_hold_a_word_in_place_of_a_number(load):
    table = "name,initial_volume,final_volume\nA,5,Initial\nB,6,4\n"
    plants = ", ".join(f'{{ name = "H{r}", reservoir = "{r}", discharge = {{ linear = 1 }} }}' for r in "AB")
    case = load(f'reservoir = {{ file = "r.csv" }}\nhydro = [{plants}]', {"r.csv": table})
    assert [reservoir.final_volume for reservoir in case.reservoir] == ["initial", 4]


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ("name,maxmw\nA,5\n", "units.csv, column B: unknown key maxmw; did you mean max_mw?"),
        ("name,cost.liner\nA,5\n", "did you mean cost.linear?"),
        ("name,,max_mw\nA,4,5\n", "column B: this column has no header"),
        ("name,max_mw,Max (MW)\nA,4,5\n", "two columns give the key max_mw"),
        ("name,min_mw,max_mw\nA,1,5\nB,9,5\n", 'thermal "B": min_mw (9) is above max_mw (5) (units.csv, line 3)'),
        ("name,shutdown_cost\nA,-1\n", "found -1.0 (units.csv, line 2, cell B2 (shutdown_cost))"),
        ("name,must_run\nA,perhaps\n", "cell B2 (must_run)"),
        ("name,bus\nA,1.5\n", "cell B2 (bus)"),
        ("name,max_mw\n,5\n", "thermal 1: name is missing (units.csv, line 2)"),
        ("name,prohibited_mw\nA,[[1\n", "cell B2 (prohibited_mw): [[1 is not a TOML list"),
        ("name,cost,cost.linear\nA,5,6\n", "cell C2 (cost.linear): another cell of this row gives the same key"),
    ],
)
def test_faults_in_a_table_of_units(faults, table, fault):
    assert fault in faults(UNITS, {"units.csv": table})


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('demand_mw = { file = "Day.cvs" }', "demand_mw: Day.cvs: no such file; did you mean day.csv?"),
        ('demand_mw = { file = "day.csv" }', 'add column = "load" or "wind"'),
        ('demand_mw = { file = "day.csv", colum = "load" }', "unknown key colum; did you mean column?"),
        ('demand_mw = { column = "load" }', "demand_mw: file is missing"),
        ('demand_mw = { file = "day.csv", column = 9 }', "has 3 columns"),
        ('demand_mw = { file = "day.csv", column = [1] }', "column is a header, or a position from 1"),
        ('demand_mw = { file = "day.csv", sheet = "a" }', "is not a workbook"),
        ('demand_mw = { file = "." }', "is a folder"),
        ('thermal = { file = "day.csv", shet = "a" }', "unknown key shet; did you mean sheet?"),
        ('losses = { file = "day.csv" }', "losses: cannot come from a file, but these keys of it can: b, b0"),
    ],
)
def test_faults_in_a_reference(faults, text, fault):
    found = faults(text, {"day.csv": DAY})
    assert fault in found
    assert len(found.splitlines()) == 1


@pytest.mark.parametrize(
    "table",
    [
        "0.001,0.002\n0.003,0.004\n",
        "B;P1;P2\nP1;0,001;0,002\nP2;0,003;0,004\n",
        ",1,2\n1,1e-3,2e-3\n2,3e-3,4e-3\n",
        "Nord,0.001,0.002\nSud,0.003,0.004\n",
        "Loss coefficients,,\n,Sud,Nord\nSud,0.004,0.003\nNord,0.002,0.001\n",
        ",SUD,nord\nNord,0.002,0.001\nSud,0.004,0.003\n",
        "Sud,Nord\n0.004,0.003\n0.002,0.001\n",
    ],
)
def test_a_loss_matrix_with_or_without_labels(load, table):
    case = load(TWO_UNITS + 'losses.b = { file = "b.csv" }', {"b.csv": table})
    assert case.losses.b == ((0.001, 0.002), (0.003, 0.004))


@pytest.mark.parametrize("table", ["0.1\n0.2\n", "0.1,0.2\n", "unit,b0\nSud,0.2\nNord,0.1\n", "Sud,Nord\n0.2,0.1\n"])
def test_a_list_from_a_row_or_a_column(load, table):
    assert load(TWO_UNITS + 'losses.b0 = { file = "b.csv" }', {"b.csv": table}).losses.b0 == (0.1, 0.2)


def test_labels_that_miss_a_unit_are_refused(faults):
    found = faults(TWO_UNITS + 'losses.b = { file = "b.csv" }', {"b.csv": ",Nord,Est\nNord,0,0\nEst,0,0\n"})
    assert 'has none for "Sud"' in found


@pytest.mark.parametrize("label", ["year", "Année", ""])
def test_a_matrix_loses_its_column_of_years(load, label):
    table = f"{label},a,b\n1990,10,500\n1995,20,900\n"
    case = load('thermal = [{ name = "A", cost.points = { file = "p.csv" } }]', {"p.csv": table})
    assert case.thermal[0].cost.points == ((10, 500), (20, 900))


def test_columns_choose_the_part_of_a_table_that_is_the_matrix(load):
    text = 'thermal = [{ name = "A", cost.points = { file = "p.csv", columns = ["MW", "$/h"] } }]'
    assert load(text, {"p.csv": "$/h,x,MW\n500,3,10\n900,1,20\n"}).thermal[0].cost.points == ((10, 500), (20, 900))


def test_time_stamps_become_labels_unless_the_case_has_its_own(load):
    demand = 'demand_mw = { file = "day.csv", column = "load" }\n'
    assert load(demand, {"day.csv": DAY}).period_labels == ("2025-01-15 00:00", "2025-01-15 01:00")
    assert load(demand + "period_labels = [2025-01-01, 7]").period_labels == ("2025-01-01", "7")
    assert load(demand + 'period_labels = { file = "day.csv", column = "wind" }').period_labels == ("20", "35")
    apart = "Datum;Zeit;load\n15.01.2025;23:00;1\n16.01.2025;00:00;2\n"
    assert load(demand, {"day.csv": apart}).period_labels == ("15.01.2025 23:00", "16.01.2025 00:00")


@pytest.mark.parametrize(
    ("day", "doubt"),
    [
        (DAY.replace("01:00", "00:15"), "15 minutes apart"),
        (DAY.replace("15 00:00", "16 00:00"), "run backwards"),
        (DAY.replace("-15", "-14"), "period 1 is 2025-01-14 00:00 in .*day.csv, and 2025-01-15 00:00 in"),
    ],
)
def test_doubtful_time_stamps(load, day, doubt):
    text = """demand_mw = { file = "day.csv", column = "load" }
    renewable = [{ name = "W", max_mw = { file = "wind.csv", column = "wind" } }]"""
    with pytest.warns(pdx.CaseWarning) as caught:
        load(text, {"day.csv": day, "wind.csv": DAY})
    assert any(re.search(doubt, str(warning.message)) for warning in caught)


def test_every_file_read_is_listed_after_the_main_one(load):
    text = "network = 'grid.m'\ndemand_mw = { file = 'in\\day.csv', column = 'load' }"
    names = [Path(file).name for file in load(text, {"in/day.csv": DAY}).source_files]
    assert names == ["case.toml", "day.csv", "grid.m"]


@pytest.mark.parametrize("header", ["Année;janv.;févr.;mars", "year;1;2;3", ";Jan;Feb;Mar"])
def test_inflow_scenarios_by_year_and_month(tmp_path, header):
    (tmp_path / "a.csv").write_text(f"{header}\n1931;5,5;6;7\n1932;8;9;10\n", encoding="cp1252")
    keys = {"uncertainty": {"inflow": [{"scenarios": {"file": "a.csv"}}]}}
    keys, found = resolve_references(keys, CaseFiles(tmp_path / "case.toml"))
    assert (keys["uncertainty"]["inflow"][0]["scenarios"], found) == ([[5.5, 6, 7], [8, 9, 10]], [])
