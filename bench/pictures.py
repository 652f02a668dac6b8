"""Redraw the manual's pictures: python -m bench.pictures"""

import doctest
import os
import re
import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import statsmodels.api as sm

import tdfast as td

DOCS = Path(__file__).resolve().parents[1] / "docs"


def front_page():
    flow = sm.datasets.nile.load_pandas().data.set_index("year")["volume"]
    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 2.8), width_ratios=[3, 1], layout="constrained")
    td.change_points(flow).plot(left)
    left.set(title="The Nile's flow, and its fitted mean", ylabel="volume")
    for place, options in enumerate(({}, {"bandwidth": "newey-west"})):
        found = td.mean_test(flow, **options)
        right.errorbar(place, found.mean, found.confidence_interval()[1] - found.mean, fmt="o", capsize=6)
    right.set(
        title="Its average, with\n95% interval", xticks=[0, 1], xticklabels=["tdfast", "Newey-West"], xlim=(-0.6, 1.6)
    )
    figure.savefig(DOCS / "images" / "nile.png", dpi=100)


def model_of_the_mean():
    """One series with each kind of change, and what the search makes of it."""
    t = np.arange(1200)
    noise = td.simulate.arma([0.4]).sample(1200, rng=1) * np.where(t < 1000, 1, 3)
    shock = 14 * np.exp(-(t - 450) / 20) * (t >= 450)
    x = noise + 7 * (t >= 200) + shock - 0.05 * np.maximum(t - 700, 0) + 12 * (t == 100)
    figure, ax = plt.subplots(figsize=(8, 3.2), layout="constrained")
    td.change_points(x, kinds="all").plot(ax)
    figure.savefig(DOCS / "images" / "model.png", dpi=100)


def guide(page):
    """Run a guide's examples, and save their figures under the names that it shows, in order."""
    text = page.read_text()
    examples = doctest.DocTestParser().get_examples("\n".join(re.findall(r"^```pycon\n(.*?)^```", text, re.M | re.S)))
    plt.close("all")
    with tempfile.TemporaryDirectory() as folder:  # the examples write files
        os.chdir(folder)
        exec("".join(example.source for example in examples), {})
        os.chdir(DOCS)
    for number, name in zip(plt.get_fignums(), re.findall(r"images/(\S+\.png)", text), strict=True):
        plt.figure(number).savefig(DOCS / "images" / name, dpi=90)


if __name__ == "__main__":
    warnings.simplefilter("ignore", td.TdfastWarning)
    plt.switch_backend("Agg")
    plt.rcParams["figure.figsize"] = 8, 3.2
    front_page()
    model_of_the_mean()
    for each in sorted((DOCS / "guides").glob("*.md")):
        guide(each)
