"""The wanted columns of a table, read in one pass and cleared of summary rows."""

import bisect
import re

import numpy as np

from heavyq._types import Array
from heavyq_validation.cli.reading import choice, gaps
from heavyq_validation.cli.reading.body import Body
from heavyq_validation.cli.reading.cells import TIMES, cell_at, folded
from heavyq_validation.cli.reading.columns import Column, FlagColumn
from heavyq_validation.cli.reading.dates import DAY, moment
from heavyq_validation.cli.reading.number_column import NumberColumn
from heavyq_validation.cli.reading.options import Form
from heavyq_validation.cli.reading.periods import from_year_months
from heavyq_validation.cli.reading.remarks import Remarks, counted, quoted
from heavyq_validation.cli.reading.subtotals import find_subtotals
from heavyq_validation.cli.reading.table import Table
from heavyq_validation.cli.reading.time_columns import DateColumn, TickColumn
from heavyq_validation.cli.reading.totals import find_totals, rows_under_total


class Measurements:
    """Arrays by role: "column" (the sample), and "censored", "weights" and "dates" if asked for."""

    def __init__(
        self,
        table: Table,
        asked: dict[str, str | int],
        timestamps: bool,
        form: Form,
        remarks: Remarks,
    ) -> None:
        self.layout, self.form, self.remarks = table.layout, form, remarks
        self.columns = {
            role: self._column(role, index, timestamps)
            for role, index in self._positions(asked, timestamps).items()
        }
        self._body = Body(table, list(self.columns.values()), remarks)
        self.arrays = {role: column.finish(remarks) for role, column in self.columns.items()}
        self._dropped = [] if timestamps else self._totals()
        self._body.refuse_faults(forgiven=self._dropped)
        if self._dropped:
            self.arrays = {r: np.delete(a, self._dropped, axis=0) for r, a in self.arrays.items()}

    def line(self, position: int) -> int:
        """The file's line for a position in the arrays."""
        kept_before = [dropped - rank for rank, dropped in enumerate(self._dropped)]
        return self._body.line(position + bisect.bisect_right(kept_before, position))

    def refuse(self, role: str, wrong: Array, cause: str) -> None:
        """Raise an error for the first value that is `wrong`, if any is."""
        if count := np.count_nonzero(wrong):
            position = int(np.argmax(wrong))
            more = f" ({count:,} values are)" if count > 1 else ""
            cause, _, advice = cause.partition(". ")
            raise ValueError(
                f"line {self.line(position)}: {self.arrays[role][position]:.12g} in "
                f"{self.columns[role].label} is {cause}{more}. {advice}"
            )

    def times(self, role: str) -> tuple[Array, str | None, str | None]:
        """A column's times, the unit they are in, and the unit that the user is to see."""
        column, times = self.columns[role], self.arrays.pop(role)
        if isinstance(column, DateColumn):
            clock: str | None = "seconds"
            only_dates = column.has_date and not (np.any(times[:, 0] % DAY) or np.any(times[:, 1]))
            usual = "days" if only_dates else "seconds"
            if not column.has_date:
                gaps.past_midnight(times, self.remarks)
            elif not (only_dates or column.has_zone):
                self.remarks.notes.append("The times name no zone: summer time is not allowed for.")
        elif (months := self._as_months(role, times)) is not None:
            self.remarks.notes.append("Read the dates as a year and a month (see --clock-unit).")
            times, clock, usual = months, "seconds", "days"
        else:
            name = folded(cell_at(self.layout.names, column.indices[0]))
            are_dates = role == "dates" or bool(re.search(r"(?<![a-z])(date|datum|year)", name))
            clock = gaps.unit_of_numbers(times, are_dates, self.form, self.remarks)
            usual = clock if clock in ("days", "years") and not np.any(times[:, 1]) else "seconds"
        return times, clock, self.form.time_unit or (usual if clock else None)

    def _as_months(self, role: str, times: Array) -> Array | None:
        return from_year_months(times) if role == "dates" and not self.form.clock_unit else None

    def _positions(self, asked: dict[str, str | int], timestamps: bool) -> dict[str, int]:
        named = {r: choice.named_column(self.layout, name, f"--{r}") for r, name in asked.items()}
        if len(set(named.values())) < len(named):
            raise ValueError(f"{' and '.join(f'--{role}' for role in named)} must differ")
        if "column" in named:
            return {"column": named.pop("column")} | named
        if timestamps:
            return {"column": choice.time_column(self.layout, self.remarks)}
        return {"column": choice.value_column(self.layout, named.values(), self.remarks)} | named

    def _column(self, role: str, index: int, timestamps: bool) -> Column:
        if role == "censored":
            return FlagColumn(index, self.layout.label(index))
        if role != "dates" and not timestamps:
            return NumberColumn(index, self.layout, self.form.decimal)
        # 20240131 is a date, unless some numbers of the column cannot be.
        compact = [
            bool(moment(cell)) for cell in self.layout.column(index) if cell.strip().isdigit()
        ]
        if self.layout.kind(index) in TIMES or (
            compact and all(compact) and not self.form.clock_unit
        ):
            indices = choice.with_clock(self.layout, index)
            self._doubt_fraction(indices[-1])
            return DateColumn(indices, self.layout, self.form.date_order)
        return TickColumn(index, self.layout, self.form.decimal)

    def _doubt_fraction(self, index: int) -> None:
        """In 10:00:10,023,INFO the same comma parts the cells and marks the milliseconds."""
        layout = self.layout
        pairs = [",".join(row.cells[index : index + 2]) for row in layout.data]
        cut = [pair for pair in pairs if re.search(r":\d\d:\d\d,(\d{3}){1,3}(?![\d.])", pair)]
        padded = [pair for pair in cut if ",0" in pair]
        if layout.delimiter == "," and padded and len(cut) > 0.9 * len(pairs):
            self.remarks.warnings.append(
                f"In {quoted(padded[0])} the digits after the comma were taken for another "
                "column. If they are parts of a second, write that comma as a point."
            )

    def _totals(self) -> list[int]:
        body, values = self._body, self.arrays["column"]
        totals, doubtful = find_totals(values, body.labels)
        if (counts := self.arrays.get("weights")) is not None:
            with np.errstate(over="ignore", invalid="ignore"):
                amounts = values * np.append(counts[:-1], 1)
            totals = sorted({*totals, *find_totals(amounts, {})[0][-1:]} & {*totals, body.size - 1})
        if totals and not body.labels and body.size < 10:
            self.remarks.warnings.append(
                f"Line {body.line(totals[0])} was skipped as a total, since it is the sum of the "
                "others. Among so few values that may be chance: if so, move it up or down a line."
            )
        under = self._under_total(totals)
        subtotals, likely = find_subtotals(values, sorted([*totals, *under]))
        if subtotals:  # without them, a grand total may add up at last
            rest = np.delete(np.arange(body.size), [*totals, *under, *subtotals])
            totals = sorted([*totals, *subtotals, *rest[find_totals(values[rest], {})[0]].tolist()])
        for position in totals:
            self.remarks.skip("totals row", body.line(position))
        dropped = {*totals, *under}
        self._doubt([p for p in doubtful if p not in dropped], set(likely) - dropped)
        return sorted(dropped)

    def _under_total(self, totals: list[int]) -> list[int]:
        body = self._body
        under = rows_under_total(self.arrays["column"], totals, body.labels)
        under = sorted({*under, *(body.under_total or ())} - set(totals))
        for position in under:
            self.remarks.skip("summary row", body.line(position))
        if under:
            self.remarks.warnings.append(
                f"Skipped {counted(len(under), 'row')} below the total, from line "
                f"{body.line(under[0])}, as a summary. Move any that is a value above the total."
            )
        return under

    def _doubt(self, labelled: list[int], adding_up: set[int]) -> None:
        body = self._body
        for position in [p for p in labelled if p not in adding_up][:5]:
            self.remarks.warnings.append(
                f"Line {body.line(position)} is labelled {quoted(body.labels[position])} but is "
                "not the sum of the rows above, so it was read as a value. Remove it if it is none."
            )
        if adding_up:
            lines = ", ".join(str(body.line(position)) for position in sorted(adding_up)[:5])
            self.remarks.warnings.append(
                f"Line{'s' * (len(adding_up) > 1)} {lines}{', ...' * (len(adding_up) > 5)}: the "
                "value is the sum of the rows next to it. That may be chance, so it was read. "
                "Remove it if it is a subtotal."
            )
