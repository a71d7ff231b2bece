import pytest

import powerdispatch as pdx
from powerdispatch.core.errors import CaseError
from tests.rivers import plant, pumped


def lake(name="R", **keys):
    return {"name": name, "initial_volume": 10, **keys}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"hydro": [plant()]}, 'hydro "H": give water_volume or reservoir'),
        ({"hydro": [{"name": "H", "water_volume": 1}]}, "give either discharge"),
        ({"hydro": [plant(water_volume=1, reservoir="R")], "reservoir": [lake()]}, "not both"),
        ({"hydro": [plant(reservoir="Lakes")], "reservoir": [lake("Lake")]}, "unknown reservoir Lakes.*Lake"),
        ({"hydro": [plant("H", -1, 0.001, water_volume=1)]}, "discharge is negative"),
        ({"hydro": [plant(water_volume=1, discharge={"points": [[0, 0], [1, 1]]})]}, "must be smooth"),
        ({"hydro": [plant(water_volume=1, head_factor={"linear": 1})]}, "head_factor needs a reservoir"),
        ({"hydro": [plant(reservoir="R", head_factor={"linear": 1})], "reservoir": [lake()]}, "needs a head curve"),
        (
            {
                "hydro": [plant(reservoir="R", head_factor={"constant": 1, "linear": -0.1})],
                "reservoir": [lake(head={"linear": 2})],
            },
            "head_factor must be above 0",
        ),
        ({"reservoir": [lake("A", downstream="B"), lake("B", downstream="A")]}, "circle, A to B to A"),
        ({"reservoir": [lake(downstream="R")]}, "circle, R to R"),
        ({"reservoir": [lake(delay_hours=2)]}, "delay_hours needs downstream"),
        ({"reservoir": [lake(max_volume=5)]}, r"initial_volume \(10\) is above max_volume"),
        ({"reservoir": [lake(max_volume=20, final_volume=30)]}, r"final_volume \(30\) is above max_volume"),
        ({"reservoir": [lake(final_volume="first")]}, 'final_volume: should be a volume of 0 or more, or "initial"'),
        ({"pumped_storage": [pumped(efficiency=75)]}, "efficiency"),
        ({"pumped_storage": [pumped(final_mwh=200)]}, r"final_mwh \(200\) is above max_mwh"),
    ],
)
def test_faults_name_their_place_and_cause(keys, words):
    with pytest.raises(CaseError, match=words):
        pdx.Case(demand_mw=10, **keys)
