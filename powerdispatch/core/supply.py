"""Supply that burns no fuel and stores no water: run-of-river and other renewables, contracts, unserved energy."""

from powerdispatch.core.unit import Unit


class Renewable(Unit):
    pass


class Contract(Unit):
    pass


class Unserved(Unit):
    pass
