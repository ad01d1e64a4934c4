"""A row of the speed table: kaf and something else at the same work."""

from typing import NamedTuple

from harness import duration

HEADER = ("Work", "Against", "kaf", "Other", "kaf's time", "RMSE: kaf, other")


class Comparison(NamedTuple):
    work: str
    against: str
    seconds: list[float]  # kaf's, and the other's
    errors: tuple[float, float] | None = None

    def cells(self) -> list[str]:
        ours, theirs = self.seconds
        ratio = f"1/{theirs / ours:.3g}" if theirs >= 2 * ours else f"{ours / theirs:.2f}×"
        errors = ", ".join(f"{error:.4g}" for error in self.errors or ())
        return [self.work, self.against, duration(ours), duration(theirs), ratio, errors]
