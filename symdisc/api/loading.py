"""Shots from a file."""

from typing import Any

from symdisc.data.dataset import Dataset
from symdisc.inputs.datasets import read_dataset
from symdisc.inputs.sources import Source


def load_dataset(
    source: Source, *, qubit_order: str | None = None, calibration: Any = None
) -> Dataset:
    """The shots in a saved dataset, a JSON or CSV file of counts, a journal or a batch's folder.

    Args:
        qubit_order: That of counts, and of the calibration: see `Dataset.from_counts`.
        calibration: The counts of a readout calibration, or their file. It replaces the data's own.
    """
    return read_dataset(source, qubit_order=qubit_order, calibration=calibration)
