"""Files as people save them: bytes, then records, then the tables among them, then the role of each column.

The rule throughout: guess only what cannot be wrong, say every guess, and else name the flag that settles it.
"""
