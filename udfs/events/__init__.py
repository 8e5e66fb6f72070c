"""Risk for the next event: the ACD-GARCH model of Banulescu, Colletaz, Hurlin and Tokpavi."""
