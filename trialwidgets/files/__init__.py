"""Reading and writing users' tables."""

from trialwidgets.files.reading import read_table
from trialwidgets.files.writing import csv_bytes

__all__ = ["csv_bytes", "read_table"]
