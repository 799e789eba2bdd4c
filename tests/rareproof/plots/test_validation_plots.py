from dataclasses import replace

import matplotlib
import pytest

from rareproof import InputError, validate
from rareproof.plots import figure_bytes, save_figure
from rareproof.plots.validation import validation_figure
from tests.commandline import run
from tests.reference import load, model_path

QUICK = {"samples": 2000, "runs": 20, "rng": 1}


def test_values_below_the_range_of_floats_are_drawn_by_their_logarithms():
    result = validate(load("system_1"), "bfb", eps=["1e-200", "1e-400"], **QUICK)
    panel = validation_figure(result).axes[0]
    (exact,) = (line for line in panel.lines if line.get_label() == "exact")
    assert list(exact.get_xydata().flat) == pytest.approx([-200, -399.699, -400, -799.699], abs=0.001)


def test_a_name_is_text_and_no_setting_changes():
    result = validate(load("system_1"), "bfb", eps=["1e-3"], **QUICK)
    settings = dict(matplotlib.rcParams.copy())
    figure = validation_figure(replace(result, model="$\\nosuch{$ <b>\0泵"))
    assert b"<b>" not in figure_bytes(figure, "svg")
    assert figure.get_suptitle().startswith("$\\nosuch{$ <b>")
    assert dict(matplotlib.rcParams.copy()) == settings


@pytest.mark.parametrize(
    ("name", "scheme", "panels"),
    [("own_schemes", "starved", 4), ("own_schemes", "exact", 4), ("bridge_numeric", "crude", 5)],
)
def test_infinite_zero_and_missing_values_can_be_drawn(name, scheme, panels):
    figure = validation_figure(validate(load(name), scheme, **QUICK))
    assert len(figure.axes) == panels
    assert figure_bytes(figure, "pdf").startswith(b"%PDF")


def test_the_command_writes_a_plot_and_refuses_a_bad_name_before_it_runs(tmp_path):
    command = "validate", model_path("system_1"), "--scheme", "bfb", "--eps", "0.01,0.001", "--plot"
    assert run(*command, tmp_path / "sweep.PNG", "--runs", 20).code == 0
    assert (tmp_path / "sweep.PNG").read_bytes().startswith(b"\x89PNG")
    for name, words in (("sweep.gif", ".png, .svg or .pdf"), ("nowhere/sweep.png", "does not exist")):
        refused = run(*command, tmp_path / name, "--samples", "1e15")
        assert (refused.code, refused.out) == (2, "")
        assert words in refused.err
    with pytest.raises(InputError, match="must end in"):
        save_figure(None, tmp_path / "sweep")
