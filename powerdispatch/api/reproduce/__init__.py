"""The source papers' cases, solved afresh and set beside their published figures."""

from powerdispatch.api.reproduce import course, hydrothermal, interchange, network

EXERCISES = (*course.EXERCISES, *network.EXERCISES, *hydrothermal.EXERCISES, *interchange.EXERCISES)
