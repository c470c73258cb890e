"""The header of a document in the journal, read once for all who listen."""

from functools import lru_cache

import sluss_esmp

header_of = lru_cache(maxsize=8)(sluss_esmp.peek)
