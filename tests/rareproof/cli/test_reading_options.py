"""A reading option that changes nothing is an error or a note."""

import pytest

import rareproof
from rareproof import InputError
from tests.model_files import FAULTS, SAMPLES, saved

CHAIN = """kind = "chain"
initial = "a"
failed = ["z"]
parameters = { p = 0.5, q = "p", a = 2 }
transitions = [["a", "b", "q"], ["b", "a", 1], ["b", "z", 1]]
"""


@pytest.mark.parametrize(
    ("options", "notes"),
    [
        ({"parameters": {"p": 0.6}}, []),
        ({"parameters": {"a": 3}}, ["--set a has no effect"]),
        ({"parameters": {"eps": 2}}, ["--set eps has no effect"]),
        ({"orders": {"q": 0}}, ["--order gives the model no ε"]),
    ],
)
def test_an_option_that_turns_out_idle_is_noted(tmp_path, options, notes):
    found = rareproof.load(saved(tmp_path, CHAIN, "chain.toml"), **options).notes
    assert [note.partition(",")[0] for note in found] == notes


def test_so_is_a_constant_that_only_properties_use():
    (note,) = rareproof.load(SAMPLES / "standby.jani", failed="dark", parameters={"T": 5}).notes
    assert note.startswith("--set T has no effect")


def test_and_a_repair_policy_where_nothing_is_repaired(tmp_path):
    file = saved(tmp_path, "name,count,failure_rate,needed\npump,2,0.1,1\n", "parts.csv")
    assert "--repair has no effect" in rareproof.load(file, repair="priority").notes[-1]


@pytest.mark.parametrize("name", ["implies.prism", "capture.jani", "erlang_spare.dft", "full_row.toml"])
@pytest.mark.parametrize(
    "options", [{"terminals": "all"}, {"repair": "priority"}, {"link_failure": 0.1}, {"failed": " "}]
)
def test_an_option_that_cannot_apply_is_refused(name, options):
    with pytest.raises(InputError, match=r"does not apply|is empty"):
        rareproof.load(FAULTS / name, **options)
