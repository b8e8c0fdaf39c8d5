"""Redraw the README's pictures. The browser test saves explorer.png to FIBFREQ_SCREENSHOTS."""

from pathlib import Path

import fibfreq_xr as ff
from fibfreq_bspm import df_map, plot_torso

FOLDER = Path(__file__).parent / "images"

if __name__ == "__main__":
    import matplotlib.pyplot as plt

    ecg = ff.datasets.physionet("vfdb", "422").sel(lead="ECG", time=slice(1305, 1480))
    axes = ecg.rename("ECG").fibfreq.plot(window=4, step=1, band=(0.5, 12))
    axes[0].set_title("From VT into VF: MIT-BIH vfdb, record 422", loc="left", fontsize="medium")
    plt.gcf().set_size_inches(10, 3.8)
    plt.savefig(FOLDER / "vt-to-vf.png", dpi=90)
    plot_torso(df_map(ff.simulate.torso()))
    plt.savefig(FOLDER / "torso.png", dpi=80)
