"""Keeping a model in step with its answers: it is saved only past rows whose answers are safely written."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress

from kaf_cli.errors import KafError
from kaf_cli.files import WriteError
from kaf_cli.forecast.forecaster import Forecaster
from kaf_cli.forecast.model_file import Packed
from kaf_cli.workflows.answers import Answer, Sink
from kaf_cli.workflows.checkpoint import Checkpoint
from kaf_cli.workflows.collection import Collection
from kaf_cli.workflows.signals import Stop, Stopped, stopping

MOST_COPIES = 16  # a copy costs more than taking a row


class Ledger:
    def __init__(self, collection: Collection, sink: Sink | None, checkpoint: Checkpoint | None) -> None:
        self.collection, self.sink, self.checkpoint = collection, sink, checkpoint
        self.met: dict[str | None, None] = {}  # the series that have taken rows, in order
        self.live: dict[str | None, Forecaster] = {}  # those that are kept unpacked between batches
        self._moved: dict[str | None, None] = {}  # since they were last put in the collection
        self._pinned: list[Packed] = []

    @contextmanager
    def running(self) -> Iterator[None]:
        """However the block ends, the output is finished, and then the model is saved."""
        with stopping(Stop.AFTERWARDS):
            try:
                with stopping(Stop.AT_ONCE):
                    yield
            except WriteError:
                raise  # unsaved, so that the next run answers these rows again
            except (KafError, Stopped, BrokenPipeError):
                if self.met:
                    with suppress(BrokenPipeError, Stopped):  # what is stuck there was never committed
                        self._finish_output()
                    self._save()
                raise
            self._finish_output()
            self._save()

    def whole(self) -> AbstractContextManager[None]:
        """For the work on one batch, which a signal must not cut in two if the model will be saved."""
        return stopping(Stop.AFTERWARDS if self.checkpoint else Stop.AT_ONCE)

    def working(self, name: str | None, among: int = 1) -> Forecaster:
        """A live forecaster to take the next rows, in a batch that has `among` series.

        In case the answers don't get out, it is a copy. A batch of many series is rolled back instead.
        """
        on_copy = self.sink and self.checkpoint and among <= MOST_COPIES
        return self.live[name].copy() if on_copy else self.live[name]

    def commit(self, answers: Sequence[Answer], moved: Sequence[Forecaster | Packed]) -> None:
        """Write the answers, and only then count the models that gave them."""
        with self.whole():
            if self.sink and answers:
                try:
                    self.sink.write(answers)
                except BaseException:
                    for each in moved:
                        if each is self.live.get(each.id):
                            self.roll_back(each.id)
                    raise
            for each in moved:
                self.met[each.id] = None
                if isinstance(each, Packed):
                    self.collection.put(each)
                else:
                    self.live[each.id], self._moved[each.id] = each, None
                if self.checkpoint:
                    self.checkpoint.changed()

    def save_if_due(self) -> bool:
        """Whether it saved."""
        due = self.checkpoint is not None and self.checkpoint.seconds_left() == 0
        if due := due and (self.sink is None or self.sink.secure()):
            self._save()
        return due

    def pin(self, name: str | None) -> None:
        """Save this series as it stands now, whatever it takes later."""
        self._pinned.append(self.collection.packed(name))

    def unpin(self) -> None:
        """Return the pinned series to where they stood."""
        while self._pinned:
            self.collection.put(self._pinned.pop())

    def roll_back(self, name: str | None) -> None:
        """Forget what this series has taken since it was last saved."""
        self.live.pop(name, None)
        self._moved.pop(name, None)

    def put_back(self) -> None:
        """Bring the collection up to date."""
        for name in self._moved:
            self.collection.put(self.live[name])
        self._moved.clear()

    def _finish_output(self) -> None:
        if self.sink:
            self.sink.finish()

    def _save(self) -> None:
        if self.checkpoint:
            with stopping(Stop.AFTERWARDS):
                self.put_back()
                self.checkpoint.save(self.collection, self._pinned)
