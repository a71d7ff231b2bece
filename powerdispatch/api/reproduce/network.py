"""The 26-bus results of Belhachem and others (2012): figure 5 and table 1."""

from powerdispatch.api.reproduce.exercise import Exercise, Figure, Reader, by_methods, cell, cost

_SOURCE, _EXAMPLE = "Belhachem and others", "saadat-26"

# Voltage and angle of buses 1 to 26.
_VOLTAGES = """
    1.025 0.000    1.020 -0.200   1.045 -0.639   1.050 -2.101   1.045 -1.453   1.001 -2.874   0.995 -2.406
    0.998 -2.278   1.010 -4.387   0.991 -4.311   0.998 -2.824   0.994 -3.282   1.022 -1.261   1.008 -2.445
    0.999 -3.229   0.990 -3.990   0.983 -4.366   1.007 -1.884   1.005 -6.074   0.983 -4.759   0.977 -5.411
    0.980 -5.325   0.978 -6.388   0.969 -6.672   0.975 -6.256   1.015 -0.284
"""
_MVAR = ("250.583", "57.304", "78.280", "33.450", "142.891", "27.892")
# What the loop's last dispatch gives in the paper, and where the loop converges.
_DISPATCH_MW = {
    "G1": ("447.6919", "447.7098"),
    "G2": ("173.1938", "173.1486"),
    "G3": ("263.4860", "263.4436"),
    "G4": ("138.8143", "138.7307"),
    "G5": ("165.5883", "165.8249"),
    "G6": ("87.0260", "86.9602"),
}
_EARLY = "The paper stops 0.018 MW short of balance, and derives B from the gross Q loads; this loop converges."
_NOT_OPTIMAL = "The loop ends near the optimum, not on it; so does loss-coefficients, which is held to 0.01%."
_FLOWS = ("newton", "fast-decoupled", "gauss-seidel")
_BOOK_START = {"start_mw": [0, 79, 20, 100, 300, 60], "tolerance_pu": 1e-3}


def _last(column: str) -> Reader:
    return lambda result: result.tables["iterations"][column].iloc[-1]


def _flow_figures() -> list[Figure]:
    printed = _VOLTAGES.split()
    figures = [
        Figure("G1 MW", "447.612", cell("units", "p_mw", name="G1")),
        Figure("losses MW", "12.8161", cell("periods", "losses_mw")),
        *(Figure(f"G{k} Mvar", mvar, cell("units", "q_mvar", name=f"G{k}")) for k, mvar in enumerate(_MVAR, 1)),
    ]
    for bus, (voltage, angle) in enumerate(zip(printed[::2], printed[1::2], strict=True), 1):
        figures.append(Figure(f"bus {bus} pu", voltage, cell("buses", "vm_pu", bus=bus)))
        figures.append(Figure(f"bus {bus} degrees", angle, cell("buses", "va_deg", bus=bus)))
    return figures


def _loops(**options: object) -> dict[str, dict[str, object]]:
    return {
        f"kron-loop, {flow}": {"method": "kron-loop", "options": {"power_flow": flow, **options}} for flow in _FLOWS
    }


EXERCISES = (
    Exercise(
        _SOURCE, "power flow (figure 5)", _EXAMPLE, by_methods("model", *_FLOWS, study="power-flow"), _flow_figures()
    ),
    Exercise(
        _SOURCE,
        "the loop from the book's start, at the paper's tolerance (table 1)",
        _EXAMPLE,
        _loops(**_BOOK_START),
        [Figure("passes", "4", _last("pass"))],
    ),
    Exercise(
        _SOURCE,
        "the loop's dispatch (table 1)",
        _EXAMPLE,
        _loops(tolerance_pu=1e-9),
        [
            Figure("cost", "15447.7231", cost, "15447.9076", _EARLY),
            Figure("lambda", "13.53811", _last("lambda"), "13.53831", _EARLY),
            Figure("losses MW", "12.80701", cell("periods", "losses_mw"), "12.8179", _EARLY),
            *(
                Figure(f"{name} MW", printed, cell("units", "p_mw", name=name), converged, _EARLY)
                for name, (printed, converged) in _DISPATCH_MW.items()
            ),
        ],
    ),
    Exercise(
        _SOURCE,
        "the optimum at the same generator voltages",
        _EXAMPLE,
        by_methods("model", "loss-coefficients", "reduced-gradient"),
        [Figure("cost", "15447.7231", cost, "15446.7404", _NOT_OPTIMAL, approximate=("loss-coefficients",))],
        change=lambda case: case.replace(opf={"hold_voltages": True}),
    ),
)
