"""What one case gives."""

from collections import Counter
from dataclasses import dataclass, field

from scripts.validation.faults import Fault


@dataclass
class Result:
    faults: list[Fault] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)  # of what the case exercised
