"""How far the interval of a run can be trusted."""

from __future__ import annotations

from typing import Literal, TypeAlias

Trust: TypeAlias = Literal["guaranteed", "checked", "unchecked", "refuted"]
