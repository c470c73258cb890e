"""The simulator's order book, against a plain list that is searched anew for every order."""

from hypothesis import given
from hypothesis import strategies as st

from sluss_intraday.protocol.wire import Side
from sluss_intraday.simulator.book import Book, Entry, Fill

BUY, SELL = Side.BUY, Side.SELL


def book_of(*entries):
    book = Book()
    for entry in entries:
        book.rest(entry)
    return book


def test_best_price_trades_first_then_the_earlier_order_each_at_its_own_price():
    book = book_of(Entry("a", SELL, 50, 3), Entry("b", SELL, 40, 2), Entry("c", SELL, 50, 3))
    fills = book.match(Entry("x", BUY, 60, 6))
    assert fills == [Fill("b", 40, 2), Fill("a", 50, 3), Fill("c", 50, 1)]


def test_an_order_that_must_fill_whole_and_cannot_changes_nothing():
    book = book_of(Entry("a", SELL, 50, 3))
    assert book.match(Entry("x", BUY, 50, 4, all_or_none=True)) == []
    assert list(book.queue(SELL)) == [Entry("a", SELL, 50, 3)]


def test_a_targeted_order_passes_over_a_cheaper_one():
    book = book_of(Entry("anywhere", SELL, 10, 9), Entry("located", SELL, 50, 3))
    assert book.match(Entry("x", BUY, 50, 2), only="located") == [Fill("located", 50, 2)]


def plain_match(resting, side, price, quantity, whole):
    """`resting` holds [name, side, price, quantity, whole] in order of arrival."""
    if side is BUY:
        others = sorted((o for o in resting if o[1] is SELL and o[2] <= price), key=lambda o: o[2])
    else:
        others = sorted((o for o in resting if o[1] is BUY and o[2] >= price), key=lambda o: -o[2])
    taken = []
    for other in others:
        amount = min(other[3], quantity - sum(amount for _, amount in taken))
        if amount and (amount == other[3] or not other[4]):
            taken.append((other, amount))
    if whole and sum(amount for _, amount in taken) < quantity:
        return []
    for other, amount in taken:
        other[3] -= amount
    return [Fill(other[0], other[2], amount) for other, amount in taken]


orders = st.tuples(st.sampled_from(Side), st.integers(-2, 3), st.integers(1, 6), st.booleans())


@given(st.lists(orders, max_size=30))
def test_any_run_of_orders_trades_as_in_the_plain_list(run):
    book, resting = Book(), []
    for name, (side, price, quantity, whole) in enumerate(run):
        fills = book.match(Entry(str(name), side, price, quantity, whole))
        assert fills == plain_match(resting, side, price, quantity, whole)
        if left := quantity - sum(fill.quantity for fill in fills):
            book.rest(Entry(str(name), side, price, left, whole))
            resting.append([str(name), side, price, left, whole])
