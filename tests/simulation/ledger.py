"""The rows that a simulated site produces, and what became of each."""

import json
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from simulation.process import output_of

START, STEP_HOURS = np.datetime64("2024-01-01T00:00:00"), 3
STEPS_A_DAY = 24 // STEP_HOURS


class Row(NamedTuple):
    key: tuple[str, ...]  # the id, if there is one, and the time
    value: str

    @classmethod
    def at(cls, step, random, *name):
        value = 50 + 10 * np.sin(2 * np.pi * step / STEPS_A_DAY) + random.normal()
        return cls((*name, str(START + np.timedelta64(step * STEP_HOURS, "h"))), f"{value:.3f}")

    @property
    def line(self):
        return ",".join((*self.key, self.value)) + "\n"

    def in_year(self, year):
        return self._replace(key=(*self.key[:-1], f"{year}{self.key[-1][4:]}"))


class Ledger:
    def __init__(self):
        self.good = []  # the rows to be learnt and answered, after the first training
        self.bad = []  # for each bad row, words of which a warning about it must hold one
        self.events = Counter()
        self._answers, self._warnings = {}, []

    def hear(self, outcome):
        self._warnings += [line for line in outcome.stderr.splitlines() if line.startswith("kaf: warning:")]

    def collect(self, path, key_columns):
        """Take in a file of answers. A kill may have cut a line short."""
        for line in Path(path).read_text().splitlines() if Path(path).exists() else ():
            cells = line.split(",")
            if len(cells) > key_columns + 2 and cells[key_columns]:
                self._answers.setdefault(tuple(cells[:key_columns]), set()).add(cells[key_columns])

    def check(self, model, reference):
        """`reference` is a model that was given the good rows alone."""
        unanswered = [row for row in self.good if str(float(row.value)) not in self._answers.get(row.key, ())]
        assert not unanswered, f"{len(unanswered)} good rows have no answer, the first being {unanswered[0]}"
        warnings = "\n".join(self._warnings)
        unwarned = [words for words in self.bad if not any(word in warnings for word in words)]
        assert not unwarned, f"these bad rows drew no warning: {unwarned}"
        for command in ("inspect {} --json", "predict {} --horizon 16 --level 90 --json"):
            ours, theirs = (output_of(command.format(path)).splitlines() for path in (model, reference))
            for one, other in zip(ours, theirs, strict=True):
                one, other = json.loads(one), json.loads(other)
                differences = {key: (one[key], other[key]) for key in one if one[key] != other[key]}
                differences.pop("rows", None)  # which counts empty rows too; `samples` counts what was learnt
                assert not differences, f"the model differs from one of the good rows alone: {differences}"
