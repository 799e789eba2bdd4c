import networkx as nx
import pytest

import rareproof
from rareproof import InputError, LimitError
from tests.commandline import run
from tests.reference import ROOT

SAMPLES = ROOT / "tests" / "samples"
GRAPHML = (SAMPLES / "ring.graphml").read_text(encoding="utf-8")


def loaded(tmp_path, name, text, **options):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return rareproof.load(tmp_path / name, **{"terminals": "all", "link_failure": "eps", **options})


@pytest.mark.parametrize("name", ["ring.gml", "ring.graphml", "ring.json", "links.csv"])
def test_every_format_keeps_parallel_links_and_every_digit(name):
    value = run("exact", SAMPLES / name, "--terminals", "Köln,Mainz", "--json").json["value"]
    assert value == pytest.approx(5e-4 * (2e-8 + 1e-12 - 2e-20), rel=1e-13)


@pytest.mark.parametrize(("name", "write"), [("g.gml", nx.write_gml), ("g.graphml", nx.write_graphml)])
def test_what_networkx_writes_is_the_graph_itself(tmp_path, name, write):
    graph = nx.MultiGraph(
        [("Zürich", "A&B <1>"), ("Zürich", "A&B <1>"), ("A&B <1>", "東京"), ("東京", "Zürich")]
    )
    nx.set_edge_attributes(graph, {edge: 10.0 * at for at, edge in enumerate(graph.edges, 1)}, "km")
    write(graph, tmp_path / name)
    options = {"terminals": "all", "link_failure": "1e-6 * km", "name": "g"}
    built = rareproof.network(graph, **options)
    del options["name"]
    assert rareproof.load(tmp_path / name, **options)._definition == built._definition
    assert rareproof.exact(built).value == pytest.approx(3e-5 * 4e-5, rel=1e-4)


def test_the_exponent_that_networkx_drops_from_gml_is_caught():
    graph = nx.parse_gml(
        'graph [ node [ id 0 label "a" ] node [ id 1 label "b" ] edge [ source 0 target 1 q 1e-9 ] ]'
    )
    with pytest.raises(InputError, match="networkx misreads 1e-9"):
        rareproof.network(graph, terminals=["a", "b"])


LABELS = """graph [ node [ id 1 label "Hub" ] node [ id 2 label "Hub" ] node [ id 3 ]
node [ id 4 label "Washington, DC" ] node [ id 5 label "Alone" ]
edge [ source 1 target 2 ] edge [ source 2 target 3 ] edge [ source 3 target 4 ] ]"""


def test_repeated_and_missing_labels_stay_apart(tmp_path):
    model = loaded(tmp_path, "g.gml", LABELS, terminals="Washington, DC,1")
    assert model._definition["terminals"] == ["Washington, DC", "Hub#1"]
    assert rareproof.check(model, "crude").gamma.coefficient == 3
    with pytest.raises(InputError, match='several nodes have the label "Hub"; choose "Hub#1" or "Hub#2"'):
        loaded(tmp_path, "g.gml", LABELS, terminals="Hub,3")


def test_all_terminals_include_a_node_without_links(tmp_path):
    assert rareproof.exact(loaded(tmp_path, "g.gml", LABELS), eps=0.1).value == 1


def test_toml_takes_all_as_its_terminals(tmp_path):
    text = 'kind = "network"\nterminals = "all"\nlinks = [["a", "b", "eps"], ["b", "c", "eps"]]'
    assert (
        rareproof.check(
            loaded(tmp_path, "g.toml", text, terminals=None, link_failure=None), "crude"
        ).gamma.coefficient
        == 2
    )


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("g.gml", LABELS.replace("graph [", "graph [ directed 1"), "directed"),
        ("g.json", '{"directed": true, "nodes": [], "links": []}', "directed"),
        ("g.graphml", GRAPHML.replace('"undirected"', '"directed"'), "directed"),
        ("g.graphml", GRAPHML.replace("<edge source", '<edge directed="true" source'), "directed"),
        ("g.graphml", GRAPHML.replace("<graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml'), "entities"),
        (
            "g.graphml",
            GRAPHML.replace("<graphml", '<!DOCTYPE g SYSTEM "g.dtd"><graphml').replace("Bonn", "&a;"),
            "entities",
        ),
        ("g.graphml", GRAPHML[:-30], "not valid XML"),
        ("g.gml", LABELS[:-1], "ends before"),
        ("g.gml", LABELS.replace("target 4", "target 9"), '"9", which is not the id of a node'),
        ("g.gml", LABELS.replace("id 2", "id 1"), 'two nodes have the id "1"'),
        ("g.gml", LABELS.replace("target 4", "target 4 q 0.1 reliability 0.8"), "disagree"),
    ],
)
def test_a_directed_or_faulty_graph_is_refused_by_name(tmp_path, name, text, cause):
    (tmp_path / "g.dtd").write_text('<!ENTITY a "Bonn">')
    with pytest.raises(InputError, match=cause):
        loaded(tmp_path, name, text)


@pytest.mark.parametrize(
    ("name", "text"), [("g.gml", "a [ " * 99), ("g.graphml", "<a>" * 999), ("g.json", "[" * 99_999)]
)
def test_deep_nesting_is_refused(tmp_path, name, text):
    with pytest.raises(LimitError, match="nested"):
        loaded(tmp_path, name, text)


def test_a_graph_names_the_option_that_it_lacks(tmp_path):
    with pytest.raises(InputError, match=r"--terminals.*Hub#1"):
        loaded(tmp_path, "g.gml", LABELS, terminals=None)
    with pytest.raises(InputError, match="--link-failure"):
        loaded(tmp_path, "g.gml", LABELS, link_failure=None)


@pytest.mark.parametrize(("key", "value"), [("failure probability (%)", 0.1), ("Reliability %", 99.9)])
def test_an_attribute_in_percent_is_divided_by_100(key, value):
    model = rareproof.network(nx.Graph([(0, 1, {key: value})]), terminals="all")
    assert rareproof.exact(model).value == pytest.approx(1e-3, rel=1e-12)


def test_probabilities_that_are_not_used_are_noted(tmp_path):
    text = "graph [ node [ id 0 reliability 0.9 ] node [ id 1 ] edge [ source 0 target 1 availability 0.9 ] ]"
    notes = " ".join(loaded(tmp_path, "g.gml", text).notes)
    assert "only links fail" in notes
    assert 'not used: "availability"' in notes


def test_equal_terminals_cannot_be_parted():
    assert rareproof.exact(rareproof.load(SAMPLES / "ring.gml", terminals="Köln,Köln")).value == 0
