"""The examples in the docstrings of the numerics and the published methods run as shown."""

import doctest

import matplotlib.pyplot as plt
import pytest

import fibfreq_avt
import fibfreq_foa
import fibfreq_tracking
import fibfreq_xr as ff
from fibfreq_xr import dsp

PUBLIC = {
    name: getattr(module, name)
    for module in (dsp, fibfreq_avt, fibfreq_foa, fibfreq_tracking)
    for name in module.__all__
}
PUBLIC |= {f.__name__: f for f in (ff.compare, ff.Comparison.plot_boxes, ff.Comparison.plot_matrix)}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name):
    text = PUBLIC[name].__doc__
    example = doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    plt.close("all")
    assert attempted and not failed and "See Also" in text
