"""From lines of text to rows of cells."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from heavyq_validation.cli.reading.cells import SPREADSHEET_ERROR, Cells
from heavyq_validation.cli.reading.remarks import Remarks

NONE, SPACE, WIDE_SPACE = "", " ", "  "
COMMENT_MARKS = ("#", "//", "% ")
_TOKENS = {
    SPACE: re.compile(r'"([^"]*)"(?!\S)|(\[[^][]*\](?!\S)|[^ \t]+)'),
    WIDE_SPACE: re.compile(r'"([^"]*)"(?!\S)|([^ \t]+(?: [^ \t]+)*)'),
}
_RULE = re.compile(r"```\w*|[-=_*~+|: \t]*[-=_*~]{3}[-=_*~+|: \t]*+|sep=.")
_HEADER = re.compile(r"#[,;]\w")  # a first column called #
_END_COMMENT = re.compile(r"[ \t]#(?: .*)?$")


class Row(NamedTuple):
    line: int
    cells: Cells


class Block(NamedTuple):
    """Some thousands of rows, with the line on which each begins."""

    lines: Sequence[int]
    rows: list[Cells]


@dataclass
class Splitter:
    """Splits a file's lines, and keeps count of those that are not rows."""

    delimiter: str
    comment_marks: tuple[str, ...]
    remarks: Remarks
    line: int = 0
    # The first comments: one may be the header, or a row whose first cell starts with a mark.
    comments: list[Row] = field(default_factory=list)

    def blocks(self, line_blocks: Iterable[list[str]], skip_rows: int) -> Iterator[Block]:
        source = iter(line_blocks)
        for lines in source:
            if (ignored := min(skip_rows - self.line, len(lines))) > 0:
                self.line += ignored
                lines = lines[ignored:]
            if self._is_simple(lines):
                self.line += len(lines)
                yield Block(range(self.line - len(lines) + 1, self.line + 1), self._split(lines))
            elif rows := list(self._rows(lines[::-1], source)):
                yield Block([row.line for row in rows], [row.cells for row in rows])

    def _is_simple(self, lines: list[str]) -> bool:
        text = "\n".join(lines)
        marks = ('"', "#", "```", "---", "===", "___", "***", "~~~", "sep=", *self.comment_marks)
        if self.delimiter == WIDE_SPACE or any(mark in text for mark in marks) or not lines:
            return False
        # str.split would also split at the no-break spaces inside numbers.
        return self.delimiter != SPACE or (text.isascii() and "[" not in text)

    def _split(self, lines: list[str]) -> list[Cells]:
        if self.delimiter == SPACE:
            return [line.split() for line in lines]
        return [line.split(self.delimiter or "\n") for line in lines]

    def _rows(self, stack: list[str], source: Iterator[list[str]]) -> Iterator[Row]:
        def following() -> Iterator[str]:
            while True:
                if not stack:
                    stack.extend(next(source, [])[::-1])
                if not stack:
                    return
                self.line += 1
                yield stack.pop() + "\n"

        while stack:
            text = stack.pop()
            self.line = line = self.line + 1
            if is_comment(text, self.comment_marks):
                self.remarks.skip("comment", line)
                if len(self.comments) < 1000:
                    self.comments.append(Row(line, split(text.lstrip(), self.delimiter)))
            elif is_rule(text):
                self.remarks.skip("ruled line", line)
            elif text.count('"') % 2 and self.delimiter not in _TOKENS:
                yield Row(line, self._spanning(text, following()))
            else:
                yield Row(line, split(text, self.delimiter))

    def _spanning(self, text: str, following: Iterator[str]) -> Cells:
        """A row with an odd quote, which may open a cell that goes on over the next lines."""
        first = self.line
        lines = itertools.chain([text + "\n"], following)
        try:
            cells = next(_reader(lines, self.delimiter, strict=True))
        except csv.Error:
            raise ValueError(f"line {first}: a quotation mark is opened and never closed") from None
        for line in range(first + 1, self.line + 1):
            self.remarks.skip("continued line", line)
        return cells


def is_comment(text: str, marks: tuple[str, ...]) -> bool:
    text = text.lstrip(" ")
    return text.startswith(marks) and not (SPREADSHEET_ERROR.match(text) or _HEADER.match(text))


def is_rule(text: str) -> bool:
    """Whether a line is decoration: dashes, a code fence, or Excel's `sep=;`."""
    return len(text) < 1000 and bool(_RULE.fullmatch(text.strip(" ")))


def split(text: str, delimiter: str) -> Cells:
    """The cells of one line."""
    if "#" in text and not delimiter.strip(" "):
        text = _END_COMMENT.sub("", text)
    if delimiter in _TOKENS:
        return [in_quotes or bare for in_quotes, bare in _TOKENS[delimiter].findall(text)]
    if '"' not in text or text == '""':  # the second is a missing value, not a blank line
        return text.split(delimiter or "\n")
    try:
        return next(_reader([text], delimiter, strict=False))
    except csv.Error:
        return [text]


def _reader(lines: Iterable[str], delimiter: str, strict: bool) -> Iterator[Cells]:
    return csv.reader(lines, delimiter=delimiter or "\x1f", skipinitialspace=True, strict=strict)
