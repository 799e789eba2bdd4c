"""Headings with units in them, and numbers that could be read in two ways."""

import pytest

import rareproof
from rareproof import InputError
from tests.commandline import run
from tests.reference import ROOT

#: 1.2% a year, as a mean time in hours.
MTTF = 8760 / 0.012


def loaded(tmp_path, text, **options):
    (tmp_path / "table.csv").write_text(text, encoding="utf-8")
    return rareproof.load(tmp_path / "table.csv", **options)


def mttf(model):
    return rareproof.exact(model, measure="mttf").value


def test_the_afr_of_a_disk_is_a_rate_and_a_note_says_so():
    options = "--repair", "independent", "--measure", "unreliability", "--time", 8760, "--json"
    result = run("exact", ROOT / "tests/faults/afr.csv", *options).json
    assert result["value"] == pytest.approx(4.532688557e-11, rel=1e-9)
    assert "is read as a constant rate" in " ".join(result["notes"])


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *((each, "1.2") for each in ("AFR %", "%AFR", "afr_pct", "AFR [%/yr]", "Failure rate (AFR, %)")),
        *((each, "1.2") for each in ("Annualized Failure Rate (AFR) %", "annual failure rate (in %)")),
        *((f"Failure rate {unit}", "1.2") for unit in ("(%/year)", "%/year", "(% p.a.)", "% (per year)")),
        *((f"Failure rate {unit}", "1.2") for unit in ("(%) per annum", "(annual, %)", "(annual) (%)")),
        *((each, "1.2%") for each in ("AFR", "AFR (%)", "Failure rate (annual)", "Failure rate (%/a)")),
        *((each, "0.012") for each in ("AFR", "AFR (1/year)", "annual failure rate", "AnnualFailureRate")),
        *((each, "0.012") for each in ("Failure rate (annual)", "Yearly failure rate", "failures/year")),
        *((each, "0.012") for each in ("failure_rate_per_year", "Failures per year", "λ per yr")),
        ("Monthly failure rate (%)", "0.1"),
        ("Failure rate (%/1000 h)", "1.2/8.76"),
        ("Failure rate (per 1,000 hours)", "0.012/8.76"),
        ("Failure rate (1e-3/yr)", "12"),
        ("Failure rate (per 100 years)", "1.2"),
        ("FIT", "1e9/730000"),
        ("MTTF (1000 h)", "730"),
        ("mtbf_months", "1000"),
    ],
)
def test_a_rate_is_read_in_the_unit_that_its_heading_gives(tmp_path, heading, cell):
    model = loaded(tmp_path, f"name;{heading};MTTR days;count;needed\ndisk;{cell};3;2;1")
    # Two units and one repairer: (3λ + μ) / 2λ².
    assert mttf(model) == pytest.approx((3 / MTTF + 1 / 72) * MTTF**2 / 2, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("name,AFR,needed\n,%,\ndisk,1.2,1", {}),
        ("name,AFR,needed\ndisk,0.012,1", {}),
        ("name,AFR (%),MTBF (h),needed\ndisk,5,730000,1", {}),
        ("name\tAFR (%)\tneeded\ndisk\t1.200\t1", {}),
        ("from,to,rate (%/year)\na,b,1.2", {"initial": "a", "failed": "b"}),
    ],
)
def test_the_result_of_an_annual_rate_is_in_hours(tmp_path, text, options):
    assert mttf(loaded(tmp_path, text, **options)) == pytest.approx(MTTF, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,AFR,needed\na,1.2,1", 'line 2, "AFR": 1.2 could be 1.2% or 1.2 failures a year'),
        ("name,AFR (%),MTTR,needed\na,1.2,3,1", "mttr has no unit"),
        ("name,annual failure rate,MTTR,needed\na,0.012,3,1", "mttr has no unit"),
        ("name,annual failure rate (1/h),needed\na,0.012,1", "cannot be converted"),
        ("name,MTTF (%/year),needed\na,1.2,1", "cannot be converted"),
        ("name,MTTF_d,needed\na,100,1", 'unknown column "MTTF_d"'),
        ("Annual failure rates\nname,failure rate,MTTR (h),needed\na,0.01,3,1", "the title speaks"),
        ("Rates in FIT\nname,failure rate,MTTR (h),needed\na,500,3,1", "the title speaks"),
        ("name,failure rate,unit,MTTR (h),needed\na,0.01,1/yr,3,1", 'the units "1/yr"'),
        ("name,failure rate,unit,needed\na,1.2,%/year,1", 'the units "%/year"'),
        ("name;mttf;needed\na;400.000;1", 'line 2, mttf: "400.000" could mean 400000 or about 400'),
        ("name,mttf,needed\na,n/a,1", 'line 2, mttf: "n/a" is not a number'),
    ],
)
def test_what_could_be_read_in_two_ways_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        loaded(tmp_path, text)


@pytest.mark.parametrize(("other", "value"), [("0,5", 400_000), ("0.5", 400)])
def test_the_other_numbers_show_what_a_point_means(tmp_path, other, value):
    assert mttf(loaded(tmp_path, f"name\tmttf\tmttr\tneeded\na\t400.000\t{other}\t1")) == pytest.approx(value)


@pytest.mark.parametrize("delimiter", ",\t|")
def test_without_semicolons_a_point_is_decimal_and_a_note_says_so(tmp_path, delimiter):
    model = loaded(tmp_path, "name,mttf,needed\na,400.000,1".replace(",", delimiter))
    assert mttf(model) == pytest.approx(400) and "not 400000" in " ".join(model.notes)


@pytest.mark.parametrize(
    "text", ["from\tto\treliability (%)\na\tb\t99.999", "from,to,failure probability % (measured)\na,b,0.001"]
)
def test_a_percentage_is_never_in_the_thousands(tmp_path, text):
    assert rareproof.exact(loaded(tmp_path, text, terminals="all")).value == pytest.approx(1e-5, rel=1e-12)


@pytest.mark.parametrize(
    ("heading", "chance"), [("unavailability (min/year)", 0.5 / 525_600), ("failure probability (bp)", 5e-5)]
)
def test_a_probability_in_another_unit_is_converted(tmp_path, heading, chance):
    model = loaded(tmp_path, f"from,to,{heading}\na,b,0.5", terminals="all")
    assert rareproof.exact(model).value == pytest.approx(chance, rel=1e-12)


def test_an_unknown_unit_of_probability_is_noted(tmp_path):
    model = loaded(tmp_path, "from,to,failure probability (nines)\na,b,0.5", terminals="all")
    assert 'The "nines" in the heading' in " ".join(model.notes)


def test_units_of_time_in_a_title_or_a_comment_are_not_passed_over(tmp_path):
    with pytest.raises(InputError, match='makes the units differ \\("year", "hour"\\)'):
        loaded(tmp_path, "MTBF in years and MTTR in hours\nname,MTBF,MTTR,needed\npump,50,8,1")
    model = loaded(tmp_path, "name,MTBF,MTTR,needed\n# MTBF in years\npump,50,8,1")
    assert "speaks of years. mttf and mttr are taken to share" in " ".join(model.notes)
