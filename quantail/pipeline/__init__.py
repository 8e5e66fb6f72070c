"""The refresh, and the stages that it runs."""
