"""The explorers in a real JupyterLab, on loopback, driven by headless Chromium."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

import fibfreq_xr as ff
from fibfreq_xr.cli import main

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
pytestmark = pytest.mark.skipif(BROWSER is None, reason="needs Chromium or Chrome on the PATH")
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
ODD_NAME = r"<b>$a$ & b"
SETTINGS = {
    # Some releases hide the cells that are out of view, and a test could not scroll to those.
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false"},  # its question covers a corner
}
CELLS = [
    "import numpy as np, xarray as xr, fibfreq_xr as ff\n"
    f"leads = ff.simulate.sinusoid([5, 7], snr=10).rename(trace='lead')\n"
    f"leads = leads.assign_coords(lead=['II', {ODD_NAME!r}])\n"
    "leads.fibfreq.explore('maxp')",
    "halves = [ff.simulate.sinusoid(f, duration=100, fs=100, snr=10).values for f in (4, 9)]\n"
    "notes = {'annotation_time': [0, 100], 'annotation_text': ['(VT', '(VF']}\n"
    "xr.DataArray(np.concatenate(halves), dims='time', attrs=notes).fibfreq.explore(fs=100)",
    "pixels = ff.simulate.sinusoid(np.arange(3, 15), fs=100).values.T.reshape(-1, 3, 4)\n"
    "xr.DataArray(pixels, dims=('time', 'y', 'x')).fibfreq.explore('maxp', fs=100)",
    "ff.simulate.torso(duration=20).fibfreq.explore()",
    "wave = ff.simulate.tissue('block', duration=2, fs=500, snr=5).voltage[:, ::2, ::2]\n"
    "heart = np.hypot(wave.x - 29, wave.y - 29) < 27\n"
    "movie = 100 + (900 + 50 * wave) * heart + np.random.default_rng(0).normal(size=wave.shape)\n"
    "movie.fibfreq.explore(name='movie')",
]
LIVE_CELLS = [
    "import numpy as np, xarray as xr, fibfreq_xr as ff\n"
    "parts = [ff.simulate.electrogram_train([f] * 2, duration=8, snr=25).values for f in (4, 5)]\n"
    "leads = xr.DataArray(np.hstack(20 * parts), {'lead': ['II', '<b>']}, ('lead', 'time'))\n"
    "ff.Monitor.from_recording(leads, fs=1000).explore()"
]
REVIEW_CELLS = [
    "import fibfreq_xr as ff\nff.Review(ff.read('heart.nc'), 'heart.review.csv').explore(window=4)",
    "table = ff.study(['heart.nc'], window=4).table\n"
    "print('TABLE', table[['start', 'n', 'frequency_hz', 'reviewed']].round(1).values.tolist())",
]


def simulated_halving():
    """Four episodes of 4 s at 4 Hz. In the second, every other beat is too small to be seen."""
    signal = ff.simulate.electrogram_train(4.0, duration=16, snr=40)
    halved = ff.simulate.electrogram_train(2.0, duration=4, snr=40)
    signal[4000:8000] = halved.values
    notes = {"annotation_time": [0, 4, 8, 12], "annotation_text": ["(N", "(VT", "(VF", "(VT"]}
    return signal.drop_vars("true_frequency").assign_attrs(notes)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder, token = tmp_path_factory.mktemp("lab"), secrets.token_hex()
    for name, cells in (
        ("a.ipynb", CELLS),
        ("review.ipynb", REVIEW_CELLS),
        ("live.ipynb", LIVE_CELLS),
    ):
        notebook = nbformat.v4.new_notebook(
            cells=list(map(nbformat.v4.new_code_cell, cells)),
            metadata={"kernelspec": {"name": "python3", "display_name": "Python 3"}},
        )
        nbformat.write(notebook, folder / name)
    simulated_halving().to_netcdf(folder / "heart.nc")
    own = {
        f"JUPYTER{name}_DIR": str(folder / name)
        for name in ("_CONFIG", "_DATA", "_RUNTIME", "LAB_SETTINGS", "LAB_WORKSPACES")
    }
    for name, values in SETTINGS.items():
        file = folder / "LAB_SETTINGS" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True)
        file.write_text(json.dumps(values))
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        f"--IdentityProvider.token={token}",
        "--LabApp.expose_app_in_browser=True",
    ]
    # Nothing here may reach beyond loopback.
    command += [
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with (
        open(folder / "log", "w") as log,
        subprocess.Popen(
            command, cwd=folder, env=os.environ | own, stdout=log, stderr=log
        ) as server,
    ):
        try:
            deadline = time.monotonic() + 120
            while not (
                found := [
                    p for p in (folder / "_RUNTIME").glob("jpserver-*.json") if p.stat().st_size
                ]
            ):
                assert server.poll() is None and time.monotonic() < deadline, (
                    folder / "log"
                ).read_text()
                time.sleep(0.2)
            yield f"http://127.0.0.1:{json.loads(found[0].read_text())['port']}/lab/tree/a.ipynb?token={token}"
        finally:
            server.terminate()


def run_all(page):
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
    )
    page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")


@pytest.fixture(scope="module")
def page(lab):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=FLAGS)
        page = browser.new_page(viewport={"width": 1600, "height": 4500})
        page.set_default_timeout(120_000)
        expect.set_options(timeout=120_000)
        page.goto(lab)
        run_all(page)
        expect(page.locator(".fibfreq-explorer")).to_have_count(len(CELLS))
        yield page
        browser.close()


def frequency(explorer):
    return explorer.locator(".fibfreq-numbers tr").nth(1).locator("td").nth(1)


def change(explorer, action, expected=None):
    """Do something, and see both the figure and the number change."""
    picture = explorer.locator(".fibfreq-evidence")
    source, number = picture.get_attribute("src"), frequency(explorer).inner_text()
    action()
    expect(frequency(explorer)).not_to_have_text(number)
    expect(picture).not_to_have_attribute("src", source)
    if expected:
        expect(frequency(explorer)).to_have_text(expected)


def type_in(field, text):
    field.fill(text)
    field.press("Enter")


def on_map(explorer, x, y, width, canvas=".fibfreq-map canvas"):
    canvas = explorer.locator(canvas).first
    expect(canvas).to_have_js_property("width", width)
    canvas.scroll_into_view_if_needed()
    box = canvas.bounding_box()
    return box["x"] + x * box["width"], box["y"] + y * box["height"]


def click_map(explorer, x, y, width=600):
    explorer.page.mouse.click(*on_map(explorer, x, y, width))


def test_traces(page):
    explorer = page.locator(".fibfreq-explorer").nth(0)
    change(explorer, lambda: explorer.locator(".fibfreq-lead select").select_option(index=1), "7")
    expect(explorer.locator(".fibfreq-code")).to_contain_text(ODD_NAME)
    type_in(explorer.locator(".fibfreq-high input"), "900")
    expect(explorer.locator(".fibfreq-message")).to_contain_text("Nyquist")
    type_in(explorer.locator(".fibfreq-high input"), "20")
    expect(frequency(explorer)).to_have_text("7")


def test_a_long_recording(page):
    explorer = page.locator(".fibfreq-explorer").nth(1)
    start, canvas = explorer.locator(".fibfreq-start .widget-readout"), ".fibfreq-overview canvas"

    def at(share):
        """Return the place on the screen at this share of the overview's time axis."""
        return on_map(explorer, 0.163 + 0.79 * share, 0.5, 600, canvas)

    def started():
        return float(start.inner_text())

    change(explorer, lambda: page.mouse.click(*at(0.75)))
    assert started() == pytest.approx(145, abs=2)
    assert float(frequency(explorer).inner_text()) == pytest.approx(9, abs=0.05)
    page.mouse.move(*at(0.1))
    page.mouse.down()
    page.mouse.move(*at(0.3), steps=3)
    change(explorer, page.mouse.up)
    expect(explorer.locator(".fibfreq-zoom-out")).to_be_enabled()
    before = start.inner_text()
    page.mouse.click(*at(0.25))  # of the 20 to 60 s that are now in view
    expect(start).not_to_have_text(before)
    assert started() == pytest.approx(25, abs=2)
    explorer.locator(".fibfreq-zoom-out").click()
    expect(explorer.locator(".fibfreq-zoom-out")).to_be_disabled()


