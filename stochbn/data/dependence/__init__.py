"""Rows that depend on each other: copies, series, and repeated measures of one unit."""

from stochbn.data.dependence.allowances import allow_for_dependence, notice_dependence
from stochbn.data.dependence.screening import check_independence, independent_rows

__all__ = ["allow_for_dependence", "check_independence", "independent_rows", "notice_dependence"]
