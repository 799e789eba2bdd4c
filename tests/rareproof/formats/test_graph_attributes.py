"""Defaults, repeated links and remarks in place of numbers, in every form that a graph comes in."""

import json

import networkx as nx
import pytest

import rareproof
from rareproof import InputError
from tests.reference import ROOT

FAULTS = ROOT / "tests" / "faults"
WRITERS = {
    "json": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph))),
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
}


def model_of(graph, form, tmp_path, **options):
    if form == "networkx":
        return rareproof.network(graph, **options)
    WRITERS[form](graph, tmp_path / f"graph.{form}")
    return rareproof.load(tmp_path / f"graph.{form}", **options)


@pytest.mark.parametrize("form", ["networkx", *WRITERS])
def test_the_defaults_of_a_graphml_file_survive_networkx(tmp_path, form):
    graph = nx.read_graphml(FAULTS / "edge_default.graphml")
    model = model_of(graph, form, tmp_path, terminals=["a", "c"], link_failure=0.001)
    assert rareproof.exact(model).value == pytest.approx(1 - 0.9 * 0.8, rel=1e-12)
    assert "2 links have a probability of their own" in " ".join(model.notes)


def test_a_networkx_graph_notes_what_it_leaves_unused():
    graph = nx.Graph([(0, 1, {"availability": 0.9})], node_default={"reliability": 0.9})
    notes = " ".join(rareproof.network(graph, terminals="all", link_failure=0.1).notes)
    assert "only links fail" in notes and 'not used: "availability"' in notes


TWICE = {
    "json": (FAULTS / "edge_twice.json").read_text(),
    "gml": 'graph [ node [ id 0 label "a" ] node [ id 1 label "b" ] '
    "edge [ source 0 target 1 q 0.001 ] edge [ source 1 target 0 q 0.001 ] ]",
    "graphml": '<graphml><key id="q" for="edge"><default>0.001</default></key><graph>'
    '<node id="a"/><node id="b"/><edge source="a" target="b"/><edge source="b" target="a"/>'
    "</graph></graphml>",
    "csv": "from,to,failure probability\na,b,0.001\na,b,0.001",
}


@pytest.mark.parametrize("form", TWICE)
def test_a_link_that_is_listed_twice_is_noted(tmp_path, form):
    (tmp_path / f"graph.{form}").write_text(TWICE[form])
    result = rareproof.exact(rareproof.load(tmp_path / f"graph.{form}", terminals="all"))
    assert result.value == pytest.approx(1e-6, rel=1e-12)
    assert 'does not declare a multigraph: "a" – "b".' in result.notes[0]


@pytest.mark.parametrize("form", ["networkx", "json", "gml"])
def test_a_declared_multigraph_needs_no_note(tmp_path, form):
    graph = nx.MultiGraph([("a", "b", {"q": 0.001})] * 2)
    assert model_of(graph, form, tmp_path, terminals="all").notes == ()


@pytest.mark.parametrize("form", ["networkx", *WRITERS])
@pytest.mark.parametrize("remark", ["n/a", "TBD", "-", "0,001", "0.002-0.001", "2024-12-01", "true"])
def test_a_remark_in_place_of_a_number_is_named_with_its_edge(tmp_path, form, remark):
    for key in ("q", "reliability", "km"):
        graph = nx.Graph([("a", "b", {key: remark})])
        with pytest.raises(InputError, match=f'the edge "a" – "b": "{key}": "{remark}" is not a number'):
            model_of(graph, form, tmp_path, terminals="all", link_failure="1e-6 * km")


@pytest.mark.parametrize(("key", "value"), [("q", "2*p"), ("q", "0.2 %"), ("reliability (%)", "99.8%")])
def test_an_attribute_may_be_a_formula_or_a_percentage(key, value):
    model = rareproof.network(nx.Graph([(0, 1, {key: value})]), terminals="all", parameters={"p": 0.001})
    assert rareproof.exact(model).value == pytest.approx(0.002, rel=1e-12)


def test_two_values_for_one_attribute_are_refused(tmp_path):
    (tmp_path / "graph.gml").write_text(TWICE["gml"].replace("q 0.001", "q 0.001 q 0.5"))
    with pytest.raises(InputError, match=r'"0\.001; 0\.5" is not a number'):
        rareproof.load(tmp_path / "graph.gml", terminals="all")


def test_a_probability_one_level_down_is_noted(tmp_path):
    edge = {"source": "a", "target": "b", "data": {"q": 0.1}}
    (tmp_path / "graph.json").write_text(json.dumps({"nodes": [{"id": "a"}, {"id": "b"}], "links": [edge]}))
    model = rareproof.load(tmp_path / "graph.json", terminals="all", link_failure=0.001)
    assert 'were not used: "data.q"' in " ".join(model.notes)
