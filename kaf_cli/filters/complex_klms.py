"""KLMS for complex signals. It is for Python alone, since a series in a file is real.

From Bouboulis and Theodoridis, "Extension of Wirtinger's Calculus to Reproducing Kernel Hilbert Spaces and
the Complex Kernel LMS", IEEE Trans. Signal Processing, 2011.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kaf_cli.errors import UsageError
from kaf_cli.filters.base import LARGEST_OUTPUT, DivergedError, Filter
from kaf_cli.filters.settings import Setting

Complexes = NDArray[np.complex128]

FORM = Setting("form", "Which complex KLMS.", str, choices=("complexified", "pure"))


class ComplexKLMS:
    """Each sample becomes a centre with the coefficient μ e / κ(x, x).

    complexified: f(x) = 2 Σ αⱼ κ(cⱼ, x), with the real kernel κ(c, x) = exp(−‖x − c‖² / h²).
    pure: f(x) = Σ αⱼ κ(cⱼ, x), with κ(c, x) = exp(−Σᵢ (xᵢ − cᵢ*)² / h²), which makes f analytic in x.

    Departure, off by default: at a budget, a new centre replaces the one whose term has the least norm.

    >>> ComplexKLMS(step_size=0.25).learn([[1j], [1j], [1j]], [2 + 4j] * 3).tolist()
    [0j, (1+2j), (1.5+3j)]
    """

    def __init__(
        self,
        *,
        step_size: float = 0.25,
        bandwidth: float = 1.0,
        form: str = "complexified",
        budget: int | None = None,
    ) -> None:
        self.step_size: float = Filter.declared["step_size"].check(step_size)
        self.bandwidth: float = Filter.declared["bandwidth"].check(bandwidth)
        self.budget: int | None = None if budget is None else Filter.declared["budget"].check(budget)
        self.form: str = FORM.check(form)
        self.centres: Complexes = np.zeros((0, 0), complex)  # a row for each
        self.coefficients: Complexes = np.zeros(0, complex)

    def predict(self, inputs: ArrayLike) -> Complexes:
        """f(x) for each row x. It changes nothing."""
        return np.array([self._f(x) for x in self._rows(inputs)], complex)

    def learn(self, inputs: ArrayLike, targets: ArrayLike) -> Complexes:
        """Predict and then learn each target from its row of inputs. Returns the predictions."""
        X, D = self._rows(inputs), np.asarray(targets, complex)
        if D.shape != (len(X),) or not np.isfinite(D).all():
            raise UsageError(f"Give one finite target for each of the {len(X):,} rows of inputs.")
        predictions = np.empty_like(D)
        for row, (x, d) in enumerate(zip(X, D, strict=True)):
            predictions[row] = self._f(x)
            self._add(x, self.step_size * (d - predictions[row]) / self._kappa(x, x).real)
        return predictions

    def _rows(self, inputs: ArrayLike) -> Complexes:
        X = np.asarray(inputs, complex)
        if X.ndim != 2 or not np.isfinite(X).all():
            raise UsageError("The inputs must be a table of finite numbers, with a row for each sample.")
        if len(self.centres) and X.shape[1] != self.centres.shape[1]:
            raise UsageError(f"Each row needs {self.centres.shape[1]} inputs, as before, not {X.shape[1]}.")
        return X

    @np.errstate(all="ignore")
    def _kappa(self, centres: Complexes, x: Complexes) -> Complexes:
        squares = (x - centres.conj()) ** 2 if self.form == "pure" else np.abs(x - centres) ** 2
        k = np.exp(-squares.sum(axis=-1) / self.bandwidth**2)
        if not (np.abs(k) < LARGEST_OUTPUT).all():
            raise DivergedError("The pure complex kernel overflowed. Give a larger bandwidth.")
        return k

    def _f(self, x: Complexes) -> complex:
        if not len(self.centres):
            return 0j
        y = complex(self.coefficients @ self._kappa(self.centres, x))
        if not abs(y) < LARGEST_OUTPUT:
            raise DivergedError("Complex KLMS diverged. Give a smaller step_size.")
        return y if self.form == "pure" else 2 * y

    def _add(self, x: Complexes, coefficient: Complexes) -> None:
        if len(self.centres) == self.budget:
            norms = np.abs(self.coefficients) * np.sqrt(self._kappa(self.centres, self.centres).real)
            self.centres[norms.argmin()], self.coefficients[norms.argmin()] = x, coefficient
        else:
            self.centres = np.vstack([self.centres.reshape(-1, len(x)), x])
            self.coefficients = np.append(self.coefficients, coefficient)
