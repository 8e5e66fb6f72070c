from quantail.udfs.models.garch import GjrSkewT as Blend
