"""Guesses what each column of a table of lives holds. `guess_all` lists the steps in order."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bench.files._numbers import as_text, is_missing, is_number, to_float
from bench.files.circumstances import circumstance_in
from bench.files.guessing.lives import words as known
from bench.files.guessing.sheets import Guess
from bench.files.headers import hours_in, key, matching, multiplier_in, split_header, words
from bench.files.layout.meanings import (
    CAUSE,
    COUNT,
    DETAILS,
    END,
    ENTRY,
    FAILED,
    FAILURE_TIMES,
    FAILURES,
    FOUND_FAILED,
    IGNORED,
    LAST_GOOD,
    LIFE,
    MEASURING_TEMPERATURE,
    NAME,
    ON_TEST,
    OTHER,
    REMARK,
    REMOVED,
    START,
    STATUS,
    STRESSES,
    SURVIVED,
    SURVIVOR_TIMES,
    SURVIVORS,
    TEST_FREQUENCY,
    UNIT_SYMBOL,
    Meaning,
    holding,
)
from bench.files.outcomes import NO, YES, code_of, legend_in, outcome_in
from bench.files.table import Table
from bench.files.times import is_moment
from bench.files.vocabulary import unit_rank

TIMES = (LIFE, LAST_GOOD, FOUND_FAILED, START, END, ENTRY, FAILURE_TIMES, SURVIVOR_TIMES)
OUTCOMES = (STATUS, FAILED, SURVIVED)

_OF_ANY_TABLE = (NAME, STATUS, REMARK, IGNORED, UNIT_SYMBOL, *DETAILS, *STRESSES)
_PARTNERS = {START: END, LAST_GOOD: FOUND_FAILED, ENTRY: LIFE}
_FEWEST_RUNNING = 4  # rows, for 1, 2, 3... to be surely no counts


class LifeColumns:
    """The guess at a table's columns, while it is being made."""

    def __init__(self, guess: Guess, table: Table, stated: Mapping[int, Meaning]) -> None:
        self.guess = guess
        self.table = table
        self.headings = [multiplier_in(legend_in(name)[1])[1] for name in table.names]
        """Without their legends and multipliers."""
        self.meanings = dict(stated)
        self.settled = set(stated)
        self.is_stated = any(
            not own.is_reading
            and own.holds not in (*_OF_ANY_TABLE, TEST_FREQUENCY, MEASURING_TEMPERATURE)
            for own in stated.values()
        )
        """Whether the user has given a meaning that only a table of lives has."""

    def guess_all(self) -> None:
        self._find_entry()
        self._find_pair()
        self._find_lists()
        self._find_life()
        self._find_tallies()
        self._give(CAUSE, self._named(known.CAUSE))
        self._find_status()
        self._find_count()
        self._find_name()
        for at in self._free():
            self.meanings[at] = self._beside(at)
        for at in self.holding(*TIMES):
            own = self.meanings[at]
            self.meanings[at] = replace(own, unit=own.unit or known.unit_of_life(self.headings[at]))

    def holding(self, *holds: str) -> list[int]:
        return holding(self.meanings, *holds)

    def texts(self, at: int) -> list[str]:
        return [as_text(cell) for cell in self.table.cells(at)]

    def holds_numbers(self, at: int) -> bool:
        return known.holds_numbers(self.table, at)

    def numbers(self, at: int) -> list[float]:
        """Those of its cells that are plain numbers."""
        found = (to_float(cell) for cell in self.table.cells(at) if is_number(cell))
        return [number for number in found if number is not None]

    def is_wanted(self, at: int) -> bool:
        return self.guess.wants(self.table, at)

    def tells_outcomes(self) -> bool:
        """Whether the table says which units failed, as an aging table does not."""
        if self.holding(*OUTCOMES, FAILURES, FAILURE_TIMES, FOUND_FAILED, END):
            return bool(self.holding(*TIMES))
        times = (text for at in self.holding(LIFE) for text in self.texts(at) if text)
        return any(text[0] in "<>" or text[-1] == "+" for text in times)

    def life_is_named(self) -> bool:
        said = {word for at in self.holding(LIFE) for word in words(self.headings[at])}
        return bool(said & {"failure", "fail", "ttf", "lifetime"}) or (
            said <= {"life", "h", "hours"} and "life" in said
        )

    def ask(self, at: int, sentence: str, choices: Iterable[tuple[int, str, str]]) -> None:
        """Each choice is a column, a label, and the meaning that it then has."""
        answers = (self.table.column_answer(*choice) for choice in choices)
        self.guess.ask(self.table.question(None, at, sentence, answers))

    def _free(self) -> list[int]:
        return [at for at in range(len(self.headings)) if at not in self.meanings]

    def _named(self, names: Iterable[str]) -> int | None:
        """The free column with the first of these names, in any case, with or without a unit."""
        free = {at: self.headings[at] for at in self._free() if not self.is_wanted(at)}
        for name in names:
            found = matching(list(free.values()), name)
            if len(found) > 1:
                raise self.table.error(
                    None, f"{found[0]!r} and {found[1]!r} could both be {name!r}"
                )
            if found:
                return next(at for at, heading in free.items() if heading == found[0])
        return None

    def _give(self, holds: str, at: int | None) -> None:
        if at is not None and not self.holding(holds):
            self.meanings[at] = Meaning(holds)

    def _find_entry(self) -> None:
        for at in self._free():
            said = set(words(self.headings[at]))
            if said & known.ENTRY and "date" not in said and self.numbers(at):
                self._give(ENTRY, at)
                self._give(LIFE, self._named(known.EXIT))

    def _find_pair(self) -> None:
        """Two columns of times: the ends of an interval, or of a unit's time on test."""
        if self.guess.options.time_column or self.holding(LIFE):
            return
        dates = [at for at in self._free() if any(map(is_moment, self.table.cells(at)[:20]))]
        for first, last in _PARTNERS.items():
            if (self.holding(first) and first != ENTRY) or self.holding(last):
                self._give(last, self._named(known.UPPER) if not dates else dates[-1])
                self._give(first, self._named(known.LOWER) if not dates else dates[0])
                return
        lower, upper = self._named(known.LOWER), self._named(known.UPPER)
        if upper is not None and self.holding(ENTRY):
            self._give(LIFE, upper)
        elif len(dates) == 2 and not self._timed(but=dates):
            self._give(START, dates[0])
            self._give(END, dates[1])
        elif lower is not None and upper is not None and len(dates) < 2:
            self._interval_or_clock(lower, upper)

    def _interval_or_clock(self, lower: int, upper: int) -> None:
        table = self.table
        for at in self._timed(but=(lower, upper)):
            if self._is_difference(at, lower, upper):
                self._give(LIFE, at)
                self.meanings |= dict.fromkeys((lower, upper), Meaning(IGNORED))
                return
        self._give(LAST_GOOD, lower)
        self._give(FOUND_FAILED, upper)
        said = set(words(f"{self.headings[lower]} {self.headings[upper]}"))
        has_open_ends = min(len(self.numbers(lower)), len(self.numbers(upper))) < len(table)
        is_counted = self._named(known.COUNT) is not None and not self._is_running(
            self._named(known.COUNT)
        )
        if "start" in words(self.headings[lower]) and not (
            "interval" in said or has_open_ends or is_counted
        ):
            self.ask(
                lower,
                f"{table.label(lower)!r} and {table.label(upper)!r} can be read in three ways.",
                (
                    (lower, "Each unit's life is the time between them", START),
                    (lower, "Each unit failed at some age between them", LAST_GOOD),
                    (lower, "Each unit was that old when the test began", ENTRY),
                ),
            )

    def _is_difference(self, at: int, lower: int, upper: int) -> bool:
        life, start, end = (np.array(self.numbers(each)) for each in (at, lower, upper))
        is_whole = life.size == start.size == end.size == len(self.table)
        return is_whole and bool(np.allclose(life, end - start, rtol=0.01, atol=0))

    def _find_lists(self) -> None:
        """The times of the failures in one column, and those of the survivors in another."""
        if self.guess.options.time_column or self.holding(LIFE, FOUND_FAILED, END):
            return
        failed = [at for at in self._free() if "fail" in key(self.headings[at])]
        spared = [
            at for at in self._free() if known.SPARED.search(" ".join(words(self.headings[at])))
        ]
        if len(failed) != 1 or len(spared) != 1 or failed == spared:
            return
        cells = {code_of(text) for text in self.texts(spared[0])} - {"", "0", "1"}
        is_timed = any(cell[0].isdigit() and float(cell[0]) + len(cell) > 3 for cell in cells)
        if is_timed and not self._timed(but=(*failed, *spared)):
            self._give(FAILURE_TIMES, failed[0])
            self._give(SURVIVOR_TIMES, spared[0])

    def _find_life(self) -> None:
        if wanted := self.guess.options.time_column:
            at = self.table.index(wanted)
            self._give(LIFE, at)
            if multiplier_in(self.table.names[at])[0] == 1:
                self.settled.add(at)
        if self.holding(LIFE, FOUND_FAILED, END, FAILURE_TIMES):
            return
        self._give(LIFE, self._named((*known.LIFE, "aging", "age")))
        timed = [] if self.holding(LIFE) else self._timed()
        if len(timed) > 1:
            both = f"{self.table.label(timed[0])!r} and {self.table.label(timed[1])!r}"
            choices = ((at, f"It is {self.table.label(at)!r}", LIFE) for at in timed[:6])
            self.ask(
                timed[0], f"{both} could both be the time. Choose with --time-column.", choices
            )
        self._give(LIFE, next(iter(timed), None))

    def _timed(self, but: Iterable[int] = ()) -> list[int]:
        free = [at for at in self._free() if at not in but and not self.is_wanted(at)]
        return [at for at in free if known.is_time(self.headings[at]) and self.holds_numbers(at)]

    def _find_tallies(self) -> None:
        """At each read-out, the units that have failed, and those on test, left or taken off."""
        found = {}
        for holds, spellings in known.TALLIES.items():
            own = (
                at
                for at in self._free()
                if set() < set(words(self.headings[at])) - known.PLAIN <= spellings
            )
            found[holds] = next((at for at in own if self.holds_numbers(at)), None)
        found = {holds: at for holds, at in found.items() if at is not None}
        if not self.holding(FAILURES):
            if FAILURES not in found or not self.holding(LIFE):
                return
            counts = [found[each] for each in (FAILURES, SURVIVORS, REMOVED) if each in found]
            totals = [
                sum(to_float(self.table.cell(row, at)) or 0 for at in counts if at is not None)
                for row in range(len(self.table))
            ]
            if ON_TEST not in found and max(totals, default=0) <= 1:
                return  # each row is a unit, with a 1 or a 0
        for holds, at in found.items():
            self._give(holds, at)
        for at in set(self.holding(FAILURES)) - self.settled:
            said = set(words(self.headings[at]))
            form = (
                "cumulative" if said & {"cumulative", "cum", "total"} else "new" * ("new" in said)
            )
            self.meanings[at] = Meaning(FAILURES, form)
        if not self.holding(ON_TEST, SURVIVORS, REMOVED):
            self._give(ON_TEST, self._named(known.COUNT))

    def _find_status(self) -> None:
        """By its name, or else the column that holds nothing but words such as F and S."""
        if self.holding(*OUTCOMES, FAILURES):
            return
        legends = [at for at in self._free() if legend_in(self.table.names[at])[0]]
        at = next(iter(legends), None)
        if at is None:
            at = self._named((*known.FAILED, *known.SURVIVED, *known.STATUS))
        if at is None:
            at = next((at for at in self._free() if self._holds_outcomes(at)), None)
        if at is not None:
            self.meanings[at] = Meaning(self._way_of_status(at))

    def _holds_outcomes(self, at: int) -> bool:
        texts = set(self.texts(at))
        outcomes = {self.guess.marks.get(text) or outcome_in(text) for text in texts}
        if not self.headings[at] or not outcomes <= {FAILED, SURVIVED} or self.is_wanted(at):
            return False
        is_named = known.STATUS_WORDS.intersection(words(self.headings[at]))
        return bool(len(outcomes) > 1 or is_named or max(map(len, texts), default=0) > 3)

    def _way_of_status(self, at: int) -> str:
        """Whether a 1 is a failure, a survivor, or a code that must be explained."""
        legend = legend_in(self.table.names[at])[0]
        for code, outcome in legend.items():
            self.guess.marks.setdefault(code, outcome)
        codes = set(map(code_of, self.texts(at)))
        name = key(split_header(self.headings[at])[0])
        if any(code_of(mark) in YES | NO for mark in self.guess.marks):
            self._explain_the_other(codes)
            return STATUS
        if name in map(key, known.SURVIVED):
            return SURVIVED
        if name in map(key, known.FAILED):
            return FAILED
        # Programs disagree on what a 1 under `censor` means.
        if name.startswith("censor") or "" in codes or not codes & (YES | NO):
            return STATUS
        self.table.note(f"a 1 or a yes under {self.table.names[at]!r} was read as a failure.")
        return FAILED

    def _explain_the_other(self, codes: set[str]) -> None:
        """Of 0 and 1, a legend need name only one."""
        marks = self.guess.marks
        opposite = {FAILED: SURVIVED, SURVIVED: FAILED}
        for told, other in (("0", "1"), ("1", "0")):
            if codes <= {"0", "1"} and marks.get(told) in opposite:
                marks.setdefault(other, opposite[marks[told]])

    def _find_count(self) -> None:
        if self.holding(COUNT, FAILURES):
            return
        counting = [at for at in self._free() if known.counts_units(self.headings[at])]
        for at in (at for at in counting if not self.is_wanted(at) and self.numbers(at)):
            is_plain = key(self.headings[at]) in known.MAY_BE_NO_COUNT
            if is_plain and self._is_running(at) and len(self.table) >= _FEWEST_RUNNING:
                self.table.note(f"{self.table.names[at]!r} was read as a running number.")
                self.meanings[at] = Meaning(IGNORED if self.holding(NAME) else OTHER)
                self.settled.add(at)
            else:
                self._give(COUNT, at)
                if self.holding(COUNT) == [at] and self._may_be_no_count(at, is_plain):
                    choices = (
                        (at, "It is the number of units in the row", COUNT),
                        (at, "Each row is one unit", IGNORED),
                    )
                    self.ask(
                        at, f"column {self.table.names[at]!r} may or may not count units.", choices
                    )

    def _is_running(self, at: int | None) -> bool:
        """1, 2, 3 and so on, also in another order or starting over for each group."""
        numbers = [] if at is None else self.numbers(at)
        if len(numbers) < max(2, len(self.table)):
            return False
        is_shuffled = all(after - before == 1 for before, after in pairwise(sorted(numbers)))
        steps = [after - before == 1 for before, after in pairwise(numbers)]
        restarts = {after for before, after in pairwise(numbers) if after - before != 1}
        return is_shuffled or (sum(steps) >= max(3, 0.6 * len(steps)) and restarts <= {numbers[0]})

    def _may_be_no_count(self, at: int, is_plain: bool) -> bool:
        """Serial numbers are all different, and a test frequency is the same or has few values."""
        numbers = self.numbers(at)
        if key(self.headings[at]).startswith("freq") and set(numbers) <= {
            50,
            60,
            100,
            120,
            1e3,
            1e4,
            1e5,
        }:
            return True
        is_distinct = len(set(numbers)) == len(numbers)
        if self._is_running(at):
            return len(numbers) >= (3 if is_plain else 5)
        is_ordered = numbers == sorted(numbers)
        return (
            is_plain
            and is_distinct
            and len(numbers) >= _FEWEST_RUNNING
            and (is_ordered or min(numbers) > 1)
        )

    def _find_name(self) -> None:
        for at in self._free():
            texts = set(self.texts(at)) - {""}
            if (
                key(self.headings[at]).startswith("unit")
                and texts
                and all(len(t) > 1 or t in "hd" for t in texts)
                and all(map(hours_in, texts))
            ):
                self._give(UNIT_SYMBOL, at)
        self._give(NAME, self._named(known.NAME))
        ranked = [at for at in self._free() if unit_rank(self.headings[at]) > 2]
        self._give(NAME, next((at for at in ranked if len(set(self.texts(at))) > 1), None))

    def _beside(self, at: int) -> Meaning:
        if all(map(is_missing, self.table.cells(at))):
            return Meaning(OTHER)
        meaning = circumstance_in(self.table, at)
        if meaning.holds == MEASURING_TEMPERATURE:
            return replace(meaning, holds="temperature")
        return replace(meaning, holds="stress") if meaning.holds == TEST_FREQUENCY else meaning