def test_a_report_opens_with_its_figure_and_its_names_as_text(page, tmp_path):
    signal = ff.simulate.sinusoid([5, 7], snr=10).rename(trace="lead")
    signal.assign_coords(lead=["=1+1", ODD_NAME]).to_netcdf(tmp_path / "<i>.nc")
    assert main(["estimate", str(tmp_path), "--report", str(tmp_path / "report.html")]) == 0
    report = page.context.browser.new_page(viewport={"width": 1400, "height": 900})
    report.goto((tmp_path / "report.html").as_uri())
    expect(report.locator("section h2").first).to_contain_text("<i>.nc")
    expect(report.locator("td").nth(0)).to_have_text("=1+1")
    expect(report.get_by_role("cell", name=ODD_NAME)).to_be_visible()
    expect(report.locator("img")).to_have_js_property("naturalWidth", 900)
    assert report.locator("b, i").count() == 0
    if folder := os.environ.get("FIBFREQ_SCREENSHOTS"):
        report.screenshot(path=f"{folder}/report.png")
    report.close()


def test_a_movie(page):
    explorer = page.locator(".fibfreq-explorer").nth(2)
    change(explorer, lambda: type_in(explorer.locator(".fibfreq-y .widget-readout"), "2"), "13")
    change(explorer, lambda: click_map(explorer, 0.209, 0.3, 390), "3")


