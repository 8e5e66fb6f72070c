"""Numerics: arrays in, arrays out. `catalog` declares the functions that SQL can call."""
