"""What a report says, and how it is written. The formats have their own tests."""

import operator
import re
from fractions import Fraction

import pytest

import rareproof
from asymptotics.errors import InputError, LimitError
from asymptotics.markov.analysis import Analysis
from asymptotics.verdicts import Witness
from rareproof.api import report as command
from rareproof.api.check import check_result
from rareproof.model.schemes import study
from rareproof.plots.network_graph import shown_nodes
from rareproof.plots.state_graph import excerpt
from rareproof.reporting import document as doc
from rareproof.reporting import markov
from rareproof.reporting.outline import Outline
from simulate.diagnostics.assessment import assess
from tests.commandline import run
from tests.reference import ROOT

MODELS = ROOT / "examples" / "models"


def example(name):
    return rareproof.load(MODELS / f"{name}.toml")


def words(text):
    return "".join(
        piece if isinstance(piece, str) else piece.latex if isinstance(piece, doc.Math) else piece.text
        for piece in doc.inlines(text)
    )


class Report:
    """A report's content, before any format."""

    def __init__(self, model, scheme, eps=None):
        model = example(model) if isinstance(model, str) else model
        subject = study(model, scheme)
        self.outline = Outline(
            model, subject, scheme, check_result(model, subject, assess(subject, eps)), "No simulation."
        )
        self.sections = {section.title: section.blocks for section in self.outline.document().sections}

    def tables(self, title):
        tables = [block for block in self.sections[title] if isinstance(block, doc.Table)]
        return [[list(map(words, row)) for row in table.rows] for table in tables]

    def text(self, title):
        fields = ("text", "items", "rows", "caption")
        return " ".join(words(getattr(block, name, "")) for block in self.sections[title] for name in fields)


ORDERS = "Orders and inequalities"


def test_system_1_has_its_sets_its_inequality_and_its_witness():
    report = Report("system_1", "fb")
    assert next(iter(report.sections)) == "Conclusion"
    assert report.text("Conclusion").startswith("Do not trust it.")
    sets, paths = report.tables("Path sets")
    assert sets[0] == [r"\Delta_{2,0}", "2", "0", "2", "meets", "–", "meets", "–"]
    assert [r"\Delta_{2,1}", "2,2 → 1,2 → 0,2 (witness)", "–", "bre, bna, mean, variance"] in paths
    assert "The listing is complete" in report.text("Path sets")
    orders, tests = report.tables(ORDERS)
    assert [row[1] for row in orders] == ["r = 2", "t_2 = 3", "s = 3", "t_3 = 4", "c = 0"]
    assert tests[0][1:] == [r"s \ge 2r", "s = 3 < 4 = 2r", "fails"]


@pytest.mark.parametrize(
    ("model", "scheme", "nakayama", "tuffin"),
    [
        ("system_1", "bfb", True, True),
        ("system_1", "crude", True, False),
        ("leaky_cycle", "fb", False, False),
        ("deferred_repair", "bfb", False, False),
        ("own_schemes", "blind", False, False),
        ("own_schemes", "starved", False, False),
    ],
)
def test_a_published_theorem_is_stated_only_where_it_applies(model, scheme, nakayama, tuffin):
    theorems = Report(model, scheme).text("Theorems")
    assert ("Theorem (Nakayama" in theorems, "Theorem (Tuffin" in theorems) == (nakayama, tuffin)
    assert "Theorem (shortest paths)" in theorems


@pytest.mark.parametrize(
    ("model", "scheme"),
    [
        *((name, "bfb") for name in ("system_2", "system_3", "system_4", "half_orders", "deferred_repair")),
        *((name, "fb") for name in ("system_2", "system_3", "system_4", "propagation")),
        ("fast_cycle", "crude"),
        ("mm1b", "swap"),
        *((name, "disjoint-paths") for name in ("bridge", "bridge_uneven", "bow_tie")),
    ],
)
def test_each_printed_inequality_gives_the_verdict_beside_it(model, scheme):
    rows = Report(model, scheme).tables(ORDERS)[-1]
    assert len(rows) >= 3
    for _, needs, here, verdict in rows:
        numbers = [Fraction(part) for part in re.split(" [<=>] ", here) if re.fullmatch(r"-?[\d/]+", part)]
        test = operator.ge if r"\ge" in needs else operator.gt
        assert verdict == ("holds" if numbers and test(numbers[0], numbers[-1]) else "fails")


CANNOT_FAIL = rareproof.chain([("a", "b", "eps"), ("b", "a", 1), ("c", "a", 1)], initial="a", failed=["c"])
NOT_RARE = rareproof.chain([("a", "b", 1), ("b", "a", 1), ("b", "c", 1)], initial="a", failed=["c"])


@pytest.mark.parametrize(
    ("model", "scheme", "said"),
    [
        ("own_schemes", "blind", r"E[Z] < \gamma"),
        ("own_schemes", "starved", r"\sigma^2 = \infty"),
        ("own_schemes", "exact", "The variance is exactly 0"),
        ("mm1b", "swap", "so bounded normal approximation fails"),
        ("fast_cycle", "crude", "r = 1eliminating the critical class"),
        (CANNOT_FAIL, "bfb", r"\gamma = 0"),
        (NOT_RARE, "fb", "failure is not rare"),
        (rareproof.network([("s", "t", 0)], terminals=["s", "t"]), "disjoint-paths", r"\gamma = 0"),
        (rareproof.network([("s", "a", 0), ("b", "t", 0)], terminals=["s", "t"]), "crude", r"\sigma^2 = 0"),
    ],
)
def test_each_special_case_gets_its_own_argument(model, scheme, said):
    assert said in Report(model, scheme).text(ORDERS)