def test_a_torso(page):
    explorer = page.locator(".fibfreq-explorer").nth(3)
    code = explorer.locator(".fibfreq-code")
    expect(code).to_contain_text("frequency_map('four_lms', preset='af')")
    assert abs(float(frequency(explorer).inner_text()) - 5.2) < 0.2  # under the right arm
    change(explorer, lambda: click_map(explorer, 0.24, 0.47))  # at V1
    assert abs(float(frequency(explorer).inner_text()) - 7.4) < 0.2
    if folder := os.environ.get("FIBFREQ_SCREENSHOTS"):
        explorer.screenshot(path=f"{folder}/torso.png")
    type_in(explorer.locator(".fibfreq-window input"), "10")
    expect(code).to_contain_text("window=10.0).isel(time=0)")
    explorer.locator(".fibfreq-step .noUi-handle").press("ArrowRight")
    expect(code).to_contain_text("isel(time=1)")
    explorer.locator(".fibfreq-methods select").select_option(index=[0, 2])
    expect(explorer.locator(".fibfreq-numbers tr")).to_have_count(3)


def test_the_controls_of_an_optical_movie(page):
    explorer = page.locator(".fibfreq-explorer").nth(4)
    region, code = explorer.locator(".fibfreq-region"), explorer.locator(".fibfreq-code")
    expect(region).to_contain_text("y 0–23, x 0–23")
    explorer.locator(".fibfreq-mask select").select_option("none")
    expect(region).to_contain_text("576 pixels of tissue")
    explorer.locator(".fibfreq-smooth select").select_option("1 pixels")
    explorer.locator(".fibfreq-detrend input").uncheck()
    expect(code).to_contain_text(
        "frequency_map(movie, 'auto', mask=None, smooth=1.0, detrend=None)"
    )
    explorer.locator(".fibfreq-mask select").select_option("auto")
    explorer.locator(".fibfreq-smooth select").select_option("auto")
    explorer.locator(".fibfreq-detrend input").check()
    expect(code).to_contain_text("frequency_map(movie, 'auto')")

    page.mouse.move(*on_map(explorer, 0.473, 0.424, 390))
    page.mouse.down()
    page.wait_for_timeout(1500)  # JupyterLab may scroll to the cell that has just got the focus
    page.mouse.move(*on_map(explorer, 0.551, 0.588, 390), steps=3)
    page.mouse.up()
    expect(region).to_contain_text("y 10–16, x 16–20: 35 pixels of tissue")
    explorer.locator(".fibfreq-variable select").select_option("status")
    expect(region).to_contain_text("% ok")
    explorer.locator(".fibfreq-variable select").select_option("frequency")
    expect(region).to_contain_text("Hz")

    player = explorer.locator(".fibfreq-player")
    for action in (
        lambda: explorer.locator(".fibfreq-playback select").select_option("phase"),
        lambda: explorer.locator(".fibfreq-play button").first.click(),
    ):
        before = player.get_attribute("src")
        action()
        expect(player).not_to_have_attribute("src", before)
    explorer.locator(".fibfreq-play button").first.click()
    expect(page.locator(".jp-OutputArea-output")).to_have_count(len(CELLS))
    if folder := os.environ.get("FIBFREQ_SCREENSHOTS"):
        for i, each in enumerate(page.locator(".fibfreq-explorer").all()):
            each.screenshot(path=f"{folder}/explorer-{i}.png")


def scroll_to(page, explorer):
    """The notebook lays itself out anew after a resize, which can undo one scroll."""
    page.wait_for_function(
        """element => {
            const before = element.getBoundingClientRect().top;
            element.scrollIntoView();
            const isStill = Math.abs(element.getBoundingClientRect().top - before) < 1;
            element.stillFor = isStill ? (element.stillFor ?? 0) + 1 : 0;
            return element.stillFor > 3 && !(element.stillFor = 0);
        }""",
        arg=explorer.element_handle(),
        polling=250,
    )


