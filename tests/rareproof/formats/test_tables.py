from fractions import Fraction
from pathlib import Path

import pytest

import rareproof
from rareproof import InputError, LimitError
from rareproof.formats import reading
from tests.commandline import run
from tests.reference import ROOT

SAMPLES = ROOT / "tests" / "samples"
COMPONENTS = (SAMPLES / "components.csv").read_text(encoding="utf-8")


def loaded(tmp_path, content, name="components.csv", **options):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return rareproof.load(tmp_path / name, **options)


def test_a_european_spreadsheet_gives_the_answers_of_the_database(tmp_path):
    rows = ["Verteilte Datenbank – Stückliste;;;;", ";;;;", "Name;Count;MTTF (h);Repair Rate;Needed"]
    rows += [f"{name};2;2.000,0;1,0;1" for name in ("cpu", "ctl1", "ctl2")]
    rows += [f"d{number};4;6,0E+03;1;3" for number in range(1, 7)]
    table = loaded(tmp_path, "\r\n".join(rows).encode("cp1252"))
    ours, theirs = (
        rareproof.check(model, "bfb")
        for model in (table, rareproof.load(ROOT / "examples/models/database.toml"))
    )
    assert (ours.gamma, ours.variance, ours.properties) == (theirs.gamma, theirs.variance, theirs.properties)
    assert (ours.at.value, ours.at.variance) == (theirs.at.value, theirs.at.variance)


@pytest.mark.parametrize(
    "content",
    [
        COMPONENTS.encode("utf-8-sig"),
        COMPONENTS.encode("utf-16"),
        COMPONENTS.encode("utf-16-be"),
        COMPONENTS.replace("\n", "\r\n").encode("cp1252"),
        COMPONENTS.replace(",", ";").replace(".", ","),
        COMPONENTS.replace(",", "\t").replace(".", ","),
        COMPONENTS.replace(",", " , "),
        COMPONENTS.replace("\n", ",,\n,,,,\n\n"),
        COMPONENTS.replace("0.125", "1.25E-01").replace("40000", '"40,000"').replace("2500.5", "2 500.5"),
        COMPONENTS.replace("0.5,1", '"0,5",1').replace("ü", "u\u0308"),
        COMPONENTS.replace("name,count,mttf,repair_rate", "Component, COUNT ,MTTF [h],Repair-Rate (1/h)"),
        COMPONENTS.replace("needed\n", "needed\n,-,h,1/h,-\n") + "Total,5,42500.5,0.625,3\n",
        COMPONENTS.replace("2500.5", "\uff12\uff15\uff10\uff10\uff0e\uff15"),
        f"```csv\n{COMPONENTS}```\n",
        "sep=;\nParts list, by name\n" + COMPONENTS.replace(",", ";"),
        COMPONENTS.replace("needed", "needed,remark").replace(",2\n", ',2,"two\nlines"\n'),
    ],
)
def test_a_table_as_people_save_it_is_the_clean_table(tmp_path, content):
    assert loaded(tmp_path, content)._definition == rareproof.load(SAMPLES / "components.csv")._definition


def test_columns_in_different_units_are_converted(tmp_path):
    model = loaded(tmp_path, "name,failure rate (FIT),MTTR (minutes),needed\nfan,500,30,1")
    assert rareproof.exact(model, measure="unavailability").value == pytest.approx(
        5e-7 / (2 + 5e-7), rel=1e-12
    )
    assert any("hours" in note for note in model.notes)


def test_options_give_the_repair_policy_and_the_failure_condition(tmp_path):
    text = "name,count,failure_rate,mttr\nfeed pump,3,0.001,2"
    for repair, second in (("independent", 1), ("per-type", 0.5)):
        model = loaded(tmp_path, text, failed="feed pump == 0", repair=repair)
        up, on = 0.002 / 0.502, 0.001 / (0.001 + second)
        assert rareproof.exact(model).value == pytest.approx(up * on / (1 - (1 - on) * up), rel=1e-12)


