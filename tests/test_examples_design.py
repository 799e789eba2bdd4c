import pytest

from examples import from_failure_to_mttf


def test_a_failing_scheme_leads_to_a_certified_one_and_a_mean_time_to_failure(tmp_path, capsys):
    verified, mttf = from_failure_to_mttf.main(tmp_path)
    assert "do not trust it" in capsys.readouterr().out
    assert verified.valid and verified.verdicts["bna"] == "holds"
    # A cycle lasts about 1/eps and fails with probability about eps/3.
    assert mttf.estimate == pytest.approx(3 / from_failure_to_mttf.EPS**2, rel=0.02)
    assert mttf.interval[1] <= 1.01 * mttf.estimate and not mttf.warnings
