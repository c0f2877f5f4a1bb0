"""Patterns such as {machine}.{measure}: splitting names by one, and finding the one that a plant's ids suggest."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import islice, pairwise, takewhile

from schemas.errors import WearcastError
from schemas.fields import MOST_ID_BYTES

COMPONENT, MACHINE, PART, QUANTITY = HOLES = ("{component}", "{machine}", "{part}", "{measure}")
Split = dict[str, str]  # by hole
_ANY = "*"
_MOST_SPLITS, _MOST_WILDCARDS = 50, 3
_RUN = re.compile(r"\d+|[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|.", re.DOTALL)


class TagPattern:
    def __init__(self, text: str) -> None:
        self._pieces = [piece for piece in re.split(r"(\{[^{}]*\}|\*)", text) if piece]
        self.holes = [piece for piece in self._pieces if piece.startswith("{") and piece.endswith("}")]
        self.has_text = any(piece not in (*HOLES, _ANY) for piece in self._pieces)
        if fault := self._fault():
            raise WearcastError(f'--tag "{text}" {fault}. Write one like "{MACHINE}.{QUANTITY}".')

    def _fault(self) -> str | None:
        if not self.holes or not set(self.holes) <= set(HOLES) or len(set(self.holes)) < len(self.holes):
            return f"must have some of {', '.join(HOLES)}, each once, and nothing else in braces"
        if COMPONENT in self.holes and PART in self.holes:
            return f"has {PART} beside {COMPONENT}, but a part belongs to a {MACHINE}"
        if any({one, other} <= {*HOLES, _ANY} for one, other in pairwise(self._pieces)):
            return "needs some text between any two names in braces, or stars"
        return f"may have {_MOST_WILDCARDS} stars at most" if self._pieces.count(_ANY) > _MOST_WILDCARDS else None

    def fits(self, name: str) -> bool:
        return bool(self._splits(name))

    def split(self, names: Iterable[str], known: Collection[str] = ()) -> dict[str, Split]:
        """Of the names that fit. P_01_oil_temp can be cut at three places: the best cut gives ids and measures that
        are `known`, or else pieces that other names have too."""
        ways = {name: found for name in names if (found := self._splits(name))}
        uses = Counter(piece for found in ways.values() for piece in {one for way in found for one in way.items()})

        def merit(way: Split) -> tuple[int, int]:
            return sum(text in known for text in way.values()), min(uses[piece] for piece in way.items())

        return {name: max(found, key=merit) for name, found in ways.items()}

    def _splits(self, name: str) -> list[Split]:
        return list(islice(_ways(self._pieces, name), _MOST_SPLITS)) if len(name) <= 2 * MOST_ID_BYTES else []


def _ways(pieces: list[str], rest: str) -> Iterator[Split]:
    if not pieces:
        yield from [] if rest else [{}]
        return
    piece, *later = pieces
    if piece not in (*HOLES, _ANY):
        yield from _ways(later, rest[len(piece) :]) if rest.startswith(piece) else []
    elif all(text in rest for text in later if text not in (*HOLES, _ANY)):
        for end in (end for end in range(len(rest) + 1) if rest.startswith(later[0], end)) if later else [len(rest)]:
            if piece == _ANY:
                yield from _ways(later, rest[end:])
            elif text := rest[:end].strip():
                yield from ({piece: text} | way for way in _ways(later, rest[end:]))


def pattern_for(names: Iterable[str], ids: Collection[str], hole: str, *, are_files: bool = False) -> str | None:
    """The pattern that takes these ids out of these names, if half of either are accounted for."""
    names = [name for name in names if len(name) <= MOST_ID_BYTES]
    found = {name: parts for name in names if (parts := _around_id(name, ids))}
    if not found or (2 * len({own for _, own, _ in found.values()}) < len(ids) and 2 * len(found) < len(names)):
        return None
    befores, owns, afters = zip(*found.values(), strict=True)
    # What differs among one id's names is the measure. What only differs between ids is a site, a line or the like.
    differs = [len(set(zip(owns, side, strict=True))) > len(set(owns)) for side in (befores, afters)]
    is_after = differs[1] or not (differs[0] or are_files or not all(afters))
    text = _side(befores, QUANTITY if differs[0] and not is_after else _ANY, is_after=False) + hole
    text += _side(afters, QUANTITY if is_after else _ANY, is_after=True)
    try:
        splits = TagPattern(text).split(found, ids)
    except WearcastError:
        return None
    is_right = 2 * sum(way[hole] in ids for way in splits.values()) > len(found)
    return text if is_right and (are_files or text != hole) else None


def _around_id(name: str, ids: Collection[str]) -> tuple[str, str, str] | None:
    """The longest id in it that cuts no word or number in two, with the text before and after."""
    cuts = [0, *(run.end() for run in _RUN.finditer(name))]
    spans = [(start, end) for start in cuts for end in cuts if start < end and name[start:end] in ids]
    if not spans:
        return None
    start, end = max(spans, key=lambda span: span[1] - span[0])
    return name[:start], name[start:end], name[end:]


def _common_start(texts: Iterable[str]) -> str:
    return "".join(same[0] for same in takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False)))


def _side(texts: tuple[str, ...], hole: str, *, is_after: bool) -> str:
    """The texts on one side of the ids, with `hole` for what is not common to them."""
    if len(set(texts)) == 1 and hole == _ANY:
        return texts[0]
    start, end = _common_start(texts), _common_start(text[::-1] for text in texts)[::-1]
    if is_after:
        return re.split(r"[^\W_]", start)[0] + hole
    lead = re.sub(r"[^\W_]+$", "", start) if hole == QUANTITY else ""
    return lead + hole + re.sub(r"^[^\W_]+", "", end)
