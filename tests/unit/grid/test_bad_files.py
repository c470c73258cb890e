"""Faulty grid files and requests get a clear error."""

import pytest

from tests.unit.grid.files import (
    TSO,
    bid,
    forecast,
    nodes,
    ptdf,
    radial,
    table,
    wired,
    write,
)

LINE = radial({"s": ["a"]})
REQUEST = {"new-bids": [bid("b", "a", 1)]}


@pytest.mark.parametrize(
    ("files", "told"),
    [
        ([], "holds no topology"),
        ([{"colour": "red"}], "file-0.json: this is no grid file"),
        ([radial({"s": ["a", "b"], "a": ["c"], "b": ["c"]})], "c: is fed from a and b"),
        ([radial({"a": ["b"], "b": ["c"], "c": ["a"]})], "a -> b -> c -> a form a cycle"),
        ([radial({"a": ["a"]})], "connected to itself"),
        ([wired({"s>a": 1, "s>b": 1, "a>b": 1}), table({"a": 1})], "closes a cycle"),
        ([LINE | {"grid-nodes": nodes("s")}], "node a: is connected, but is not in grid-nodes"),
        ([LINE | {"grid-nodes": nodes("s", "a", "a")}], "a: stands 2 times"),
        ([LINE, table({"x": 1})], "file-1.json, node x: is unknown to the topology"),
        ([LINE, ptdf({"x": {"a": 1}})], "equipment x: is unknown"),
        ([LINE, forecast({}, {"x": 20})], "node x: is unknown"),
        ([LINE, table({"a": "much"})], "network-limits[0].max-down-regulation-kw"),
        ([LINE, table({"a": "NaN"})], "max-down-regulation-kw"),
        ([LINE, table({"a": True})], "should be a number"),
        ([LINE, table({"a": 1}, "2027-01-02T00:00Z/2027-01-01T00:00Z")], "does not end after"),
        ([LINE, table({"a": 1}, "2027-01-01T00:00/2027-01-02T00:00")], "has no time zone"),
        ([LINE, {"qualification-settings": {"margin": 0.1}}], "is not a known field"),
        ([LINE, radial({"s": ["a"]}, TSO), table({"a": 1})], "fits several topologies"),
        (
            [radial({"P": ["a"], "a": ["b"]}, foreign={"P": TSO}), radial({"t": ["Q"]}, TSO)],
            f"node P: a grid is connected to it, but the topology of {TSO} lacks it",
        ),
    ],
)
def test_faulty_grid_is_refused_with_file_place_and_cause(sluss, tmp_path, files, told):
    request = write(tmp_path, request=REQUEST) / "request.json"
    result = sluss("qualify", "bids", request, "--grid", write(tmp_path / "grid", *files), "--json")
    assert (result.exit_code, result.stdout) == (1, "")
    assert told in result.stderr


@pytest.mark.parametrize(
    ("request_", "told"),
    [
        ([], "is no bid request"),
        ({"bids": []}, "new-bids: is missing"),
        ({"new-bids": [bid("b", "a", -1)]}, "new-bids[0].quantity"),
        ({"new-bids": [bid("b", "a", 1) | {"direction": "A03"}]}, "new-bids[0].direction"),
        ({"new-bids": [bid("b", "a", 1), bid("b", "a", 2)]}, "stands 2 times"),
    ],
)
def test_faulty_request_is_refused(sluss, tmp_path, request_, told):
    write(tmp_path, LINE, table({"a": 5}))
    request = write(tmp_path / ".requests", request=request_) / "request.json"
    result = sluss("qualify", "bids", request, "--grid", tmp_path)
    assert result.exit_code == 1
    assert "request.json" in result.stderr
    assert told in result.stderr


def test_each_operator_may_have_a_subfolder_with_the_same_node_ids(sluss, tmp_path):
    write(tmp_path / "dso", LINE, table({"a": 5}))
    write(tmp_path / "tso", radial({"s": ["a"]}, TSO), table({"a": 0}))
    bids = [bid("[b]ours", "a", 5), bid("theirs", "a", 5, operator=TSO)]
    write(tmp_path, request={"new-bids": bids})
    result = sluss("qualify", "bids", tmp_path / "request.json", "--grid", tmp_path)
    assert result.exit_code == 0
    assert [line.split()[:2] for line in result.stdout.splitlines() if "ours" in line] == [
        ["[b]ours", "qualified"]
    ]
    assert "1 qualified, 1 rejected." in result.stdout
