"""A number for each distinct state: a hash table with linear probing, where a whole batch probes at once."""

from __future__ import annotations

import numpy as np

from asymptotics.explicit.packing import Array

_EMPTY = -1
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Numbering:
    def __init__(self, words: int) -> None:
        self.count = 0
        #: A column for each number, and room for more.
        self.words: Array = np.empty((words, 0), np.int64)
        self._slots: Array = np.empty(0, np.int32)

    def number(self, words: Array) -> tuple[Array, Array]:
        """The number of each column, and the numbers that are new, in order of their first appearance."""
        self._reserve(self.count + words.shape[1])
        numbers = np.empty(words.shape[1], np.int32)
        waiting, places = np.arange(words.shape[1], dtype=np.int32), self._home(words)
        is_first = np.zeros(words.shape[1], bool)
        while len(waiting):
            found = self._slots.take(places)
            if len(free := np.flatnonzero(found == _EMPTY)):
                wanted = places.take(free)
                winners = free[self._claim(wanted)]
                is_first[waiting.take(winners)] = True
                end = self.count + len(winners)
                self._slots[places.take(winners)] = np.arange(self.count, end, dtype=np.int32)
                self.words[:, self.count : end] = words.take(winners, axis=1)
                self.count = end
                found[free] = self._slots.take(wanted)
            numbers[waiting] = found
            differs = self.words[0].take(found) != words[0]
            for known, given in zip(self.words[1:], words[1:], strict=True):
                differs |= known.take(found) != given
            again = np.flatnonzero(differs)
            waiting, words, places = waiting.take(again), words.take(again, axis=1), self._next(places[again])
        return numbers, numbers[is_first]

    def _claim(self, places: Array) -> Array:
        """Which of these claims on empty slots succeed: the first on each. Equal states probe in step."""
        marks = np.arange(-len(places) - 1, _EMPTY, dtype=np.int32)
        np.minimum.at(self._slots, places, marks)
        won: Array = self._slots.take(places) == marks
        return won

    def _home(self, words: Array) -> Array:
        mixed = np.zeros(words.shape[1], np.uint64)
        for word in words:
            mixed ^= word.view(np.uint64)
            mixed *= _GOLDEN
            mixed ^= mixed >> np.uint64(32)
        mixed *= _GOLDEN
        mixed >>= np.uint64(65 - len(self._slots).bit_length())
        places: Array = mixed.view(np.int64)
        return places

    def _next(self, places: Array) -> Array:
        following: Array = (places + 1) & (len(self._slots) - 1)
        return following

    def _reserve(self, count: int) -> None:
        """At most half of the slots are ever in use."""
        if count <= self.words.shape[1]:
            return
        known = self.words[:, : self.count]
        room = 4 ** (count.bit_length() // 2 + 1) if count < 2**22 else 2 ** count.bit_length()
        self.words = np.empty((len(known), room), np.int64)
        self.words[:, : self.count] = known
        self._slots = np.full(2 * room, _EMPTY, np.int32)
        numbers, places = np.arange(self.count, dtype=np.int32), self._home(known)
        while len(numbers):
            free = self._slots.take(places) == _EMPTY
            self._slots[places[free]] = numbers[free]
            again = self._slots.take(places) != numbers
            numbers, places = numbers[again], self._next(places[again])
