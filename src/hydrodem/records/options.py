"""What the table reader would otherwise guess."""

from dataclasses import dataclass

from hydrodem.errors import InputError, check_choice


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    stamps: str | None = None  # whether a stamp marks the "end" of its period, or its "start"

    def __post_init__(self) -> None:
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise InputError(f"separator must be one character, not {self.separator!r}.")
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if self.stamps is not None:
            check_choice("stamps", self.stamps, ("end", "start"))
