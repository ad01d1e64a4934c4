"""The one schedule for refits. They fall at fixed counts of rows, so how rows arrive has no say."""

import numpy as np

from kaf_cli.arrays import Flags, Ints, some
from kaf_cli.numerics.rowwise import Rowwise

GROWTH = 16  # a refit falls when the kept rows have grown by one part in this many,
STREAM_GROWTH = 8  # and those since training by one part in this many, since the cost would mount
PREDICTED_IN_TRAINING = 2000  # rows at most, and a third: a first fit comes before these
FIRST_CHOICE, LAST_CHOICE = 8, 4096  # values; the powers of two between them are the other counts
LEAST_GROWTH = 1.25  # with less, the choice would hardly differ


class Schedule(Rowwise):
    """At a refit every model is fitted again, and a review is owed: that waits until its result is needed.

    While a series is young, its members are also chosen again at the first refit after it has doubled.
    """

    saved = ("learnt", "trained", "due", "since", "owed", "values_to_choice")

    def __init__(self, training_rows: Ints, values_to_choice: Ints) -> None:
        self.learnt, self.trained = 0 * training_rows, training_rows.copy()  # rows
        self.due = training_rows - np.minimum(PREDICTED_IN_TRAINING, training_rows // 3)  # in `learnt`
        self.since = 0 * training_rows  # rows since the last refit
        self.owed = np.zeros(len(training_rows), bool)
        self.values_to_choice = values_to_choice  # until the members are chosen again; −1 for never

    @property
    def room(self) -> Ints:
        """Rows until the next refit."""
        return np.maximum(self.due - self.learnt, 1)

    @property
    def past_training(self) -> Flags:
        return self.learnt > self.trained

    def count(self, rows: Ints, values: Ints, kept_rows: Ints) -> Flags:
        """Count these rows as learnt. Returns the series whose refit has fallen."""
        self.learnt, self.since = self.learnt + rows, self.since + rows
        self.values_to_choice -= np.minimum(self.values_to_choice, values) * (self.values_to_choice > 0)
        if some(due := (self.learnt >= self.due) & (rows > 0)):
            streamed = np.minimum((self.learnt - self.trained) // STREAM_GROWTH, kept_rows)
            wait = np.maximum(np.minimum(self.learnt, kept_rows) // GROWTH, np.maximum(streamed, 1))
            self.due[due] = np.where(self.learnt < self.trained, self.trained, self.learnt + wait)[due]
            self.since[due], self.owed[due] = 0, True
        return due

    def restart(self, kept_rows: Ints) -> None:
        """A refit forgets all but the kept rows, so the next waits until those are as many again."""
        self.due, self.since = self.learnt + np.maximum(kept_rows, 1), 0 * self.since
        waits = self.values_to_choice >= 0
        self.values_to_choice[waits] = next_choice(kept_rows)[waits]


def next_choice(values: Ints) -> Ints:
    """At how many values a choice on so many is made again, or −1 for never.

    >>> next_choice(np.array([1, 90, 120, 5000]))
    array([  8, 128, 256,  -1])
    """
    due = np.maximum(FIRST_CHOICE, 2 ** np.frexp(values * LEAST_GROWTH)[1].astype(np.int64))
    return np.where(due <= LAST_CHOICE, due, -1)
