"""The cache of kernels. Importing a package afresh stands for a new process."""

import sys
from importlib import import_module, invalidate_caches

import pytest
from numba.core import event

from asymptotics import activity
from simulate.kernels.fingerprint import fingerprint

KERNELS = """
import toy.dotted
from simulate.kernels.compilation import lean_kernel
from toy import constants, methods
from toy.methods import through_overload
from toy.parts import part

if True:
    from toy.constants import INDENTED

@lean_kernel
def total(walker):
    named = toy.dotted.DOTTED + constants.ATTRIBUTE + INDENTED + constants.TABLE[1]
    return named + part() + through_overload(walker) + methods.chosen()
"""
METHODS = """
from numba.extending import overload

def through_overload(walker): ...
def chosen(): ...

@overload(through_overload)
def _method(walker):
    return walker.instance_class.step

@overload(chosen)
def _choose():
    from toy.late import implementation
    return implementation
"""
FILES = {
    "__init__": "",
    "kernels": KERNELS,
    "methods": METHODS,
    "dotted": "DOTTED = 1",
    "constants": "import numpy as np\nATTRIBUTE = 1\nINDENTED = 1\nTABLE = np.array([0, 1])\nUNUSED = 1",
    "parts": "from simulate.kernels.parts import lean_part\n"
    "@lean_part\ndef part(default=1): return default * 1",
    "late": "def implementation(): return 1",
    "walker": "import typing\nclass Walker(typing.NamedTuple):\n  at: int\n  def step(walker): return 1",
}


class Toy:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in FILES.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        (self.folder / f"{name}.py").write_text(FILES[name].replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]
        invalidate_caches()

    def load(self):
        self.forget()
        return import_module("toy.kernels").total, import_module("toy.walker").Walker(0)

    def run(self):
        """The kernel's value, and whether it came from the disk."""
        kernel, walker = self.load()
        return kernel(walker), bool(kernel.stats.cache_hits)


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    package = Toy(tmp_path / "toy")
    yield package
    package.forget()


@pytest.mark.parametrize(
    "edit",
    [
        ("dotted", "1", "2"),
        ("constants", "ATTRIBUTE = 1", "ATTRIBUTE = 2"),
        ("constants", "INDENTED = 1", "INDENTED = 2"),
        ("constants", "[0, 1]", "[0, 2]"),
        ("parts", "* 1", "* 2"),
        ("parts", "default=1", "default=2"),
        ("late", "1", "2"),
        ("walker", "1", "2"),
        ("methods", "@overload(chosen)", "@overload(chosen, jit_options={'fastmath': True})"),
    ],
)
def test_every_way_into_a_kernel_changes_its_fingerprint(toy, edit):
    before = fingerprint(*toy.load())
    assert fingerprint(*toy.load()) == before
    toy.edit(*edit)
    assert fingerprint(*toy.load()) != before


def test_a_kernel_is_compiled_again_only_when_what_it_reaches_changes(toy):
    assert toy.run() == (7, False)
    toy.edit("constants", "UNUSED = 1", "UNUSED = 2")
    assert toy.run() == (7, True)
    toy.edit("walker", "return 1", "return 11")
    assert toy.run() == (17, False)


def test_a_file_edited_after_its_import_does_not_get_the_old_code(toy):
    kernel, walker = toy.load()
    toy.edit("dotted", "1", "11")
    assert kernel(walker) == 7
    assert toy.run() == (17, False)


def test_a_damaged_cache_heals(toy):
    damages = [
        lambda _: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:2000] + bytes(each ^ 1 for each in data[2000:2010]) + data[2010:],
    ]
    toy.run()
    for damage in damages:
        (file,) = toy.folder.rglob("*.nbc")
        file.write_bytes(damage(file.read_bytes()))
        assert [toy.run(), toy.run()] == [(7, False), (7, True)]


def test_compiling_names_itself_and_loading_does_not(toy):
    class Seen(list, event.Listener):
        def on_start(self, _):
            self.append(activity.current())

        def on_end(self, _): ...

    for expected in ({"compiling the simulator, which is kept for later runs"}, set()):
        with event.install_listener("numba:run_pass", seen := Seen()):
            toy.run()
        assert set(seen) == expected and activity.current() is None
