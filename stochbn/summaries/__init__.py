"""A network described for a reader: as text, as a table of links, and as shapes for figures."""
