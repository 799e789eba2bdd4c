import os
import shutil

from simulate import compilation
from tests.reference import ROOT


def test_a_kernel_is_compiled_again_exactly_when_what_it_imports_changes(tmp_path, monkeypatch):
    package = shutil.copytree(ROOT / "simulate", tmp_path / "simulate", ignore=lambda *_: ["__pycache__"])
    monkeypatch.setattr(compilation, "__file__", str(package / "compilation.py"))

    def changes_with(source):
        before = compilation._revision.__wrapped__(package / "measures" / "row_tracer.py")
        os.utime(package / source, ns=(0, 0))
        return compilation._revision.__wrapped__(package / "measures" / "row_tracer.py") != before

    assert changes_with("markov/rules/rowwise/search.py") and changes_with("xoshiro.py")
    assert not changes_with("network/connectivity.py")
