"""The papers that define these methods."""

from fibfreq_xr.plugin import Reference

BARQUERO_PEREZ = Reference(
    (
        "Barquero-Pérez, Ó",
        "Rojo-Álvarez, JL",
        "Caamaño, AJ",
        "Goya-Esteban, R",
        "Everss, E",
        "Alonso-Atienza, F",
        "Sánchez-Muñoz, JJ",
        "García-Alberola, A",
    ),
    2010,
    "Fundamental frequency and regularity of cardiac electrograms with Fourier organization "
    "analysis",
    journal="IEEE Trans. Biomed. Eng.",
    volume="57",
    pages="2168–2177",
    doi="10.1109/TBME.2010.2049574",
)
BOTTERON = Reference(
    ("Botteron, GW", "Smith, JM"),
    1995,
    "A technique for measurement of the extent of spatial organization of atrial activation during "
    "atrial fibrillation in the intact human heart",
    journal="IEEE Trans. Biomed. Eng.",
    volume="42",
    pages="579–586",
    doi="10.1109/10.387197",
)
NG = Reference(
    ("Ng, J", "Goldberger, JJ"),
    2007,
    "Understanding and interpreting dominant frequency analysis of AF electrograms",
    journal="J. Cardiovasc. Electrophysiol.",
    volume="18",
    pages="680–685",
    doi="10.1111/j.1540-8167.2007.00832.x",
)
WELCH = Reference(
    ("Welch",),
    1967,
    "The use of fast Fourier transform for the estimation of power spectra",
    journal="IEEE Trans. Audio Electroacoust.",
    volume="15",
    pages="70–73",
)
