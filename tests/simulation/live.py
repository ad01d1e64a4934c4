"""The live recipe of docs/recipes.md, on a log that is rotated, with the service restarted each day."""

from pathlib import Path

from simulation.ledger import STEPS_A_DAY, Ledger, Row
from simulation.process import Fault, kaf

HEADER = "time,value\n"
FIRST_DAYS = 10
EVENTS = ("mistyped year", "garbage", "replay", "cut in quotes", "outage", "rotation")
FOLLOW = "predict sensor.kaf - --learn --level 99.9 --save sensor.kaf --save-every 0.001 --skip-bad-lines -q"


class Live:
    def __init__(self, random, algo, *, to_file):
        """With `to_file`, the answers go to -o and not to standard output."""
        self.random, self.ledger, self.to_file = random, Ledger(), to_file
        self.step = FIRST_DAYS * STEPS_A_DAY
        self.rotated, self.log = [], [HEADER, *(Row.at(step, random).line for step in range(self.step))]
        self.caught_up = True
        Path("first.csv").write_text("".join(self.log))
        for model in ("sensor.kaf", "reference.kaf"):
            kaf(f"train first.csv --algo {algo} -o {model}")

    def run(self, days):
        events = [str(each) for _ in range(days) for each in self.random.permutation(EVENTS)]
        for event in events[:days]:
            faults = [Fault(), Fault(terminated=True), Fault.drawn(self.random, most_calls=110)]
            self._day(event, faults[self.random.choice(3, p=[0.3, 0.1, 0.6])])
        self._day("ordinary", Fault())
        Path("good.csv").write_text(HEADER + "".join(row.line for row in self.ledger.good))
        kaf("train good.csv --resume reference.kaf")
        self.ledger.check("sensor.kaf", "reference.kaf")
        return self.ledger

    def _day(self, event, fault):
        """At its start the service reads the last two logs from the top, and then follows the newer."""
        backlog = "".join(self.rotated + self.log)
        pieces = [backlog[start : start + 4096] for start in range(0, len(backlog), 4096)]
        # The row after an outage is accepted only if the next is good, so each day starts with two.
        for count in (2, None, *self.random.integers(0, 4, 2)):
            lines = self._event(event) if count is None else self._good(count)
            self.log += lines
            pieces.append("".join(lines))

        outcome = kaf(FOLLOW + " -o answers.csv" * self.to_file, "stdout.csv", fault, filter(None, pieces))
        self.ledger.hear(outcome)
        self.ledger.events[event] += 1
        self.ledger.events["failed run"] += outcome.code != 0
        self.caught_up = outcome.code == 0
        if not self.to_file:
            self.ledger.collect("stdout.csv", key_columns=1)
            Path("stdout.csv").unlink(missing_ok=True)
        elif outcome.code == 0:  # or else the next run must keep the answers
            self.ledger.collect("answers.csv", key_columns=1)

    def _good(self, count):
        rows = [Row.at(self.step + later, self.random) for later in range(count)]
        self.step += count
        self.ledger.good += rows
        return [row.line for row in rows]

    def _event(self, event):
        row = Row.at(self.step, self.random)
        match event:
            case "mistyped year":
                wrong = row.in_year(2100 + len(self.ledger.bad))
                self.ledger.bad.append([wrong.key[0][:10]])
                return [wrong.line]
            case "garbage":
                self.ledger.bad.append([f"reset{self.step}"])
                return [f"reset{self.step},1\n"]
            case "cut in quotes":
                self.ledger.bad.append([f"line {len(self.rotated) + len(self.log) + 1}:"])
                return [f'{row.key[0]},"{row.value[:2]}\n']
            case "replay":
                return [each.line for each in self.ledger.good[-3:]]
            case "outage":
                self.step += int(self.random.integers(1, 40)) * STEPS_A_DAY
            case "rotation" if self.caught_up:
                self.rotated, self.log = self.log, []
                return [HEADER]
        return []
