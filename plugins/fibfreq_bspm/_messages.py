"""What this plugin's messages share."""

from fibfreq_xr.plugin import FibfreqWarning

MOST_NAMED = 8  # leads, in a message or a legend


class SteadyRhythmWarning(FibfreqWarning):
    """The recipe's caution, which a caller that looks at the average beat can leave out."""
