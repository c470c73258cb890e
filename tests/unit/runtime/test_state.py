"""Drafts read like the sorted dictionary that they stand for."""

from hypothesis import given
from hypothesis import strategies as st

from sluss_runtime.state import Draft
from tests.harness import NoRows

KEYS = st.text("abå", max_size=2)
CHANGES = st.dictionaries(KEYS, st.none() | st.binary(max_size=1))


@given(
    st.lists(CHANGES, min_size=1, max_size=3),
    KEYS,
    KEYS,
    st.none() | st.integers(0, 4),
    st.booleans(),
)
def test_stacked_drafts_read_like_one_sorted_dictionary(layers, start, stop, limit, reverse):
    draft, plain = NoRows(), {}
    for layer in layers:
        draft = Draft(draft)
        for key, value in layer.items():
            draft.put("table", key, value)
        plain |= layer
    rows = sorted((k, v) for k, v in plain.items() if v is not None and start <= k < stop)

    assert (
        draft.scan("table", start, stop, limit, reverse)
        == (rows[::-1] if reverse else rows)[:limit]
    )
    assert draft.get("table", start) == plain.get(start)
