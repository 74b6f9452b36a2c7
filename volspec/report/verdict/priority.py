"""Which cautions to show where there is no room for all."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, Self

# A stored note; a weakness of the results; or a general remark on the spec.
CautionSource = Literal["note", "result", "design"]

# By source, and by whether an earlier caution is of the same kind.
_ORDER = (
    ("note", False),
    ("result", False),
    ("note", True),
    ("design", False),
    ("design", True),
    ("result", True),
)


class Caution(str):
    """A caution in words. Those of one `kind` say much the same of different datasets or models."""

    source: CautionSource
    kind: str

    def __new__(cls, source: CautionSource, kind: str, text: str) -> Self:
        caution = super().__new__(cls, text)
        caution.source, caution.kind = source, kind
        return caution

    def __reduce__(self) -> tuple[type, tuple[CautionSource, str, str]]:
        return Caution, (self.source, self.kind, str(self))

    def after(self, prefix: str) -> "Caution":
        return Caution(self.source, self.kind, prefix + self)


def foremost(cautions: Sequence[Caution], most: int) -> list[Caution]:
    """At most so many, in their own order. Kinds take turns, and no note yields to the design."""
    seen: Counter[tuple[str, str]] = Counter()
    ranks = []
    for place, caution in enumerate(cautions):
        turn = seen[caution.source, caution.kind]
        seen[caution.source, caution.kind] += 1
        ranks.append((_ORDER.index((caution.source, turn > 0)), turn, place))
    return [cautions[place] for place in sorted(place for *_, place in sorted(ranks)[:most])]
