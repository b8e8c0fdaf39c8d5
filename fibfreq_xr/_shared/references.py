"""What a reference is, and those of the core's methods."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Reference:
    """A work that users of a method should cite. Leave out what you don't know.

    Parameters
    ----------
    authors
        Each as "Family, Initials". A last one of "others" stands for "et al.".
    note
        Anything else, such as a description of a work whose title is not known.

    Examples
    --------
    >>> from fibfreq_xr.plugin import Reference
    >>> authors = ("Ng, J", "Goldberger, JJ")
    >>> print(Reference(authors, 2007, journal="J. Cardiovasc. Electrophysiol."))
    Ng J, Goldberger JJ (2007). J. Cardiovasc. Electrophysiol.
    """

    authors: tuple[str, ...] = ()
    year: int | None = None
    title: str = ""
    journal: str = ""
    volume: str = ""
    pages: str = ""
    doi: str = ""
    note: str = ""

    def __str__(self) -> str:
        who = ", ".join(author.replace(",", "") for author in self.authors)
        who = who.replace(", others", " et al.")
        when = f"({self.year})" if self.year else ""
        where = f"{self.journal} {':'.join(filter(None, (self.volume, self.pages)))}"
        parts = (part.strip() for part in (f"{who} {when}", self.title, where, self.note))
        text = " ".join(
            part if part.endswith((".", ".]")) else f"{part}." for part in parts if part
        )
        return f"{text} doi:{self.doi}" if self.doi else text


def incomplete(what: str) -> Reference:
    return Reference(note=f"{what} [Incomplete: look it up before you cite it.]")


DIAZ_MAUE = Reference(
    ("Diaz-Maue, L", "Witt, A", "Elshareif, L", "Nobach, H"),
    2026,
    "Unraveling cardiac arrhythmia frequency: comparative analysis using time and frequency domain "
    "algorithms",
    journal="Front. Signal Process.",
    volume="5",
    pages="1707422",
    doi="10.3389/frsip.2025.1707422",
)
BRUEGGEMANN = Reference(
    ("Brüggemann, T", "Dahlke, D", "Chebbo, A", "Neumann, I"),
    2016,
    "Tachycardia detection in modern implantable cardioverter-defibrillators",
    journal="Herzschrittmacherther. Elektrophysiol.",
    volume="27",
    pages="171–185",
    doi="10.1007/s00399-016-0449-z",
)
# Two plugins follow this paper, and neither may import the other.
PHASE_BREAKS = incomplete(
    "A study of phase breaks in body-surface maps of atrial fibrillation, whose corresponding "
    "author is Aline Cabasson."
)
