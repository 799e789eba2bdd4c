import random

import networkx as nx
import pytest

from asymptotics.linear.shortest_paths import Dijkstra, components


def random_graph(seed):
    draw = random.Random(seed)
    size = draw.randint(1, 25)
    return {
        node: {draw.randrange(size + 2): draw.randint(0, 5) for _ in range(draw.randint(0, 3))}
        for node in range(size)
    }


def test_components_are_those_of_networkx_and_follow_all_that_they_lead_to():
    for edges in map(random_graph, range(300)):
        graph = nx.DiGraph({node: list(row) for node, row in edges.items()}).subgraph(edges)
        found = components(edges)
        assert sorted(found) == sorted(map(sorted, nx.strongly_connected_components(graph)))
        places = {node: place for place, nodes in enumerate(found) for node in nodes}
        assert all(places[target] <= places[source] for source, target in graph.edges)


def test_a_long_cycle_needs_no_recursion():
    assert components({node: [(node + 1) % 5000] for node in range(5000)}) == [list(range(5000))]


@pytest.mark.parametrize("starts", [[0], [0, 1]])
def test_dijkstra_gives_each_node_once_by_rising_distance(starts):
    for edges in map(random_graph, range(100)):
        graph = nx.DiGraph({node: {t: {"weight": w} for t, w in row.items()} for node, row in edges.items()})
        graph.add_nodes_from(starts)
        truth = nx.multi_source_dijkstra_path_length(graph, starts)
        search = Dijkstra(starts, lambda node, edges=edges: edges.get(node, {}).items())
        assert [truth[node] for node in search] == sorted(truth.values())
        assert search.distances == truth
