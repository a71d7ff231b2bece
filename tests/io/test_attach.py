"""How the generators of a network file and the units of the case are merged."""

import pytest

NETWORK = 'network = "grid.m"\n'


def test_generators_come_first_and_added_units_follow(load):
    case = load(NETWORK + 'thermal = [{ name = "New", bus = 4 }]')
    assert [(unit.name, unit.bus) for unit in case.units] == [("G1", 1), ("G2", 2), ("G3", 3), ("New", 4)]


def test_an_entry_with_a_generators_name_changes_only_its_own_keys(load):
    text = 'thermal = [{ name = "G3", max_mw = 70 }, { name = "G2", heat_rate = { linear = 9 }, fuel_price = 2 }]'
    _, second, third = load(NETWORK + text).thermal
    assert (third.max_mw, third.min_mw, third.cost.linear) == (70, 10, 24)
    assert (second.cost_curve.linear, second.cost_curve.quadratic, second.max_mw) == (18, 0, 140)


def test_a_generator_can_become_another_kind_of_unit(load):
    case = load(NETWORK + 'hydro = [{ name = "G2", discharge = { linear = 1 }, water_volume = 50 }]')
    assert case.unit_names == ["G1", "G3", "G2"]
    assert (case.hydro[0].bus, case.hydro[0].max_mw, case.hydro[0].max_mvar) == (2, 140, 90)


def test_units_of_an_areas_network_carry_its_name(load):
    text = """area = [{ name = "A", network = "grid.m" }, { name = "B", network = "grid.m" }]
    thermal = [{ name = "B.G1", max_mw = 99 }]"""
    units = load(text).thermal
    assert [(unit.name, unit.area, unit.max_mw) for unit in units[::3]] == [("A.G1", "A", 220), ("B.G1", "B", 99)]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (NETWORK + 'thermal = [{ name = "G1", bus = 4 }]', "the network has a generator of this name at bus 1"),
        (NETWORK + 'thermal = [{ name = "G1" }, { name = "G1", bus = 1 }]', '2 units are named "G1"'),
        (NETWORK + 'thermal = [{ name = "New" }]', 'unit "New": bus is missing'),
        (NETWORK + 'thermal = [{ name = "New", bus = 66 }]', "the network has no bus 66 in service"),
        ('network = "none.m"\nhydro = [{ name = "G1" }]', "case.toml: network: none.m: no such file"),
        ('area = [{ name = "A", network = "none.m" }]', 'area "A": network: none.m: no such file'),
    ],
)
def test_faults(faults, text, fault):
    (found,) = faults(text).splitlines()
    assert fault in found


def test_buses_and_branches_from_tables_give_the_network_of_the_matpower_file(load):
    buses = "number;kind;load_mw;load_mvar;shunt_mvar\n1;Reference;;;\n2;PV;35;12;\n"
    buses += "3;PV;20;8;\n4;;95;30;\n5;;80;28;9\n6;;55;15;\n"
    expected = load(NETWORK).network
    lines = expected.branches
    rows = zip(lines.from_bus, lines.to_bus, lines.r_pu, lines.x_pu, lines.b_pu, lines.max_mva, strict=True)
    branches = "From bus,To bus,R (pu),X (pu),B (pu),Max (MVA)\n" + "\n".join(",".join(map(str, row)) for row in rows)
    text = """[network]
    bus = { file = "buses.csv", base_kv = 138, min_pu = 0.94, max_pu = 1.06 }
    branch = { file = "branches.csv" }"""
    assert load(text, {"buses.csv": buses, "branches.csv": branches}).network == expected


def test_a_fault_in_a_table_of_branches_names_its_cell(faults):
    text = 'network = { bus = [{ number = 1 }, { number = 2 }], branch = { file = "b.csv" } }'
    assert "(b.csv, line 2, cell D2 (tap))" in faults(text, {"b.csv": "from_bus,to_bus,x_pu,tap\n1,2,0.1,0\n"})
