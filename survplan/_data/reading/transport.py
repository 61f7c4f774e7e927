"""What pyreadstat does not report about a SAS transport file: where its rows end, and its special missing values.

The file is a run of 80-byte records. After the headers, the rows of a data set follow one another at a fixed width,
and blanks fill the last record. Version 8 states the number of rows in the last header; version 5 does not.
"""

import math
import re
from pathlib import Path

_RECORD = 80
_ROWS_HEADER = re.compile(rb"HEADER RECORD\*{7}OBS(?:V8|  )   HEADER RECORD!{7}(?P<count>.{15}).{17}", re.DOTALL)
_DATA_SET_HEADER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD!{7}")
_SPECIAL_MISSING = re.compile(rb"([A-Z_])\0+")  # its letter, where a number has its exponent, and then zeros


class Transport:
    """The rows of the first data set in a transport file. ``widths`` has every column's bytes, in order."""

    def __init__(self, path: Path, widths: dict[str, int]) -> None:
        content = path.read_bytes()
        header = _ROWS_HEADER.search(content)
        if header is None:
            raise ValueError("source is a SAS transport file that ends before its rows: copy or export it again")
        following = _DATA_SET_HEADER.search(content, header.end())
        count = header["count"].strip()
        self.data = content[header.end() : following.start() if following else None]
        self.widths, self.row_width = widths, sum(widths.values())
        self.stated_rows = int(count) if count.isdigit() else 0  # 0 if the file does not say
        self.more_data_sets = following is not None
        # The rows to read, or 0 for all. Without a limit, pyreadstat takes later data sets for more rows.
        self.row_limit = math.ceil(len(self.data.rstrip(b" ")) / self.row_width) if following else 0

    def doubts(self) -> list[str]:
        if self.more_data_sets:
            return ["source holds several SAS data sets, and only the first was read: export the one you want alone"]
        if sign := self._sign_of_truncation():
            return [
                f"source seems to be a truncated SAS transport file: {sign}. Only its whole rows were read, so "
                "patients may be missing. Copy or export the file again"
            ]
        return []

    def _sign_of_truncation(self) -> str | None:
        """Without a stated count, a cut leaves no sign if it falls at the end of both a row and a record."""
        whole_rows, rest = divmod(len(self.data), self.row_width)
        if self.stated_rows:
            is_short = whole_rows < self.stated_rows
            return f"it has {whole_rows:,} of the {self.stated_rows:,} rows that it states" if is_short else None
        if rest >= _RECORD or self.data[len(self.data) - rest :].strip(b" "):
            return "it ends in the middle of a row"
        if len(self.data) % _RECORD:
            return f"it ends in the middle of one of its {_RECORD}-byte records"
        return None

    def missing_letter(self, name: str, row: int) -> str | None:
        """The letter of the special missing value, such as .L, in a numeric cell. Rows count from 0."""
        before = list(self.widths.values())[: list(self.widths).index(name)]
        start = row * self.row_width + sum(before)
        special = _SPECIAL_MISSING.fullmatch(self.data, start, start + self.widths[name])
        return special[1].decode() if special else None
