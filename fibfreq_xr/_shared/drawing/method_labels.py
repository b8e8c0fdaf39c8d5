"""What each first-party method is for, in a few words. Those that most users want come first."""

PURPOSES = {
    "auto": "any raw signal",
    "df": "dominant frequency",
    "avp": "VT or VF in an ECG",
    "lorentz": "VF in an ECG",
    "dfa": "electrograms, rectified",
    "avt": "electrograms, by beat",
    "foa": "organization",
    "maxp": "highest FFT bin",
    "sinfit": "one sinusoid",
    "uzc": "zero crossings",
    "m2m": "maxima",
    "icd": "ICD sensing",
    "wa_cycle": "f-waves",
    "median_ssa": "f-waves",
    "fft_ssa": "f-waves",
    "four": "f-waves",
    "four_lms": "f-waves",
    "four_lms_mod": "f-waves",
}
