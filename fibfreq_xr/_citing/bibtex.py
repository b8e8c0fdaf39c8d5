"""References as the entries of a .bib file."""

import re
import unicodedata
from collections.abc import Sequence

from .._shared.references import Reference

_TEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "–": "--",
}
_MOST_INITIALS = 4  # more capitals in a row are a name, and no initials


def as_bibtex(references: Sequence[Reference]) -> str:
    entries: dict[str, str] = {}
    for reference in references:
        key = _key(reference)
        while key in entries:
            key += "a"
        fields = {
            "author": " and ".join(map(_author, reference.authors)),
            "doi": reference.doi,
            "year": str(reference.year or ""),
            "title": _with_capitals_kept(_escaped(reference.title)),
            "journal": _escaped(reference.journal),
            "volume": _escaped(reference.volume),
            "pages": _escaped(reference.pages),
            "note": _escaped(reference.note),
        }
        lines = "".join(f",\n  {name} = {{{text}}}" for name, text in fields.items() if text)
        kind = "article" if reference.journal else "misc"
        entries[key] = f"@{kind}{{{key}{lines}\n}}\n"
    return "\n".join(entries.values())


def _key(reference: Reference) -> str:
    if reference.authors:
        words = reference.authors[0].partition(",")[0]
    else:
        words = reference.title or reference.note
    letters = unicodedata.normalize("NFKD", words).encode("ascii", "ignore").decode()
    return re.sub(r"\W", "", letters.removeprefix("The ")).lower()[:20] + str(reference.year or "")


def _author(author: str) -> str:
    if author == "others":
        return author
    family, comma, given = _escaped(author).partition(",")
    if not comma:  # one whole name, and not a first name and a last
        return f"{{{family}}}"
    given = given.strip()
    # To BibTeX, "GW" is one first name, which most styles shorten to G.
    if given.isalpha() and given.isupper() and len(given) <= _MOST_INITIALS:
        given = " ".join(f"{initial}." for initial in given)
    return f"{family}, {given}"


def _with_capitals_kept(title: str) -> str:
    """Brace each word that has a capital after the title's first letter, or styles lower it."""

    def braced(word: re.Match[str]) -> str:
        letters = word[0][1:] if word.start() == 0 else word[0]
        return word[0] if letters == letters.lower() else f"{{{word[0]}}}"

    return re.sub(r"[^\W_]+", braced, title)


def _escaped(text: object) -> str:
    return "".join(_TEX.get(char, char) for char in str(text))
