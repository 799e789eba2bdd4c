import numpy as np
import pytest

from asymptotics.explicit import rows
from asymptotics.explicit.listing import list_whole
from tests.reference import compiled


@pytest.mark.parametrize("is_breadth_first", [True, False])
def test_a_product_by_layers_is_the_product_with_the_whole_matrix(is_breadth_first, monkeypatch):
    monkeypatch.setattr(rows, "_LAYER_ENTRIES", 50)
    random, graph = np.random.default_rng(1), list_whole(compiled("ladder_6"))
    kept = graph.targets > 0
    own, targets, entries = graph.rows.only(kept), graph.targets[kept], random.random(kept.sum())
    targets = targets if is_breadth_first else random.permutation(targets)
    layers = rows.Layers(own, targets)
    assert len(layers.parts) > 5 or not is_breadth_first
    for share in (0.002, 1):
        vector = random.normal(size=own.size) * (random.random(own.size) < share)
        expected = own.matrix(targets, entries).toarray().T @ vector
        assert rows.LayeredMatrix(layers, entries) @ vector == pytest.approx(expected)
