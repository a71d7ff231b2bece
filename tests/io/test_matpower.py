"""MATPOWER's meaning of a case file, and the faults of one."""

import io
import math
import struct
import zlib

import numpy as np
import pytest
from scipy.io import savemat

import powerdispatch as pdx
from tests.support import CASES

FOLDER = CASES / "matpower"
PLAIN = (FOLDER / "plain.m").read_text()
TABLES = ("baseMVA", "bus", "gen", "branch", "gencost")

# From MATPOWER's runopf.
COSTS = {
    "angle_limit": 6768.559951,
    "bus_numbers": 6617.413184,
    "converted_units": 6617.413184,
    "dc_line": 6548.429305,
    "dispatchable_load": 6589.051339,
    "hand_edited": 6617.413184,
    "islands": 8473.205721,
    "mixed_costs": 6487.059574,
    "no_limits": 6574.319999,
    "out_of_service": 6617.413184,
    "phase_shifter": 6689.590837,
    "plain": 6617.413184,
    "q_limit": 6639.065,
    "reactive_costs": 6692.360687,
    "shared_bus": 6431.869667,
}


def case(name):
    return pdx.load(FOLDER / f"{name}.m")


def mat_file(variables, **options):
    savemat(content := io.BytesIO(), variables, **options)
    return content.getvalue()


@pytest.mark.parametrize("name", COSTS)
def test_each_file_has_matpowers_optimum(name):
    assert pdx.solve(case(name)).cost == pytest.approx(COSTS[name], abs=0.01)


@pytest.mark.parametrize(
    ("name", "read", "expected"),
    [
        ("plain", lambda c: (c.study, c.demand[0], c.thermal[0].cost.coefficients), ("opf", 285, (140, 17, 0.018))),
        ("angle_limit", lambda c: c.network.branches.max_angle_deg[:2].tolist(), [1.5, math.inf]),
        ("bottleneck", lambda c: (c.network.branch_name(8), c.network.branches.max_mva[8]), ("2-7", 35)),
        ("bus_numbers", lambda c: (c.unit_buses.tolist(), c.network.buses.va_deg[0]), ([0, 1, 2], 12.5)),
        ("converted_units", lambda c: (c.demand[0], round(c.network.branches.x_pu[0], 12)), (285, 0.06)),
        ("dc_line", lambda c: (c.network.dc_lines.max_mw[0], c.network.dc_lines.loss_fraction[0]), (40, 0.01)),
        ("dispatchable_load", lambda c: (c.thermal[3].min_mw, c.thermal[3].mvar_per_mw), (-30, 0.4)),
        ("hand_edited", lambda c: c.network == case("plain").network and c.thermal == case("plain").thermal, True),
        ("islands", lambda c: c.network.buses.number[c.network.references].tolist(), [1, 21]),
        ("mixed_costs", lambda c: (c.thermal[0].cost.points[3], c.thermal[2].cost.cubic), ((220, 4900), 0.0002)),
        ("no_limits", lambda c: (c.thermal[0].max_mvar, c.network.branches.max_mva.min()), (None, math.inf)),
        (
            "out_of_service",
            lambda c: (c.unit_names, len(c.network.branches), c.demand[0]),
            (["G2", "G3", "G4"], 8, 285),
        ),
        ("phase_shifter", lambda c: (c.network.branches.tap[3], c.network.branches.shift_deg[3]), (1, -3)),
        ("q_limit", lambda c: c.thermal[1].mvar_range, (-45, 5)),
        ("reactive_costs", lambda c: [unit.mvar_cost.quadratic for unit in c.thermal], [0.01, 0.02, 0.03]),
        ("shared_bus", lambda c: sorted(unit.bus for unit in c.thermal), [1, 2, 2, 3, 5]),
        ("too_much_load", lambda c: (c.demand[0], c.output_range[1].sum()), (570, 480)),
    ],
)
def test_the_meaning_of_each_file(name, read, expected):
    assert read(case(name)) == expected