def test_transitions_with_commas_in_their_names(tmp_path):
    text = 'From;To;Rate\n2,0;1,1;2E-06\n1,1;2,0;0,5\n1,1;0,2;1E-06\n1,1;"x";0,000003'
    (tmp_path / "t.csv").write_text(text)
    result = run("exact", tmp_path / "t.csv", "--initial", "2,0", "--failed", "0,2, x", "--json")
    assert result.json["value"] == pytest.approx(4e-6 / (0.5 + 4e-6), rel=1e-12)


def test_probabilities_that_add_up_to_one_make_a_chain_in_steps(tmp_path):
    text = "from,to,probability\na,a,0.94\na,b,0.06\nb,a,0.7\nb,b,0.2\nb,c,0.1"
    model = loaded(tmp_path, text, initial="a", failed=["c"])
    assert rareproof.exact(model, measure="mttf").value == pytest.approx((1 / 0.06 + 1 / 0.8) * 8)
    with pytest.raises(InputError, match=r'"a" add up to 0.99; they must be 1'):
        loaded(tmp_path, text.replace("0.94", "0.93"), initial="a", failed=["c"])


@pytest.mark.parametrize("cell", ["0.999999999999", "99.9999999999%", '"0,999999999999"'])
def test_a_reliability_keeps_every_digit_of_its_complement(tmp_path, cell):
    model = loaded(tmp_path, f"from,to,reliability\na,b,{cell}", terminals="all")
    assert (model.eps, model._definition["links"]) == (Fraction(1, 10**12), [["a", "b", "eps"]])


def test_a_name_that_was_typed_in_another_way_is_never_silently_another_node(tmp_path):
    text = "from,to,reliability\nKöln,Bonn,0.9\nKöln,bonn,0.9\n".encode() + "Köln,Bonn,0.9".encode("cp1252")
    model = loaded(tmp_path, text, terminals="all")
    assert model._analyzer.compiled.nodes == ["Köln", "Bonn", "bonn"]
    assert '"Bonn" and "bonn"' in model.notes[0]


HEAD = "name,count,mttf,mttr,needed\n"


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (HEAD.replace(",", ";") + "a;2;2.000;1;1", {}, 'line 2, mttf: "2.000" could mean 2000 or about 2'),
        (HEAD + 'a,2,"2,000",1,1', {}, "could mean 2000"),
        (HEAD + "a,2,2000,0,5,1", {}, "line 2 has more cells.*decimal comma"),
        (HEAD + "a,2,,1,1", {}, "line 2, mttf: the cell is empty"),
        (HEAD + "a,2,#REF!,1,1", {}, '"#REF!" is not a number'),
        (HEAD + "a,2,01.02.2024,1,1", {}, "is not a number"),
        (HEAD + "a,2,0,1,1", {}, "must be above 0"),
        (HEAD + "a,2,100,1,3", {}, "from 0 to the count"),
        (HEAD + "a,2,100,1,1\na,2,100,1,1", {}, 'line 3: the name "a" is used twice'),
        (HEAD + 'a,2,100,1,1\n"b,2,100,1,1\nc,2,100,1,1', {}, "line 3 opens a quotation mark"),
        (HEAD.replace("count", "cuont") + "a,2,100,1,1", {}, 'did you mean "count"'),
        (HEAD.replace("mttf,mttr", "mttf (cycles),mttr (h)") + "a,2,100,1,1", {}, '"cycles"'),
        (HEAD + "a,2,100,1,1", {"terminals": "a,b"}, "--terminals does not apply"),
        ("name,mttf\na,100", {}, "nothing says when the system is down"),
        ("from,to,rate\na,b,1", {}, "--initial"),
        ("from,to,reliability\na,b,99.9", {"terminals": "a,b"}, "from 0 to 1"),
        ("a,b,1\nb,c,2", {}, "no header"),
    ],
)
def test_a_faulty_or_ambiguous_table_is_refused_with_the_cause(tmp_path, text, options, cause):
    with pytest.raises(InputError, match=cause):
        loaded(tmp_path, text, **options)


