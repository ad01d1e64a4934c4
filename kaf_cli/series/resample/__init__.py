"""Gathering rows into the periods of `--frequency`, and merging those of one time."""
