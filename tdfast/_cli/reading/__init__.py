"""Files as people save them: bytes, then rows of cells, then the table inside them, then its series."""
