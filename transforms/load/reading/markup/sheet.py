"""One sheet's markup, the same for every kind of workbook."""

from dataclasses import dataclass, field

from .styles import NumberFormat, number_format

ERROR, NOT_AVAILABLE, UNCALCULATED = "#ERROR!", "#N/A", "#UNCALCULATED!"
_NOT_AVAILABLE_CODE = 0x2A


@dataclass
class Markup:
    """Rows and columns count from 0. `height` and `width` reach to the last filled cell.

    `valueless` labels the cells that the library gives as empty although they are not.
    `merged` has the column and the rows of each cell that spans several rows.
    """

    height: int = 0
    width: int = 0
    valueless: dict[tuple[int, int], str] = field(default_factory=dict)
    formats: list[tuple[int, int, NumberFormat]] = field(default_factory=list)
    merged: list[tuple[int, range]] = field(default_factory=list)

    def add(self, row: int, column: int, code: str = "", error: str = "") -> None:
        """Record a filled cell, with the code of its number format or the label of its error."""
        self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
        if error:
            self.valueless[row, column] = error
        elif code and (telling := number_format(code)):
            self.formats.append((row, column, telling))


def error_label(code: int) -> str:
    """The label for an error's number in Excel's binary formats."""
    return NOT_AVAILABLE if code == _NOT_AVAILABLE_CODE else ERROR
