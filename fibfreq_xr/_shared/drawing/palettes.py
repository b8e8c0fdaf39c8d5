"""The colours of every figure."""

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"
PURPLE, ORANGE, SKY_BLUE, BLACK = "#CC79A7", "#E69F00", "#56B4E9", "#000000"
YELLOW = "#F0E442"  # too pale for a line, so it only shades
HUES = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY_BLUE)
COLOURS = (*HUES, BLACK)
MARKERS = "os^vDP*X"  # they tell series apart in print without colour

INK = "#333333"  # signals and outlines
MUTED = "#999999"  # series too many to have a colour each
FAINT = "#BBBBBB"  # guides, and places with no value
MAP_COLOURS = "viridis"  # matplotlib's name; its lightness rises evenly with the value


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)]