def test_a_map_and_its_evidence_fit_a_laptop_together(page):
    explorer = page.locator(".fibfreq-explorer").nth(4)
    page.set_viewport_size({"width": 1400, "height": 900})
    scroll_to(page, explorer)
    for name in ("map canvas", "player", "region", "numbers", "evidence"):
        expect(explorer.locator(f".fibfreq-{name}").first).to_be_in_viewport(ratio=0.99)
    if folder := os.environ.get("FIBFREQ_SCREENSHOTS"):
        page.screenshot(path=f"{folder}/window.png")


def test_a_long_recording_fits_a_laptop(page):
    explorer = page.locator(".fibfreq-explorer").nth(1)
    page.set_viewport_size({"width": 1400, "height": 900})
    for window in ("0", "2"):
        type_in(explorer.locator(".fibfreq-window input"), window)
        expect(explorer.locator(".fibfreq-numbers")).to_contain_text(
            "100% of 5" if window == "2" else "regular"
        )
        scroll_to(page, explorer)
        for name in ("overview canvas", "numbers table", "evidence", "methods", "code"):
            expect(explorer.locator(f".fibfreq-{name}").first).to_be_in_viewport(ratio=0.99)
        if folder := os.environ.get("FIBFREQ_SCREENSHOTS"):
            page.screenshot(path=f"{folder}/long-{window}.png")


def test_a_review_reaches_the_study_after_a_restart(page, lab):
    page = page.context.browser.new_page(viewport={"width": 1600, "height": 1100})
    page.goto(lab.replace("/lab/tree/a.ipynb", "/lab/workspaces/review/tree/review.ipynb"))
    page.set_default_timeout(120_000)
    run_all(page)
    explorer = page.locator(".fibfreq-review")
    expect(page.get_by_text("TABLE [[")).to_contain_text("[4.0, 1, 2.0")
    type_in(explorer.locator(".fibfreq-span input"), "16")
    saved = iter(range(1, 9))

    def at(seconds):
        share = (0.98 + seconds / 16 * 7.14) / 8.4
        return on_map(explorer, share, 0.5, 840, ".fibfreq-strips canvas")

    def drag(tool, start, end):
        explorer.locator(".fibfreq-tool button", has_text=tool).click()
        page.wait_for_timeout(1000)
        page.mouse.move(*at(start))
        page.mouse.down()
        page.mouse.move(*at(end), steps=3)
        page.mouse.up()

    def wait_until_saved():
        expect(explorer.locator(".fibfreq-progress")).to_contain_text(f"saved: {next(saved)}")

    drag("select", 6, 6)
    explorer.locator(".fibfreq-double").click()
    wait_until_saved()
    mark = simulated_halving().fibfreq.events().query("time > 10").time.iloc[0]
    for gesture in (("marks", mark, mark), ("exclude", 1, 2), ("episode", 12, 11.5)):
        drag(*gesture)
        wait_until_saved()
    if folder := os.environ.get("FIBFREQ_SCREENSHOTS"):
        page.wait_for_timeout(1000)
        page.screenshot(path=f"{folder}/review.png")
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    run_all(page)
    expect(page.get_by_text("TABLE [[")).to_contain_text(
        "[[0.0, 0, nan, 'excluded'], [4.0, 1, 4.0, 'rate'], [8.0, 1, 3.7, 'episode, marks'], "
        "[11.5, 1, 4.0, 'episode']]"
    )
    page.close()


def test_the_live_explorers_number_changes(lab, page):
    page = page.context.browser.new_page(viewport={"width": 1280, "height": 720})
    page.set_default_timeout(120_000)
    page.goto(lab.replace("lab/tree/a.ipynb", "lab/workspaces/live/tree/live.ipynb"))
    run_all(page)
    explorer = page.locator(".fibfreq-live")
    for text in ("250 ms", "200 ms"):
        expect(explorer.locator(".fibfreq-rate")).to_contain_text(text)
    if folder := os.environ.get("FIBFREQ_SCREENSHOTS"):
        page.screenshot(path=f"{folder}/live.png")
    explorer.get_by_role("button", name="Stop").click()
    expect(explorer.locator(".fibfreq-state")).to_contain_text("stopped")
    expect(explorer.locator(".fibfreq-rate")).not_to_contain_text("Hz")
    explorer.get_by_role("button", name="Start").click()
    expect(explorer.locator(".fibfreq-rate")).to_contain_text("Hz")
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    page.close()
