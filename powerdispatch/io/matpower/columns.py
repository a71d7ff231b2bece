"""The columns of MATPOWER's tables, and the constants that its `idx_` functions define."""

COLUMNS = {
    table: tuple(names.split())
    for table, names in {
        "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN",
        "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX "
        "RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF MU_PMAX MU_PMIN MU_QMAX MU_QMIN",
        "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX "
        "PF QF PT QT MU_SF MU_ST MU_ANGMIN MU_ANGMAX",
        "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1 "
        "MU_PMIN MU_PMAX MU_QMINF MU_QMAXF MU_QMINT MU_QMAXT",
        "gencost": "MODEL STARTUP SHUTDOWN NCOST COST",
    }.items()
}
COLUMNS["dclinecost"] = COLUMNS["gencost"]

# How many columns a table must have, and how many hold input (the rest hold a solution).
LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 17, "gencost": 4, "dclinecost": 4}
INPUT_COLUMNS = {"bus": 13, "gen": 21, "branch": 13, "dcline": 17}

ISOLATED = 4
PIECEWISE_LINEAR, POLYNOMIAL = 1, 2


def _numbered(table: str, *spans: tuple[int, int]) -> dict[str, int]:
    return {COLUMNS[table][number - 1]: number for first, last in spans for number in range(first, last + 1)}


# In the order in which each function returns them, which is not always that of the columns.
INDEX_FUNCTIONS = {
    "idx_bus": {"PQ": 1, "PV": 2, "REF": 3, "NONE": ISOLATED} | _numbered("bus", (1, 17)),
    "idx_gen": _numbered("gen", (1, 10), (22, 25), (11, 21)),
    "idx_brch": _numbered("branch", (1, 11), (14, 19), (12, 13), (20, 21)),
    "idx_cost": {"PW_LINEAR": PIECEWISE_LINEAR, "POLYNOMIAL": POLYNOMIAL} | _numbered("gencost", (1, 5)),
}
