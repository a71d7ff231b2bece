"""Dynamic programming over the levels, as a result."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from powerdispatch.classical.reservoir.arcs import Arcs
from powerdispatch.classical.reservoir.level_grid import search_grid
from powerdispatch.classical.reservoir.stochastic import GridPolicy, path_costs
from powerdispatch.classical.reservoir.valve_policies import search_policies
from powerdispatch.core.derived.linear_form import is_linear, linear_form
from powerdispatch.core.derived.months import MonthlyCase
from powerdispatch.core.derived.scenarios import ScenarioTree
from powerdispatch.core.errors import CaseError
from powerdispatch.core.result import Result
from powerdispatch.core.schedule import Schedule
from powerdispatch.studies.annual.policy_tables import VOLUMES_VALUED, Paths, policy_tables, water_value_table
from powerdispatch.studies.annual.uncertain import LINEAR_NOTE, cost_note
from powerdispatch.studies.annual.year_tables import lattice_table, year_tables

OPTIONS = {"policies": None, "levels": None, "refinements": None}


def program_year(case: MonthlyCase, options: Mapping[str, Any]) -> Result:
    policies, levels, refinements = (
        _whole(options, name, least) for name, least in zip(OPTIONS, (2, 2, 0), strict=True)
    )
    if case.uncertainty:
        if policies or refinements:
            raise CaseError("with uncertain inflows, dynamic-programming takes no option but levels")
        return _program_policy(case, levels)
    if policies and refinements:
        raise CaseError("option refinements is for a grid of levels, and does not go with policies")
    arcs = Arcs(case)
    best = search_policies(arcs, policies, levels) if policies else search_grid(arcs, levels, refinements)
    tables = year_tables(case, *arcs.simulate(best.volumes))
    tables |= {"lattice": lattice_table(case, best), "iterations": pd.DataFrame(best.iterations)}
    return Result(optimality="approximate", cost=best.cost, message=best.note, tables=tables)


def _whole(options: Mapping[str, Any], name: str, least: int) -> int | None:
    value = options.get(name)
    if value is not None and (isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least):
        raise CaseError(f"option {name} of dynamic-programming takes a whole number of {least} or more, not {value!r}")
    return None if value is None else int(value)


def _program_policy(stated: MonthlyCase, levels: int | None) -> Result:
    tree = ScenarioTree(case := linear_form(stated))
    policy = GridPolicy(arcs := Arcs(case), tree, levels)
    volumes = policy.volumes(tree.paths)
    schedule, water = arcs.simulate(volumes, tree.path_inflows)
    assert schedule.price is not None
    mean = Schedule(tree.mean(schedule.p_mw), tree.mean(schedule.price))
    paths = Paths(schedule, water, path_costs(arcs, tree, volumes))
    tables = policy_tables(tree, paths, mean, None, expected_cost=policy.expected_cost)
    curves = [(m, case.reservoir[0].name, *policy.water_values(m, VOLUMES_VALUED)) for m in range(case.months - 1)]
    tables["water_values"] = water_value_table(tree, curves)
    result = Result(optimality="approximate", cost=float(tree.mean(paths.costs)), tables=tables)
    return result.with_note(cost_note(tree, paths.costs)).with_note("" if is_linear(stated) else LINEAR_NOTE)
