"""What a simulation reports."""

from typing import NamedTuple

from quantail.udfs.arrays import Floats


class Figures(NamedTuple):
    """Each has a row for each horizon or origin, and a column for each level."""

    var: Floats
    es: Floats
    var_se: Floats
    es_se: Floats
    volatility: Floats
