"""Every bundled example solves, draws its plots, and is the same once saved and loaded."""

import pandas as pd
import pytest

import powerdispatch as pdx
from powerdispatch.io.examples import example_paths

PLOTS = {
    "three-units": {"Incremental costs"},
    "saadat-26": {"Voltage profile", "Line loading", "Bus prices"},
    "hydrothermal-1": {"Output and demand", "Price"},
    "four-units-commitment": {"Commitment"},
    "cascade-4": {"Reservoir levels"},
    "uncertain-inflows": {"Levels under uncertain inflows"},
    "three-areas": {"Benefit against block size"},
    "three-areas-day": {"Trading hours"},
    "new-plant": {"Cumulative cash flow"},
}


@pytest.mark.parametrize("name", sorted({*example_paths(), *PLOTS}))
def test_the_example_solves_and_is_saved_whole(name, tmp_path):
    result = pdx.solve(name)
    assert result.status == "solved" and result.ok, result.message
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(f'alt="{title}' in page for title in PLOTS.get(name, [""]))
    loaded = pdx.Result.load(tmp_path)
    assert loaded.to_dict() == result.to_dict()
    for table_name, table in result.tables.items():
        assert list(pd.read_csv(tmp_path / f"{table_name}.csv")) == list(table)
        assert len(loaded.tables[table_name]) == len(table)
