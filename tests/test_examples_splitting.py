"""The examples of splitting reproduce the published cases."""

import runpy

import pytest

from tests.reference import ROOT


def outcome_of(name, folder, **sizes):
    found = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))["main"](folder, **sizes)
    assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    return found


def is_near(result, truth):
    """Within twice the interval's half-width."""
    return abs(result.estimate - truth) <= 2 * (result.interval[1] - result.estimate)


def test_tandem_has_the_published_variance_and_saving(tmp_path):
    rows, gamma = outcome_of("tandem", tmp_path, samples=2**15, efforts=(2**9,))
    assert gamma == pytest.approx(1.241763433e-9, rel=1e-6)
    assert [row.is_poor for row in rows] == [True] * 2 + [False] * 4
    for row in rows[2:]:
        assert is_near(row.result, gamma)
        assert 0.6e-16 < row.result.variance < 2.5e-16
    assert 1.8 < sum(row.work for row in rows[2::2]) / sum(row.work for row in rows[3::2]) < 5


def test_the_multiplexers_tail_is_within_a_tenth_with_less_than_the_published_work(tmp_path):
    result, exact = outcome_of("multiplexer", tmp_path)
    assert exact[[15, 52, 57]] == pytest.approx([1.94117e-3, 1.9195e-10, 2.17062e-11], rel=1e-5)
    assert (len(result.tail), result.warnings) == (57, ())
    for point in result.tail:
        assert point.rel_error <= 0.1
        assert point.probability == pytest.approx(exact[int(point.importance)], rel=2 * point.rel_error)
    assert result.work.main < 1e7


def test_the_long_queue_reaches_1e_minus_37(tmp_path):
    results, exact = outcome_of("long_queue", tmp_path, rel_error=0.3)
    assert exact[-1] == pytest.approx(1e-37, rel=0.01)
    assert [level.retrials for level in results["published"].levels[1:]] == [10] * 36
    assert all(is_near(result, exact[-1]) and not result.warnings for result in results.values())


def test_the_work_on_spares_grows_as_one_over_eps(tmp_path):
    rows = {row.eps: row for row in outcome_of("spares", tmp_path, rel_error=0.1)}
    assert [rows[1e-2].exact, rows[1e-3].exact] == pytest.approx([9.0e-5, 9.9e-9], rel=1e-3)
    assert all(is_near(row.result, row.exact) for row in rows.values())
    assert 50 < rows[1e-4].work / rows[1e-2].work < 150


def test_triads_are_right_or_warned_of(tmp_path):
    *rows, unseen = outcome_of("triads", tmp_path, rel_error=0.1)
    for row in rows:
        assert is_near(row.result, row.exact)
        assert not row.is_warned
        assert row.published is None or row.exact == pytest.approx(row.published, rel=0.15)
    assert unseen.is_warned
    assert unseen.result.estimate < 0.6 * unseen.exact


def test_weibull_lifetimes_run_in_plain_python(tmp_path):
    results, exact = outcome_of("weibull", tmp_path, fatal=3, rel_error=0.3)
    assert all(is_near(result, exact[3]) for result in results.values())
