"""Reading tables as people save them.

`source` fetches bytes and `encoding` makes text of them. `delimited` and `workbook` cut that into
rows, `layout` finds the header among those, `spelling` knows how numbers are written, and
`columns` builds the DataFrame.
"""

from stochbn.io.tables.reading import read_table

__all__ = ["read_table"]