def test_a_consuming_unit_with_two_reactive_limits_is_an_ordinary_unit(load):
    unit = load(PLAIN + "mpc.gen(3, 9:10) = [0 -30];", name="a.m").thermal[2]
    assert (unit.min_mw, unit.mvar_per_mw, unit.mvar_range) == (-30, None, (-40, 80))


def test_output_may_have_no_limit_either_way(load):
    unit = load(PLAIN + "mpc.gen(3, 9:10) = [Inf -Inf];", name="a.m").thermal[2]
    assert (unit.min_mw, unit.max_mw) == (-math.inf, None)


@pytest.mark.parametrize(
    ("statements", "load_mw"),
    [
        ("mpc.bus(2, 3) = -2^2 + 2^-1;", -3.5),
        ("x = [1 -2, 3 - 1]; mpc.bus(2, 3) = x(2) * x(end);", -4),
        ("x = [1; 2]'; mpc.bus(2, 3) = size(x, 2);", 2),
        ("[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD] = idx_bus; mpc.bus(:, PD) = mpc.bus(:, PD) / 1e3;", 0.035),
        ("pf = 0.8; mpc.bus(2, 3) = 10 * sin(acos(pf));", 6),
        ("mpc.bus(mpc.bus(:, 3) == 35, 3) = 1;", 1),
        ("if 0\n mpc.bus(2, 3) = 1;\nelseif 1, mpc.bus(2, 3) = 2; else, mpc.bus(2, 3) = 3; end", 2),
        ("k = mpc.bus(:, 3) >= 0; k(1) = true; mpc.bus(k, 3) = 30;", 30),
        ("mpc.bus(ismember(mpc.bus(:, 1), [2 5]), 3) = sum(mpc.bus(2, 3:4), 2);", 47),
        ("mpc.bus(:, 3:4) = repmat([rad2deg(pi) 1], 6, 1);", 180),
        ("[~, ~, ~, ~, ~, ~, PD] = idx_bus; mpc.bus(2, PD) = 1;", 1),
        ("mpc.info = struct('by', ['a' 'b'], 'mw', 4); mpc.bus(2, 3) = mpc.info.mw;", 4),
        ("mpc.bus_name = ['a '; 'bc']; mpc.gentype = {'ST', 'GT', 'ST'}';", 35),
        ("return\nmpc.bus(2, 3) = 1;", 35),
    ],
)
def test_statements_after_the_tables(load, statements, load_mw):
    assert load(PLAIN + statements, name="a.m").network.buses.load_mw[1] == pytest.approx(load_mw)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding(load, encoding):
    text = PLAIN.replace("Six", "Écluse").replace("\n", "\r")
    assert load(text.encode(encoding), name="a.M").network == case("plain").network


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (PLAIN + "system('date');", "a.m, line 33: cannot evaluate system"),
        (PLAIN + "for k = 1:2, end", "line 33: cannot evaluate a for statement"),
        (PLAIN + "mpc.bus(:, PD) = 0;", "put define_constants before it"),
        (PLAIN + "x = zeros(1e5, 1e5);", "more than 10000000 values"),
        (PLAIN + "x = " + "(" * 99 + "1" + ")" * 99, "nested more than 32 deep"),
        (PLAIN[:700], "line 18: this [ is never closed; is the file cut short?"),
        (PLAIN[: PLAIN.index("mpc.branch")], "mpc.branch is missing; is the file cut short?"),
        (PLAIN.replace("\t35\t12", "\t35"), "line 7: this row has 12 values, and that on line 6 has 13"),
        (PLAIN.replace("\t35\t12", "\tNaN\t12"), "line 7: bus row 2: PD is nan"),
        (PLAIN.replace("\t6\t1\t55", "\t5\t1\t55"), "line 11: bus row 6: bus 5 is already listed"),
        (PLAIN.replace("\t5\t6\t0.03", "\t5\t66\t0.03"), "line 26: branch row 8: unknown bus 66"),
        (PLAIN.replace("220\t20", "10\t20"), "line 14: gen row 1: PMIN (20) is above PMAX (10)"),
        (PLAIN.replace("0.015\t0.06", "0\t0"), "BR_R and BR_X are both 0"),
        (PLAIN + "mpc.gencost(3, :) = [];", "mpc.gencost has 2 rows, and mpc.gen has 3"),
        (PLAIN + "mpc.gencost(1, 4) = 9;", "NCOST is 9, and the row is too short"),
        (PLAIN.replace("'2'", "'3'"), "version 3 of MATPOWER's case format is not known"),
        (PLAIN + "x = repmat(ones(1e3), 1e3, 1e3);", "more than 10000000 values"),
        (PLAIN + "mpc", "line 33: this statement assigns nothing; is the file cut short?"),
        (PLAIN + "mpc.dcli", "line 33: this statement assigns nothing; is the file cut short?"),
        (PLAIN + "x = [~, 1];", "line 33: unexpected ~"),
        ("x = 1;", "is not a MATPOWER case"),
    ],
    ids=lambda value: value[-20:],
)
def test_faults(faults, text, fault):
    assert fault in faults(text, name="a.m")


