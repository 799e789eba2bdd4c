"""Each format in the program that reads it, with names that are markup in all of them."""

import html
import json
import os
import re
import shutil
import subprocess
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

import rareproof
from rareproof.api.report import report
from rareproof.plots.style import name_label
from rareproof.reporting import document as doc
from rareproof.reporting import markdown
from rareproof.reporting.latex_text import escaped

NAMES = [
    "<script>document.title='run'</script>",
    r"\input{x} 100% a_b #1 &amp; ~^",
    r"$\nosuch$ | `x` *y* [z](w)",
    "é 日本 🙂",
    "\"'><img src=x>",
    "[" + "W" * 150,
]


def hostile_chain():
    steps = [(a, b, "eps") for a, b in pairwise(NAMES)]
    steps += [(name, NAMES[0], 1) for name in NAMES[1:-1]] + [(NAMES[1], NAMES[-1], "eps^4")]
    schemes = {NAMES[2]: {"weights": [(NAMES[1], NAMES[2], 1), (NAMES[1], NAMES[-1], "eps^3")]}}
    name = " ".join(NAMES[:5])
    return rareproof.chain(steps, initial=NAMES[0], failed=NAMES[-1:], name=name, eps=0.1, schemes=schemes)


def hostile_network():
    links = [(a, b, "eps") for a, b in zip(NAMES, [*NAMES[1:], NAMES[0]], strict=True)]
    return rareproof.network(links, terminals=[NAMES[0], NAMES[3]], name=NAMES[1])


def program(*names):
    found = next(filter(None, map(shutil.which, names)), None)
    return found or pytest.skip(f"{names[0]} is not on PATH")


#: A report allows no script, so this page measures it from outside, in a frame.
PROBE = """<iframe src="report.html" width="900" height="900"></iframe><pre id="found"></pre><script>
onload = () => {
  const page = frames[0].document, all = query => [...page.querySelectorAll(query)];
  const box = node => node.getBoundingClientRect();
  found.textContent = JSON.stringify({
    title: page.title,
    tags: all("*").map(node => node.localName),
    names: all("code").map(node => node.textContent),
    formulas: all("math").map(node => [box(node).width, node.textContent]),
    stacked: all("mfrac").map(node => box(node.children[0]).bottom <= box(node.children[1]).top),
    images: all("img").map(node => node.naturalWidth),
    links: all("[src], [href]").map(node => (node.src || node.getAttribute("href")).slice(0, 5)),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
};
</script>"""


def in_browser(browser, folder):
    (folder / "probe.html").write_text(PROBE)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update allow-file-access-from-files dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    options = [*(f"--{flag}" for flag in flags.split()), f"--user-data-dir={folder / 'profile'}"]
    page = subprocess.check_output([browser, *options, (folder / "probe.html").as_uri()], timeout=120)
    return json.loads(html.unescape(re.search(r'<pre id="found">(.*?)</pre>', page.decode())[1]))


def test_a_browser_shows_formulas_and_figures_and_names_as_text(tmp_path):
    browser, model = program("chromium", "chromium-browser", "google-chrome"), hostile_chain()
    result = report(model, "bfb", tmp_path / "report.html", rng=1)
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
    found = in_browser(browser, tmp_path)
    assert found["title"] == f"{model.name} under bfb (bias 0.8)"
    assert not {"script", "link", "iframe", "merror"} & set(found["tags"])
    assert set(NAMES) <= set(found["names"])
    assert len(found["formulas"]) > 50
    assert all(width > 0 and "\\" not in text for width, text in found["formulas"])
    assert found["stacked"] and all(found["stacked"])
    assert result.validation and len(found["images"]) == 2 and min(found["images"]) > 300
    assert set(found["links"]) == {"data:", "#sect"}
    assert found["overflow"] == 0


@pytest.mark.parametrize(
    ("model", "scheme"),
    [(hostile_chain(), NAMES[2]), (hostile_network(), "disjoint-paths")],
    ids=["chain", "network"],
)
def test_latex_compiles_and_stays_inside_the_margins(model, scheme, tmp_path):
    pdflatex = program("pdflatex")
    result = report(model, scheme, tmp_path / "50% of {it}.tex", validation=False)
    assert len(result.figures) == 1
    (tmp_path / "50% of {it}.tex").rename(tmp_path / "r.tex")
    command = [pdflatex, "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "r.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120, check=False)
    log = (tmp_path / "r.log").read_text(errors="replace")
    assert done.returncode == 0, log[-2000:]
    assert "Missing character" not in log
    assert "Overfull" not in log
    assert (tmp_path / "r.pdf").stat().st_size > 10_000


def test_latex_keeps_accents_and_spells_out_what_its_fonts_lack():
    assert escaped("é 日") == r"\'{e} {[}U+65E5{]}"
    assert escaped("μ\u0302") == r"\ensuremath{{\hat\mu}}"
    assert escaped(r"\input{x}%") == r"\ascii{92}input\ascii{123}x\ascii{125}\%"


def test_a_label_spells_out_what_its_font_lacks():
    assert name_label("é日", 20) == "é[U+65E5]"
    assert name_label("cpu=1,disk=3", 8) == "cpu=1,\ndisk=3"


MARKUP = st.lists(st.sampled_from([*"\\`*_[]()<>&#~!|$@:.-+=1a é", "&amp;", "<b>", "www."])).map("".join)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.one_of(MARKUP, st.sampled_from(NAMES)).map(lambda text: " ".join(text.split())).filter(bool))
def test_markdown_gives_back_any_text_as_it_was(text):
    blocks = [doc.Paragraph(text), doc.Items([text]), doc.Table(["a", "b"], [[text, doc.Code(text)]])]
    source = markdown.render(doc.Document(text, "-", [doc.Section("s", blocks)]), "r").text
    page = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(source)
    page = re.sub("</?(span|code)>", "", page)
    shown = [inner for _, inner in re.findall(r"<(h1|p|li|td)>([^<]*)</\1>", page)]
    assert list(map(html.unescape, shown)) == [text, "-", text, text, text, text]
    assert "$" not in source.replace("<span>$</span>", "")
