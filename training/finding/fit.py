"""Fit the network of `find_episodes`: ``python -m training.finding.fit``.

It needs the extra "fit", which brings PyTorch, and takes about ten minutes on one core.
"""

import json
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

import fibfreq_xr as ff
from fibfreq_xr._shared.ventricular import network
from training.finding import records
from training.finding.examples import examples

CHECK = Path(__file__).parents[2] / "tests" / "frozen" / "network_output.json"
N_EXAMPLES, _STEPS, _BATCH = 128_000, 12_000, 32
_LEARNING_RATE, _WEIGHT_DECAY = 0.004, 0.05
_HEART_WEIGHT = 0.3  # of the second output's loss, beside the first's
_WIDTHS = (16, 24, 32, 32, 32, 32)  # channels after the first filters, and after each level
_FIRST_TAPS = 25  # 0.2 s: a whole QRS


def _layer(n_in, n_out, taps, stride=1, dilation=1):
    reach = dilation * (taps // 2)
    convolution = nn.Conv1d(n_in, n_out, taps, stride, reach, dilation, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm1d(n_out), nn.ReLU())


class Network(nn.Module):
    """The twin of `network.log_odds`."""

    def __init__(self):
        super().__init__()
        width = _WIDTHS[-1]
        self.first = nn.Conv1d(1, _WIDTHS[0], _FIRST_TAPS, 2, _FIRST_TAPS // 2, bias=False)
        self.last = nn.Conv1d(width, 2, 1)
        self.layers = nn.ModuleDict(
            {f"down{k}": _layer(*_WIDTHS[k : k + 2], 5, stride=2) for k in range(network.N_DOWN)}
            | {f"wide{d}": _layer(width, width, 5, dilation=d) for d in network.DILATIONS}
            | {f"up{k}": _layer(2 * width, width, 3) for k in range(network.N_UP)}
        )

    def forward(self, signals):
        x, levels = self.first(signals[:, None]).abs(), []
        for level in range(network.N_DOWN):
            x = self.layers[f"down{level}"](x)
            levels.append(x)
        x = levels.pop()
        for dilation in network.DILATIONS:
            x = x + self.layers[f"wide{dilation}"](x)
        for level in range(network.N_UP):
            x = torch.cat([x.repeat_interleave(2, dim=2), levels.pop()], dim=1)
            x = self.layers[f"up{level}"](x)
        return self.last(x)

    def weights(self):
        """Return the kernels as (tap, input, output), with each batch normalisation folded in."""
        convolutions = {"first": self.first, "last": self.last}
        for name, (convolution, normalisation, _) in self.layers.items():
            convolutions[name] = nn.utils.fuse_conv_bn_eval(convolution, normalisation)
        arrays = {}
        for name, convolution in convolutions.items():
            arrays[name] = convolution.weight.detach().permute(2, 1, 0).contiguous().numpy()
            if convolution.bias is not None:
                arrays[f"{name}_bias"] = convolution.bias.detach().numpy()
        return arrays


def fit(inputs, labels, seed=0):
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    model, rng = Network(), np.random.default_rng(seed)
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=_WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _LEARNING_RATE, total_steps=_STEPS)
    output_weights = torch.tensor([[1.0], [_HEART_WEIGHT]])
    order = np.concatenate(
        [rng.permutation(len(inputs)) for _ in range(1 + _STEPS * _BATCH // len(inputs))]
    )
    for rows in order[: _STEPS * _BATCH].reshape(_STEPS, _BATCH):
        signals, truth = (torch.from_numpy(each[rows]).float() for each in (inputs, labels))
        weights = output_weights * ~truth.isnan()
        loss = functional.binary_cross_entropy_with_logits(
            model(signals), truth.nan_to_num(), weights
        )
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return model.eval()


def save(model):
    """Write the weights, and an output to which a test holds the NumPy pass."""
    about = {
        "records": [f"{database}/{name}" for database, name in records.LONG_RECORDS],
        "also": "challenge-2015, ludb, ecg-arrhythmia, aftdb and nstdb, as training/ lists them",
        "versions": {name: version(name) for name in ("torch", "numpy", "scipy")},
    }
    np.savez_compressed(network.PATH, about=json.dumps(about), **model.weights())
    signal = network.scaled(network.band_passed(records.check_lead(), records.FS))
    with torch.no_grad():
        outputs = model(torch.from_numpy(signal)[None])[0].T.numpy()
    CHECK.write_text(json.dumps(outputs.astype(float).round(4).tolist()) + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    save(fit(*examples(N_EXAMPLES)[:2]))
