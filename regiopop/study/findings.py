"""Problems and notes, gathered so that the user hears of them all at once."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from regiopop.errors import InputError


class StudyError(InputError):
    """One or more problems of a study."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n  - ".join([f"The study has {len(self.problems)} problems:", *self.problems])


@dataclass(frozen=True)
class Findings:
    """Problems stop a study. Notes say what was left out, and readings what was guessed."""

    subject: str = ""
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    readings: list[str] = field(default_factory=list)

    def about(self, subject: object) -> "Findings":
        """Go on gathering in the same lists, about another file."""
        return replace(self, subject=str(subject))

    def problem(self, text: str) -> None:
        """Record what must be mended."""
        self.problems.append(f"{self.subject}: {text}")

    def note(self, text: str) -> None:
        """Record what the user should know. Notes are stored, so they name no folder."""
        name = self.subject.replace("\\", "/").rpartition("/")[2]
        self.notes.append(f"{name}: {text}")

    def reading(self, text: str) -> None:
        """Record how a file was read, such as which column named the regions."""
        self.readings.append(f"{self.subject}: {text}")

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Record a refusal in place of raising it."""
        try:
            yield
        except StudyError as error:
            self.problems.extend(error.problems)
        except InputError as error:
            self.problems.append(str(error))

    def raise_problems(self) -> None:
        """Refuse the study if anything must be mended."""
        if self.problems:
            raise StudyError(*dict.fromkeys(self.problems))


def year_spans(years: Iterable[int]) -> str:
    """Write years in short.

    >>> year_spans([1996, 1998, 1999, 2000])
    '1996, 1998-2000'
    """
    known = sorted({int(year) for year in years})
    firsts = [year for year in known if year - 1 not in known]
    lasts = [year for year in known if year + 1 not in known]
    return ", ".join(f"{a}-{b}" if a < b else str(a) for a, b in zip(firsts, lasts, strict=True))
