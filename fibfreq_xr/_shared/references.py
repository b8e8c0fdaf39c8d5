"""What a reference is, and those of the core's methods and the public data."""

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


def incomplete(what: str, authors: tuple[str, ...] = (), year: int | None = None) -> Reference:
    return Reference(authors, year, note=f"{what} [Incomplete: look it up before you cite it.]")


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
PHYSIONET = incomplete("PhysioNet, physionet.org.", ("Goldberger", "others"), 2000)

# By the name of each on PhysioNet: its title, and the authors and year that it asks users to cite.
_DATABASES: dict[str, tuple[str, tuple[str, ...], int | None]] = {
    "vfdb": ("MIT-BIH Malignant Ventricular Ectopy Database", ("Greenwald",), 1986),
    "mitdb": ("MIT-BIH Arrhythmia Database", ("Moody", "Mark"), 2001),
    "cudb": ("Creighton Ventricular Tachyarrhythmia Database", ("Nolle", "others"), 1986),
    "iafdb": ("Intracardiac Atrial Fibrillation Database", (), None),
    "aftdb": ("AF Termination Challenge Database", ("Moody",), 2004),
    "ludb": ("Lobachevsky University ECG Database", ("Kalyakulina", "others"), 2020),
    "ecg-arrhythmia": ("Chapman-Shaoxing 12-lead ECG Database", ("Zheng", "others"), 2020),
    "challenge-2015": ("PhysioNet Challenge 2015 on false alarms", ("Clifford", "others"), 2015),
    "nstdb": ("MIT-BIH Noise Stress Test Database", ("Moody", "Muldrow", "Mark"), 1984),
}
DATABASE_NAMES = frozenset(_DATABASES)
# By a recording's `source`.
_OTHER_DATA = {
    "Diaz-Maue et al. 2026": ("mouse ECGs of the FibFreq R package", DIAZ_MAUE),
    "PFEIFER, SCI Institute": (
        "sample electrograms of PFEIFER",
        incomplete("PFEIFER, of the SCI Institute, University of Utah."),
    ),
}


def data_references(source: str) -> tuple[str, tuple[Reference, ...]]:
    """Return what public data a recording's `source` names, if any, and its references."""
    if source in _OTHER_DATA:
        return _OTHER_DATA[source][0], _OTHER_DATA[source][1:]
    if not source.startswith("PhysioNet "):
        return "", ()
    name = source.removeprefix("PhysioNet ").partition("/")[0]
    title, authors, year = _DATABASES.get(name, (f"database {name}", (), None))
    own = incomplete(f"The {title}, physionet.org/content/{name}.", authors, year)
    return f"{title} on PhysioNet", (own, PHYSIONET)
