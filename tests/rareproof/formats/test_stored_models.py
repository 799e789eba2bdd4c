import pytest

import rareproof
from tests.reference import ROOT


@pytest.mark.parametrize("scheme", ["designed", "learned", "tuned", "recipe"])
def test_a_model_file_of_format_1_keeps_its_meaning(scheme):
    """Each scheme fails with probability 3/4 in the limit, so its squared relative error tends to 1/3."""
    result = rareproof.check(rareproof.load(ROOT / "tests" / "samples" / "model_format_1.toml"), scheme)
    assert result.at.value == pytest.approx(0.01 / 2.01)
    assert result.variance.expression == result.gamma.expression**2 / 3
