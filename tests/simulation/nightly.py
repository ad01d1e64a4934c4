"""The nightly recipe of docs/recipes.md, on a rolling export of several meters."""

import json
from pathlib import Path

from simulation.ledger import STEPS_A_DAY, Ledger, Row
from simulation.process import Fault, kaf, output_of

HEADER = "meter,time,kwh\n"
FIRST_DAYS, EXPORTED_DAYS = 10, 14
EVENTS = ("mistyped year", "garbage", "half a line", "empty future rows", "new id", "outage", "old export")
LEARN = "train load.csv --resume load.kaf --skip-bad-lines --json -q --predictions answers.csv"
FORECAST = "predict load.kaf --level 90 -o tomorrow.csv -q"


class Nightly:
    def __init__(self, random, algo):
        self.random, self.ledger, self.meters = random, Ledger(), ["north", "south"]
        self.day, self.days = 0, []  # the good rows of each day that had any
        for _ in range(FIRST_DAYS):
            self._produce()
        Path("load.csv").write_text(self._export(self.days))
        for model in ("load.kaf", "reference.kaf"):
            kaf(f"train load.csv --id meter --algo {algo} --horizon 8 -o {model}")

    def run(self, nights):
        events = [str(each) for _ in range(nights) for each in self.random.permutation(EVENTS)]
        for event in events[:nights]:
            self._night(event)
        self._night("ordinary")
        self.ledger.good = [row for day in self.days[FIRST_DAYS:] for row in day]
        Path("good.csv").write_text(self._export(self.days))
        kaf("train good.csv --resume reference.kaf")
        self.ledger.check("load.kaf", "reference.kaf")
        return self.ledger

    def _night(self, event):
        if event == "new id" and len(self.meters) < 5:
            self.meters.append(f"new{self.day}")
        elif event == "outage":
            self.day += int(self.random.integers(1, 40))
        Path("load.csv").write_text(self._spoilt(event, self._produce()))
        self.ledger.events[event] += 1

        # A failed job is run again. One that was killed is killed a little later, until it gets through.
        fault = Fault.drawn(self.random, most_calls=36) if self.random.random() < 0.6 else Fault()
        while not self._job(fault):
            self.ledger.events["failed run"] += 1
            fault = Fault(killed_at=fault.killed_at and fault.killed_at + int(self.random.integers(2, 10)))
        forecast = {line.split(",")[0] for line in Path("tomorrow.csv").read_text().splitlines()[1:]}
        assert forecast == set(self.meters), f"no forecast for {set(self.meters) - forecast}"

    def _job(self, fault):
        outcome = kaf(LEARN, "errors.jsonl", fault)
        self.ledger.hear(outcome)
        self.ledger.collect("answers.csv", key_columns=2)
        if outcome.code:
            assert all(map(json.loads, output_of("inspect load.kaf --json").splitlines()))  # it still opens
        return not outcome.code and not kaf(FORECAST, fault=fault).code

    def _produce(self):
        steps = range(self.day * STEPS_A_DAY, (self.day + 1) * STEPS_A_DAY)
        self.days.append([Row.at(step, self.random, meter) for step in steps for meter in self.meters])
        self.day += 1
        return self.days[-1]

    def _spoilt(self, event, today):
        """Tonight's export. What is wrong with it is mended by the next."""
        text = self._export(self.days[-EXPORTED_DAYS:])
        victim = today[self.random.integers(len(today) - len(self.meters))]
        match event:
            case "mistyped year":
                wrong = victim.in_year(2100 + self.day)
                self.ledger.bad.append([wrong.key[-1][:10]])
                today.remove(victim)
                return text.replace(victim.line, wrong.line)
            case "garbage":
                self.ledger.bad.append([f"reset{self.day}"])
                return text.replace(victim.line, f"{victim.key[0]},reset{self.day},1\n{victim.line}")
            case "half a line":
                return text[: -self.random.integers(2, len(today[-1].line))]
            case "empty future rows":
                steps = range(self.day * STEPS_A_DAY, (self.day + 2) * STEPS_A_DAY)
                future = (Row.at(step, self.random, meter) for step in steps for meter in self.meters)
                return text + "".join(row._replace(value="").line for row in future)
            case "old export":
                return self._export(self.days[-EXPORTED_DAYS:-3])
        return text

    @staticmethod
    def _export(days):
        return HEADER + "".join(row.line for day in days for row in day)