def test_too_many_rows_and_workbooks_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "MOST_ROWS", 10)
    with pytest.raises(LimitError, match="at most 10 rows"):
        loaded(tmp_path, "from,to,rate\n" + "a,b,1\n" * 11)
    with pytest.raises(InputError, match="save the sheet as CSV"):
        loaded(tmp_path, b"PK\x03\x04", "parts.xlsx")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("transitions.csv", {"initial": "ok", "failed": "down"}),
        ("ring.gml", {"terminals": "all"}),
        ("ring.graphml", {"terminals": "all"}),
        ("ring.json", {"terminals": "all"}),
        ("retry.prism", {}),
        ("../../examples/models/database.toml", {}),
    ],
)
def test_every_reader_takes_other_encodings_and_finds_its_format_without_an_ending(
    tmp_path, name, options, encoding
):
    text = (SAMPLES / name).read_text(encoding="utf-8").replace("\n", "\r\n").replace("A message", "Ein Gruß")
    model = loaded(tmp_path, text.encode(encoding), Path(name).stem, **options)
    assert model._definition == rareproof.load(SAMPLES / name, **options)._definition


@pytest.mark.parametrize(
    ("unit", "cell"), [("ppm", "0.5"), ("x1e-3", "0.0005"), ("in %", "5e-5"), ("-", "5e-7")]
)
def test_a_probability_is_read_in_the_unit_of_its_heading(tmp_path, unit, cell):
    model = loaded(tmp_path, f"from,to,failure probability ({unit})\na,b,{cell}", terminals="all")
    assert rareproof.exact(model).value == pytest.approx(5e-7, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        ("from,to,rate (FIT)\na,b,2500", {"initial": "a", "failed": "b"}, "converted to hours"),
        ("name,failure rate (1e-6/h),needed\na,2.5,1", {}, "converted to hours"),
        ("name,failure rate (per 10^6 h),mttr (h),needed\na,2.5,8,1", {}, "converted to hours"),
        ("name,failure rate,MTBF,needed\na,2.5e-6,400008,1", {}, 'not used: "MTBF"'),
        ("name,MTBF,needed\na,400000,1", {}, "MTBF is taken as"),
        ("name,mttf (years),mttr,needed\na,400000,8,1", {}, "No unit is given for mttr"),
        ("name,mttf,needed\na,400000,1\nSubtotal,400000,1", {}, "totals"),
        ("from,to,rate,probability\na,b,2.5e-6,0.5", {"initial": "a", "failed": "b"}, 'used: "probability"'),
    ],
)
def test_a_heading_that_bears_on_the_numbers_is_used_or_noted(tmp_path, text, options, note):
    model = loaded(tmp_path, text, **options)
    assert rareproof.exact(model, measure="mttf").value == pytest.approx(4e5, rel=1e-12)
    assert note in " ".join(model.notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,failure rate (1e-6/h),mttr,needed\na,2.5,8,1", "mttr has no unit"),
        ("name,failure rate (per 1000 cycles),needed\na,2.5,1", "cannot be converted"),
        ("name,failure rate (%),needed\na,2.5,1", "cannot be converted"),
        ("name,failure rate,needed\na,2.5*10-6,1", "is not a number"),
        (HEAD + "a,2,100,12-8,1", "is not a number"),
        (HEAD + "a,2,100,8,100%", "expected a whole number"),
    ],
)
def test_a_cell_that_would_be_misread_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        loaded(tmp_path, text)


def test_what_a_table_of_links_leaves_in_doubt_is_noted(tmp_path):
    text = "from,to,availability,count\na,b,0.9,2\nb,a,0.9,2"
    notes = " ".join(loaded(tmp_path, text, terminals="all", link_failure="1e-3").notes)
    assert all(part in notes for part in ("of their own", "both directions", 'not used: "count"'))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Failure rates in FIT\nName,Failure rate,MTTR,Needed\np,2500,10,1\n", {}, 'title speaks of "FIT"'),
        (
            "From,To,Rate,Unit\nok,a,0.04,1/yr\na,ok,0.1,1/h\na,down,0.02,1/yr\n",
            {"initial": "ok", "failed": "down"},
            'units "1/h", "1/yr"',
        ),
    ],
)
def test_a_unit_outside_the_headings_is_not_passed_over(text, options, message, tmp_path):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(rareproof.InputError, match=message):
        rareproof.load(tmp_path / "table.csv", **options)