@pytest.mark.parametrize(
    ("statement", "doubt"),
    [
        ("mpc.reserves.req = 5;", "zonal reserves. is not modelled"),
        ("mpc.bus(7, :) = [9 1 0 0 0 0 1 1 0 138 1 1.1 0.9];", "left out, as no branch joins them .*: bus 9"),
    ],
)
def test_what_is_left_out_draws_a_warning(load, statement, doubt):
    with pytest.warns(pdx.CaseWarning, match=doubt):
        assert load(PLAIN + statement, name="a.m").network == case("plain").network


@pytest.mark.parametrize("holder", ["mpc", "results", None])
@pytest.mark.parametrize("compressed", [False, True])
def test_mat_files(load, holder, compressed):
    plain = case("plain")
    fields = {name: plain.network.source[name] for name in TABLES} | {"version": "2"}
    fields["bus_name"] = np.array([[f"bus {number}"] for number in range(6)], dtype=object)
    read = load(mat_file({holder: fields} if holder else fields, do_compression=compressed), name="a.mat")
    assert (read.network, read.thermal) == (plain.network, plain.thermal)
    assert read.network.source["bus_name"][5] == ["bus 5"]


def test_octaves_text_format(load, faults):
    text = (FOLDER / "saved_by_octave.mat").read_text()
    read, edited = load(text, name="a.mat"), case("hand_edited")
    assert (read.network, read.thermal) == (edited.network, edited.thermal)
    assert read.network.source["bus_name"] == edited.network.source["bus_name"]
    assert "is damaged or cut short" in faults(text[:900], name="a.mat")


def test_faults_of_mat_files(faults, monkeypatch):
    fields = {name: case("plain").network.source[name] for name in TABLES}
    whole = mat_file({"mpc": fields})
    monkeypatch.setattr("powerdispatch.io.matpower.mat_file.MAX_UNPACKED_BYTES", 10**6)
    packed = zlib.compress(bytes(2 * 10**6))
    for content, fault in [
        (whole[:-20], "is damaged, cut short"),
        (whole[:128] + struct.pack("<II", 15, len(packed)) + packed, "unpacks to more than 1 MB"),
        (b"MATLAB 7.3 MAT-file", "save it with -v7"),
        (mat_file({"x": 1}), "no structure in it has a bus table"),
        (mat_file({"a": fields, "b": fields}), "holds several cases (a, b)"),
        (mat_file({"mpc": fields | {"bus": fields["bus"] * 1j}}), "mpc.bus must be a table of numbers"),
    ]:
        assert fault in faults(content, name="a.mat")
