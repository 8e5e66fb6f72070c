"""Runs of the quantile function model's sampler."""
