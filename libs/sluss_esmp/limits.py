"""How large a document may be. All are well above a day's 4,000 bids, which take 5 MB."""

MOST_BYTES = 32 * 2**20
MOST_NODES = 1_000_000
"""Elements, attributes and comments together: each takes memory, however short it is."""
DEEPEST_NESTING = 256
"""The XML parser enforces this one."""
MOST_SERIES = 50_000
MOST_POINTS = 500_000
"""With every curve expanded."""
MOST_BIDS = 50_000
"""Points in a bid document."""
MOST_LINKS = 12
"""Conditional links of one bid."""
MOST_FAULTS = 10_000
"""Reading stops there."""


class Tally:
    """Counts one document's series and points."""

    def __init__(self) -> None:
        self._series = 0
        self._points = 0

    def add_series(self, points: int) -> str | None:
        """What the document now has too many of, if anything."""
        self._series += 1
        self._points += points
        if self._series > MOST_SERIES:
            return f"has more than {MOST_SERIES:,} series"
        if self._points > MOST_POINTS:
            return f"expands to more than {MOST_POINTS:,} points"
        return None
