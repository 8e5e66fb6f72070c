"""The stages of a refresh. Each plans tasks that take paths and return manifest entries."""
