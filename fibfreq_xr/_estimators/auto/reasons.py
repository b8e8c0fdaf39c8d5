"""Why a rate was judged as it was, in a researcher's words: the features, gathered by subject."""

from collections.abc import Mapping

_N_REASONS = 3  # named on each side
_SLIGHT = 0.1  # a subject that moves the score by less is no reason
_SUBJECTS = {
    "the rate itself": "rate pair_gap",
    "the number of beats": "n_events n_cycles end_gap",
    "the cycle lengths": (
        "cv usual_deviation usual_share shortest_interval longest_interval interval_alternation "
        "usual_over_mean off_beat pair_place pair_scatter noisy_cv unlike_cv marginal_cv plain_cv "
        "intruder"
    ),
    "height over the noise": (
        "contrast weakest_contrast best_contrast view_strength view_merit repeats"
    ),
    "the beats' sizes": "smallest largest size_alternation pair_size lesser_twin",
    "the beats' shapes": (
        "likeness least_likeness shape_alternation cycle_likeness least_cycle_likeness "
        "next_likeness unlike_twin stepness up_and_down step_spread repolarisation view_centre "
        "view_over_rate tallest_view is_upstrokes broadness rise_time steepest_fall late_fall"
    ),
    "uncounted deflections": (
        "largest_uncounted margin uncounted_energy uncounted_likeness hidden_beat plainness "
        "is_paired in_pause filled_pause"
    ),
    "beat or double potential": (
        "sharp_beats double_potentials open_pairs unlike_pairs halves_beats joins_doubles "
        "spiky_half_lines"
    ),
    "an upstroke in mid-cycle": (
        "second_slope second_bump second_significance second_rise second_beat second_phase "
        "second_level second_likeness second_sharpness"
    ),
    "other ways of counting": (
        "ways counts_agree counts_double counts_half usual_agree plain_agree plain_double "
        "plain_differ upstrokes_differ"
    ),
    "the harmonics": (
        "line_evidence line_share n_lines first_line odd_lines half_lines mean_harmonic "
        "harmonics_agree fall far_fall"
    ),
    "the spectral peak": (
        "prominence peak_evidence peak_share whole_share slope_share below relative_width "
        "off_centre is_second oscillation_agrees"
    ),
    "artefacts or pacing spikes": (
        "on_spikes spike_width spikes_on_signal on_artefacts skipped is_cleaned artefact_share"
    ),
    "mains hum": "hum_share",
}
SUBJECT = {name: subject for subject, names in _SUBJECTS.items() for name in names.split()}


def reasons(contributions: Mapping[str, float]) -> tuple[str, str]:
    """Name what did most for a candidate and against it, as "the cycle lengths (+1.8)"."""
    added = dict.fromkeys(_SUBJECTS, 0.0)
    for name, contribution in contributions.items():
        added[SUBJECT[name]] += contribution

    def listed(sign: int) -> str:
        most = sorted(added, key=lambda subject: -sign * added[subject])[:_N_REASONS]
        return ", ".join(f"{s} ({added[s]:+.1f})" for s in most if sign * added[s] > _SLIGHT)

    return listed(1), listed(-1)
