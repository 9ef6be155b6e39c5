"""The version, which the R package shares, the conventions that came with it, and public names."""

from typing import NamedTuple, TypeVar

__version__ = "1.5.0"


class Conventions(NamedTuple):
    """How a fit's table is normalised and read. Loading turns off those that its release lacked."""

    records_scale: bool = True  # so that the methods can describe it
    takes_stated_scale: bool = True  # a transform that the caller chose is not normalised again
    knows_presences: bool = True
    finds_units_in_any_table: bool = True  # and not only in a narrow one
    needs_wide_margins: bool = True  # of a marker over the nearest cluster
    fits_have_own_background: bool = True  # with other weights than the default's, they have none
    ignores_blank_runs: bool = True
    knows_zeros_as_missing: bool = True
    knows_all_differential: bool = True  # features, whose totals are then no depths
    floors_noise_of_intensities: bool = True
    moves_extremes_for_modules: bool = True
    records_solver: bool = True


CURRENT = Conventions()

_Class = TypeVar("_Class", bound=type)


def public(kind: _Class) -> _Class:
    """Give a class its public address, so that its pickles name no private module."""
    kind.__module__ = "pybiadmm"
    return kind
