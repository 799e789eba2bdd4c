"""`check` on models too large to list, against `check` on a small one, as whole processes.

python -m benchmarks.proof_speed [--pairs 5]
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from benchmarks.ladders import ladder, ladder_as_rules
from benchmarks.pairs import command, paired_ratios, show
from rareproof.formats.toml_writing import toml_text

MODELS = Path(__file__).parent.parent / "examples" / "models"


def compare(path: Path, scheme: str, most: int, pairs: int) -> None:
    peaks = []

    def seconds(model: Path) -> float:
        process = command("check", model, "--scheme", scheme, "--require", "bre")
        peaks.append(process.peak_megabytes)
        return process.seconds

    def small() -> float:
        return command("check", MODELS / "system_1.toml", "--scheme", scheme).seconds

    ratios = paired_ratios(lambda: seconds(path), small, pairs)
    show(f"check {path.stem} under {scheme} over system_1 ({max(peaks):.0f} MB)", ratios, f"{most} or less")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=5)
    pairs = parser.parse_args().pairs
    with tempfile.TemporaryDirectory() as folder:
        cases = {MODELS / "ladder_20.toml": 3, MODELS / "twenty_types.toml": 10}
        for name, definition in (("ladder_200", ladder(200)), ("ladder_200_rules", ladder_as_rules(200))):
            path = Path(folder, f"{name}.toml")
            path.write_text(toml_text(definition), encoding="utf-8")
            cases[path] = 30
        for path, most in cases.items():
            for scheme in ("fb", "bfb"):
                compare(path, scheme, most, pairs)


if __name__ == "__main__":
    main()
