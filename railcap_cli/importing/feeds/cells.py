"""Looking up millions of comma-separated cells without making a string of each."""

from collections.abc import Mapping

import numpy as np

from railcap_cli.formulas.arrays import Array

_WORD = 8
_MASKS = np.array([(1 << 8 * size) - 1 for size in range(_WORD + 1)], dtype=np.uint64)
_MIXER, _FOLD = np.uint64(0x9E3779B97F4A7C15), np.uint64(29)


class Cells:
    """Text in which every comma and line break ends a cell."""

    def __init__(self, text: str) -> None:
        self.data = text.encode(errors="replace") + bytes(_WORD)
        octets = np.frombuffer(self.data, np.uint8)
        self.ends = np.flatnonzero((octets == ord(",")) | (octets == ord("\n")))
        self.starts = np.append(0, self.ends[:-1] + 1)[: len(self.ends)]
        self.ends_row = octets[self.ends] == ord("\n")
        self._words = np.ndarray(len(octets) - _WORD + 1, "<u8", self.data, strides=(1,))

    def keys(self, cells: slice) -> Array:
        """A 64-bit hash of each of these cells."""
        start, left = self.starts[cells], self.ends[cells] - self.starts[cells]
        keys, open_ = left.astype(np.uint64) * _MIXER, np.arange(len(start))
        while len(open_):
            mixed = (keys[open_] ^ self._words[start] & _MASKS[np.minimum(left, _WORD)]) * _MIXER
            keys[open_] = mixed ^ mixed >> _FOLD
            more = left > _WORD
            open_, start, left = open_[more], start[more] + _WORD, left[more] - _WORD
        return keys

    def text(self, cell: int) -> str:
        return self.data[self.starts[cell] : self.ends[cell]].decode()


class Lookup:
    """Numbers by name, for the names that can be a plain cell."""

    def __init__(self, numbers: Mapping[str, int]) -> None:
        names = [name for name in numbers if "," not in name and "\n" not in name]
        keys = Cells("".join(f"{name}\n" for name in names)).keys(slice(None))
        order = np.argsort(keys)
        self.keys = keys[order]
        self.numbers = np.array([numbers[name] for name in names], dtype=np.int32)[order]
        self.is_sound = len(names) > 0 and bool((self.keys[1:] != self.keys[:-1]).all())

    def find(self, keys: Array) -> Array:
        """Raises KeyError unless all are known."""
        wanted, back = np.unique(keys, return_inverse=True)
        places = np.searchsorted(self.keys, wanted).clip(max=len(self.keys) - 1)
        if not self.is_sound or (self.keys[places] != wanted).any():
            raise KeyError
        return self.numbers[places][back]
