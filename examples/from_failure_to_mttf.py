"""From a scheme that fails to a designed one, its certificate, and a mean time to failure to ±1%."""

from __future__ import annotations

from pathlib import Path

import rareproof

MODEL = Path(__file__).parent / "models" / "leaky_cycle.toml"
EPS = 1e-4


def main(folder: Path = Path("out")) -> tuple[rareproof.VerifyResult, rareproof.EstimateResult]:
    folder.mkdir(exist_ok=True)
    model = rareproof.load(MODEL)
    print(f"1. Balanced failure biasing: {rareproof.check(model, 'bfb').summary}\n")

    design = rareproof.design(model, "bna", folder / "designed.toml", eps=EPS)
    print(f"2. {design.description}\n")

    # A reviewer needs only these two files.
    designed = rareproof.load(folder / "designed.toml")
    rareproof.certify(designed, "designed").save(folder / "designed.certificate.json")
    verified = rareproof.verify(designed, folder / "designed.certificate.json")
    print(f"3. {verified}\n")

    mttf = rareproof.estimate(designed, "designed", measure="mttf", eps=EPS, rel_error=0.01, rng=1)
    print(f"4. {mttf}\n\nExactly: {rareproof.exact(model, measure='mttf', eps=EPS)}")
    return verified, mttf


if __name__ == "__main__":
    main()
