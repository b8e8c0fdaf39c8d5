"""Users' text in a figure."""


def plain(text: object) -> str:
    """Keep matplotlib from reading a user's $ as mathematics."""
    return str(text).replace("$", r"\$")


def axis_label(name: object, units: object) -> str:
    return plain(name if units in ("1", "", None) else f"{name} ({units})")
