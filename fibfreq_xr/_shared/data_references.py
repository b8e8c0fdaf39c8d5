"""What the makers of the public data ask their users to cite."""

from .references import DIAZ_MAUE, Reference, incomplete

# PhysioNet's pages now ask for the second, and long asked for the first.
PHYSIONET = (
    Reference(
        (
            "Goldberger, AL",
            "Amaral, LAN",
            "Glass, L",
            "Hausdorff, JM",
            "Ivanov, PCh",
            "Mark, RG",
            "Mietus, JE",
            "Moody, GB",
            "Peng, C-K",
            "Stanley, HE",
        ),
        2000,
        "PhysioBank, PhysioToolkit, and PhysioNet: components of a new research "
        "resource for complex physiologic signals",
        journal="Circulation",
        volume="101",
        pages="e215–e220",
        doi="10.1161/01.CIR.101.23.e215",
    ),
    Reference(
        (
            "Pollard, T",
            "Moody, BE",
            "Lehman, L",
            "Gow, B",
            "Fernandes, C",
            "Xie, C",
            "Johnson, A",
            "Mark, RG",
            "Heldt, T",
        ),
        2026,
        "PhysioNet as a global platform for biomedical research",
        journal="Nature Health",
        doi="10.1038/s44360-026-00096-z",
    ),
)
# By the name of each on PhysioNet: its title, and what its page asks users to cite.
DATABASES: dict[str, tuple[str, list[Reference]]] = {
    "vfdb": (
        "MIT-BIH Malignant Ventricular Ectopy Database",
        [
            Reference(
                ("Greenwald, SD",),
                1986,
                "Development and analysis of a ventricular fibrillation detector",
                note="M.S. thesis, MIT Dept. of Electrical Engineering and Computer Science",
            ),
        ],
    ),
    "mitdb": (
        "MIT-BIH Arrhythmia Database",
        [
            Reference(
                ("Moody, GB", "Mark, RG"),
                2001,
                "The impact of the MIT-BIH Arrhythmia Database",
                journal="IEEE Eng. Med. Biol. Mag.",
                volume="20",
                pages="45–50",
                doi="10.1109/51.932724",
            ),
        ],
    ),
    "cudb": (
        "Creighton Ventricular Tachyarrhythmia Database",
        [
            Reference(
                ("Nolle, FM", "Badura, FK", "Catlett, JM", "Bowser, RW", "Sketch, MH"),
                1986,
                "CREI-GARD, a new concept in computerized arrhythmia monitoring systems",
                journal="Comput. Cardiol.",
                volume="13",
                pages="515–518",
            ),
        ],
    ),
    "iafdb": (
        "Intracardiac Atrial Fibrillation Database",
        [
            Reference(
                title="Intracardiac Atrial Fibrillation Database (version 1.0.0)",
                note="PhysioNet",
                doi="10.13026/C23S33",
            ),
        ],
    ),
    "aftdb": (
        "AF Termination Challenge Database",
        [
            Reference(
                ("Moody, GB",),
                2004,
                "Spontaneous termination of atrial fibrillation: a challenge from PhysioNet and "
                "Computers in Cardiology 2004",
                journal="Comput. Cardiol.",
                volume="31",
                pages="101–104",
                doi="10.1109/CIC.2004.1442881",
            ),
        ],
    ),
    "ludb": (
        "Lobachevsky University ECG Database",
        [
            Reference(
                (
                    "Kalyakulina, A",
                    "Yusipov, I",
                    "Moskalenko, V",
                    "Nikolskiy, A",
                    "Kosonogov, K",
                    "Zolotykh, N",
                    "Ivanchenko, M",
                ),
                2021,
                "Lobachevsky University Electrocardiography Database (version 1.0.1)",
                note="PhysioNet",
                doi="10.13026/eegm-h675",
            ),
            Reference(
                (
                    "Kalyakulina, AI",
                    "Yusipov, II",
                    "Moskalenko, VA",
                    "Nikolskiy, AV",
                    "Kosonogov, KA",
                    "Osipov, GV",
                    "Zolotykh, NYu",
                    "Ivanchenko, MV",
                ),
                2020,
                "LUDB: a new open-access validation tool for electrocardiogram delineation "
                "algorithms",
                journal="IEEE Access",
                volume="8",
                pages="186181–186190",
                doi="10.1109/ACCESS.2020.3029211",
            ),
        ],
    ),
    "ecg-arrhythmia": (
        "Chapman-Shaoxing 12-lead ECG Database",
        [
            Reference(
                ("Zheng, J", "Guo, H", "Chu, H"),
                2022,
                "A large scale 12-lead electrocardiogram database for arrhythmia study (version "
                "1.0.0)",
                note="PhysioNet",
                doi="10.13026/wgex-er52",
            ),
            Reference(
                (
                    "Zheng, J",
                    "Chu, H",
                    "Struppa, D",
                    "Zhang, J",
                    "Yacoub, SM",
                    "El-Askary, H",
                    "Chang, A",
                    "Ehwerhemuepha, L",
                    "Abudayyeh, I",
                    "Barrett, A",
                    "Fu, G",
                    "Yao, H",
                    "Li, D",
                    "Guo, H",
                    "Rakovski, C",
                ),
                2020,
                "Optimal multi-stage arrhythmia classification approach",
                journal="Sci. Rep.",
                volume="10",
                pages="2898",
            ),
        ],
    ),
    "challenge-2015": (
        "PhysioNet Challenge 2015 on false alarms",
        [
            Reference(
                (
                    "Clifford, GD",
                    "Silva, I",
                    "Moody, B",
                    "Li, Q",
                    "Kella, D",
                    "Shahin, A",
                    "Kooistra, T",
                    "Perry, D",
                    "Mark, RG",
                ),
                2015,
                "The PhysioNet/Computing in Cardiology Challenge 2015: reducing false "
                "arrhythmia alarms in the ICU",
                journal="Comput. Cardiol.",
                volume="42",
                pages="273–276",
                doi="10.1109/CIC.2015.7408639",
            ),
        ],
    ),
    "cpsc2021": (
        "China Physiological Signal Challenge 2021",
        [
            Reference(
                ("Wang, X", "Ma, C", "Zhang, X", "Gao, H", "Clifford, GD", "Liu, C"),
                2021,
                "Paroxysmal atrial fibrillation events detection from dynamic ECG recordings: "
                "the 4th China Physiological Signal Challenge 2021 (version 1.0.0)",
                note="PhysioNet",
                doi="10.13026/ksya-qw89",
            ),
        ],
    ),
    "nstdb": (
        "MIT-BIH Noise Stress Test Database",
        [
            Reference(
                ("Moody, GB", "Muldrow, WE", "Mark, RG"),
                1984,
                "A noise stress test for arrhythmia detectors",
                journal="Comput. Cardiol.",
                volume="11",
                pages="381–384",
            ),
        ],
    ),
}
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
    unknown = f"database {name}", [incomplete(f"The database at physionet.org/content/{name}.")]
    title, own = DATABASES.get(name, unknown)
    return f"{title} on PhysioNet", (*own, *PHYSIONET)
