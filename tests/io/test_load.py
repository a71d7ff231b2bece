"""Bad input is refused with its file, its line or key, and its cause."""

import json

import pytest

import powerdispatch as pdx
from powerdispatch.core.validation import limits
from tests.support import run

UNIT = '[[thermal]]\nname = "G1"\nmax_mw = 500\ncost = { linear = 20 }\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_json_holds_the_same_keys_in_any_encoding(load, encoding):
    keys = {"name": "été", "demand_mw": [1, 2], "thermal": [{"name": "Unité"}]}
    case = load(json.dumps(keys, ensure_ascii=False).encode(encoding), name="case.JSON")
    assert case.replace(source_files=()) == pdx.Case(**keys)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("demand = 5", "case.toml: unknown key demand; did you mean demand_mw?"),
        ("demand_mw = nan", "demand_mw: expected a finite number"),
        ("demand_mw = 1" + "0" * 400, "demand_mw: expected a finite number"),
        (
            "demand_mw = 850,5\n",
            "line 1: Expected newline or end of document after a statement: demand_mw = 850,5; write",
        ),
        ("\nname = “a”\n", "line 2: Invalid value: name = “a”; use straight quotation marks"),
        ('network = "data\\grid.m"\n', "write / between folders"),
        ("name = 'a'\ndemand_mw = [1, 2,", "line 2: Invalid value at the end; is the file cut short"),
        ("format = 2\nnovelty = 1", "has format 2, and this release reads format 1"),
        ("# nothing", "holds no keys"),
        ("source_files = []", "unknown key source_files"),
        ("[thermal]\nname = 'a'", "each entry under [[thermal]]"),
        ('{"name": "a",\n"name": "b"}', "the key name is given twice"),
        ('{"name": "a",\n"demand_mw": [1, ', "line 2: Expecting value at the end; is the file cut short"),
        ('{"demand_mw": [1, NaN]}', "demand_mw: value 2 is nan"),
        ('{"cls": 1, "self": 2}', "unknown key self"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_of_the_document(faults, text, fault):
    assert fault in faults(text)


def test_faults_of_files_keys_and_the_whole_case_come_at_once(faults):
    text = f"""
    demand_mw = {{ file = "load.csv", column = "MW" }}
    period_hours = [1, 2]
    reserve_mw = [1, 2, 3]
    {UNIT}min_mw = 600
    fuel_prise = 2
    {UNIT}shutdown_cost = nan
    """
    found = faults(text, {"load.csv": "h,MW\n1,\n2,x\n"}).splitlines()
    causes = [
        "cell B2",
        "cell B3",
        "unknown key fuel_prise",
        "found nan",
        "is above max_mw",
        "has 3 values",
        'named "G1"',
    ]
    assert [sum(cause in fault for fault in found) for cause in causes] == [1] * len(found)


def test_the_command_exits_2_with_the_faults_alone(tmp_path):
    (tmp_path / "bad.toml").write_text("demand = 1\nobjective = 'fun'")
    outcome = run("solve", tmp_path / "bad.toml", "--json")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert [line.startswith("error: ") and "bad.toml" in line for line in outcome.stderr.splitlines()] == [True] * 2


def test_what_is_not_a_case(tmp_path, faults):
    assert "is a table, not a case" in faults("a,b\n1,2\n", name="load.csv")
    for source, fault in [
        ("three-unit", "no such file or example; did you mean three-units?"),
        (tmp_path / "gird.m", "no such file; did you mean grid.m?"),
        (tmp_path, "is a folder"),
        ("a\0b.toml", "no such file"),
    ]:
        with pytest.raises(pdx.CaseError) as caught:
            pdx.load(source)
        assert fault in str(caught.value)


PAST_A_LIMIT = {
    "toml lists": lambda: ("a = " + "[" * 5000 + "]" * 5000, "nested more than 32 deep"),
    "toml keys": lambda: ("a" + ".a" * 50_000 + " = 1", "nested more than 32 deep"),
    "json": lambda: ('{"a":' * 40 + "1" + "}" * 40, "nested more than 32 deep"),
    "tables": lambda: ('{"a": [' + "{}," * limits.MAX_TABLE_ROWS + "{}]}", "lists and tables"),
    "values": lambda: ("a = [" + "[1,1,1,1]," * 500_000 + "]", "more than 2000000 values"),
    "faults": lambda: (json.dumps({"losses": {"b": [[""] * 500] * 500}}), "250000 keys or values are wrong"),
    "periods": lambda: (f"demand_mw = {[1] * (limits.MAX_PERIODS + 2)}", "limit of 200000 periods"),
    "units": lambda: (json.dumps({"thermal": [{}] * (limits.MAX_UNITS + 1)}), "100001 units, and the limit is"),
}


@pytest.mark.parametrize("kind", PAST_A_LIMIT)
def test_limits(faults, kind):
    text, fault = PAST_A_LIMIT[kind]()
    assert fault in faults(text)


@pytest.mark.parametrize(("rows", "fault"), [(limits.MAX_PERIODS, "200000 periods"), (limits.MAX_TABLE_ROWS, "rows")])
def test_limits_of_a_table(faults, rows, fault):
    assert fault in faults('demand_mw = { file = "a.csv" }', {"a.csv": "1\n" * (rows + 1)})


def test_limits_of_columns_and_of_units_in_a_table(faults):
    assert "more than 20000 columns" in faults('losses.b = { file = "a.csv" }', {"a.csv": "1," * 30_000})
    assert "the limit is 100000" in faults('thermal = { file = "a.csv" }', {"a.csv": "name\n" + "G\n" * 100_001})


@pytest.mark.parametrize(("name", "size"), [("a.toml", limits.MAX_DOCUMENT_BYTES), ("a.m", limits.MAX_FILE_BYTES)])
def test_a_huge_file_is_not_read(tmp_path, name, size):
    with (tmp_path / name).open("wb") as file:
        file.truncate(size + 1_000_000)
    with pytest.raises(pdx.CaseError, match="MB, and the limit is"):
        pdx.load(tmp_path / name)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (f"demand_mw = 300\nlosses.b = [[0.02]]\n{UNIT}", "lose 1800 MW of 300 MW; if they are in per unit"),
        (f"demand_mw = 300000\n{UNIT}", "is demand in kW"),
        (f"demand_mw = 0.3\n{UNIT}", "is demand in GW"),
        (f"reserve_fraction = 10\n{UNIT}", "for 10% write 0.1"),
        (UNIT.replace("linear = 20", "constant = 0.002, linear = 8, quadratic = 500"), "are the two swapped"),
        ('demand_mw = { file = "a.csv" }', "seems to be in kW"),
        ("network.bus = [{ number = 1, min_pu = 95, max_pu = 105 }]", "in kV or percent"),
        (
            "[network]\nbus = [{ number = 1 }, { number = 2, load_mw = 80 }]\n"
            "branch = [{ from_bus = 1, to_bus = 2, r_pu = 3, x_pu = 11 }]",
            "impedances in ohms",
        ),
    ],
    ids=lambda value: value[-20:],
)
def test_likely_mistakes_of_units_draw_a_warning(load, text, doubt):
    with pytest.warns(pdx.CaseWarning, match=doubt):
        load(text, {"a.csv": "Load (kW)\n5\n6\n"})


@pytest.mark.filterwarnings("error")
def test_ordinary_losses_draw_none(load):
    assert load(f"demand_mw = 300\nlosses.b = [[0.0002]]\n{UNIT}").losses.size == 1


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('[[thermal]]\nname = "G"\ndemand_mw = 5', "unknown key demand_mw; as a key of the whole case, it goes above"),
        ('[[thermal]]\nname = "G"\nmax_mw = inf', "found inf; leave it out for no limit"),
        ('[[thermal]]\nname = " "', "name: must not be empty"),
        ('demand_mw = "load.csv"', 'a column of a file is { file = "load.csv"'),
        ("demand_mw = [1, nan, 'x']", "value 2 is nan, not a finite number\ncase.toml: demand_mw: value 3 is 'x'"),
        ('demand_mw = { file = "data\\new.csv" }', "write / between folders"),
    ],
)
def test_common_slips_are_told_how_to_mend(faults, text, fault):
    assert fault in faults(text)
