"""What a simulation reports."""

from typing import NamedTuple

from quantail.udfs.arrays import Floats


class Figures(NamedTuple):
    """In each, the first axis is the horizon and the last is the level."""

    var: Floats
    es: Floats
    var_se: Floats
    es_se: Floats
    volatility: Floats