def test_theorem_1_is_used_only_for_disjoint_paths():
    report = Report("bridge_uneven", "disjoint-paths")
    assert "Theorem 1" in report.text("Theorems")
    assert report.tables(ORDERS)[-1][-1][-1] == "fails"
    assert "Theorem 1" not in Report("bridge", "crude").text("Theorems")


def test_exact_values_are_those_at_the_given_eps():
    # Two links in parallel are both down with probability eps².
    model = rareproof.network([("s", "t", "eps")] * 2, terminals=["s", "t"])
    assert ["γ", "0.0625"] in Report(model, "crude", Fraction(1, 4)).tables("Exact values")[0]


def test_what_is_abridged_says_so():
    report = Report("database", "bfb")
    assert "The listing is incomplete" in report.text("Path sets")
    # Each of the nine groups fails by two failures in a row.
    assert report.tables("Path sets")[0][0][:4] == [r"\Delta_{1,0}", "1", "0", "9"]
    assert report.text("State graph").strip().startswith("A neighbourhood")
    assert "the first 40 of 45 links" in Report("complete_10", "crude").text("Model")


def test_an_excerpt_keeps_a_cycle_that_lies_deep_in_a_long_chain():
    steps = [(n, n + 1, "eps") for n in range(40)] + [(n, n - 1, 1) for n in range(1, 40)]
    graph = rareproof.chain(steps, initial=0, failed=[40])._analyzer.space.graph()
    path = tuple(map(str, [*range(22), *range(20, 41)]))
    part = excerpt(graph, Witness(path, cycle=("20", "21", "20")))
    assert {"0", "20", "21"} <= set(graph.labels(part.depths))
    assert len(part.depths) <= 24
    before, after, skipped = part.gap
    assert int(graph.label(after)) - int(graph.label(before)) - 1 == skipped


def test_a_large_network_is_drawn_round_its_cut():
    network = rareproof.network(
        [(n, n + 1, "eps") for n in range(300)], terminals=[0, 300]
    )._analyzer.compiled
    nodes = shown_nodes(network, [150])
    assert sorted(nodes) == list(range(140, 161))


def reach_a_limit(*arguments, **keywords):
    raise LimitError("too much work")


def test_an_undecided_verdict_gets_no_inequality(monkeypatch):
    moment = Analysis.moment
    monkeypatch.setattr(Analysis, "moment", lambda self, j: reach_a_limit() if j == 3 else moment(self, j))
    report = Report("system_1", "bfb")
    assert "E[Z^3] is undecided" in report.text(ORDERS)
    assert not any("bna" in row[0] for row in report.tables(ORDERS)[-1])
    assert "undecided: bounded normal approximation" in report.text("Conclusion")


def test_a_limit_in_an_optional_part_is_reported_in_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(command, "validate_study", reach_a_limit)
    monkeypatch.setattr(markov, "study_paths", reach_a_limit)
    result = command.report(example("system_1"), "fb", tmp_path / "r.md")
    assert result.validation is None
    assert len(result.notes) == 2
    written = (tmp_path / "r.md").read_text(encoding="utf-8")
    assert all(note in written and "too much work" in note for note in result.notes)
    assert "s = 3 < 4 = 2r" in written


def test_the_command_writes_the_figures_and_validates(tmp_path):
    model, output = MODELS / "system_1.toml", tmp_path / "r.md"
    found = run("report", model, "--scheme", "bfb", "-o", output, "--eps", "0.01", "--seed", 1, "--json").json
    assert found["check"]["properties"]["bre"]["verdict"] == "holds"
    assert (found["validation"]["outcome"], found["validation"]["seed"]) == ("confirmed", 1)
    linked = re.findall(r"!\[.*\]\((.*)\)", output.read_text(encoding="utf-8"))
    assert found["figures"] == [str(tmp_path / name) for name in linked]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r-states.svg", "r-validation.svg", "r.md"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("r.pdf", "must end in"), ("r", "must end in"), ("none/r.html", "folder"), ("x" * 300 + ".md", "long")],
    ids=["suffix", "no suffix", "folder", "length"],
)
def test_a_bad_output_is_refused_before_any_work(name, cause, tmp_path, monkeypatch):
    monkeypatch.setattr(command, "study", None)
    outcome = run("report", MODELS / "system_1.toml", "--scheme", "fb", "-o", tmp_path / name)
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err


def test_a_figure_that_cannot_be_written_leaves_the_old_report(tmp_path):
    (tmp_path / "r.tex").write_text("old")
    (tmp_path / "r-states.pdf").mkdir()
    with pytest.raises(InputError, match="is a folder"):
        command.report(example("system_1"), "fb", tmp_path / "r.tex", validation=False)
    assert (tmp_path / "r.tex").read_text() == "old"


def test_the_same_input_gives_the_same_file(tmp_path):
    for name in ("a.html", "b.html"):
        command.report(example("bridge"), "disjoint-paths", tmp_path / name, validation=False)
    assert (tmp_path / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()


def test_the_certificates_are_argued_or_their_absence_explained():
    assert "Bounded relative error (bre) fails" in Report("system_1", "fb").text("Certificates")
    assert "not certified" in Report(CANNOT_FAIL, "fb").text("Certificates")


def test_a_model_that_is_searched_says_that_its_graph_is_a_part():
    types = [{"name": f"c{n}", "count": 2, "failure_rate": "eps", "repair_rate": 1} for n in range(20)]
    up = " and ".join(f"c{n} >= 1" for n in range(20))
    report = Report(rareproof.system(types, up=up, repair="independent"), "bfb")
    assert "lists only the part of the model" in report.text("State graph")
    assert report.tables(ORDERS)[-1][0][-1] == "holds"
