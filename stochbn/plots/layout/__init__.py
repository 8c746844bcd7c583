"""Where nodes and edges go. Arrays in, arrays out; nothing here knows about matplotlib."""
