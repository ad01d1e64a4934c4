"""A row of the speed table: kaf and something else at the same work."""

from typing import NamedTuple

from harness import duration, verdict

HEADER = ("Work", "Against", "kaf", "Other", "Ratio", "Target", "Met", "RMSE: kaf, other")
COMPARABLE = 1.15  # speed counts only if kaf's RMSE is at most this many times the other's


class Comparison(NamedTuple):
    """A target is either `faster`, the least speed-up, or `within`, the most time over the other's."""

    work: str
    against: str
    seconds: list[float]  # kaf's, and the other's
    errors: tuple[float, float] | None = None
    faster: float | None = None
    within: float | None = None

    def cells(self) -> list[str]:
        ours, theirs = self.seconds
        if self.faster:
            ratio, target = f"{theirs / ours:.1f}× faster", f"at least {self.faster:g}"
            met = theirs / ours >= self.faster
        else:
            ratio, target = (
                f"{ours / theirs:.2f}× the time",
                f"at most {self.within:g}" if self.within else "",
            )
            met = not self.within or ours / theirs <= self.within
        comparable = not self.errors or self.errors[0] <= COMPARABLE * self.errors[1]
        outcome = verdict(met and comparable) if target else ""
        errors = ", ".join(f"{error:.4f}" for error in self.errors or ())
        return [self.work, self.against, duration(ours), duration(theirs), ratio, target, outcome, errors]
