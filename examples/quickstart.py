"""Does a motor neuron fire differently after a stimulus than before it?

Run from anywhere: it prints the test and saves quickstart.png in the current folder.
"""

import numpy as np
from matplotlib.figure import Figure

from pptest import Trials, TwoSampleTest
from pptest.datasets import load_motor_neuron

PERIOD = 250  # ms recorded on each side of the stimulus
BLUE, ORANGE = "#0072B2", "#D55E00"

# The two samples must be independent, so each trial gives to one of them only. Both go on one
# clock, which starts with the period.
trials = load_motor_neuron().data
before = Trials([t[t < 0] + PERIOD for t in trials[0::2]], window=(0, PERIOD))
after = Trials([t[t >= 0] for t in trials[1::2]], window=(0, PERIOD))

result = TwoSampleTest(random_state=0).fit_samples(before, after).test(alpha=0.05)
print("First sample: the 250 ms before the stimulus. Second: the 250 ms after it.\n")
print(result)

figure = Figure(figsize=(10, 3.6), layout="constrained")
rates, evidence = figure.subplots(1, 2, width_ratios=(3, 2))
edges = np.arange(0, PERIOD + 1, 10)
for sample, label, colour in [(before, "before", BLUE), (after, "after", ORANGE)]:
    per_second = np.histogram(sample.events, edges)[0] / len(sample) / np.diff(edges) * 1000
    rates.stairs(per_second, edges, color=colour, linewidth=2, label=f"{label} the stimulus")
rates.set(xlabel="Time into the period (ms)", ylabel="Firings a second", title="Mean rate")
rates.legend(frameon=False)

members = result.members
has_scale = ~np.isnan(members["scale"])
evidence.loglog(members["scale"][has_scale], members["adjusted_pvalue"][has_scale], "o-k")
evidence.axhline(result.alpha, color="grey", linestyle="--", label=f"level {result.alpha}")
evidence.set(xlabel="Bandwidth (ms)", ylabel="Adjusted p-value", title="Evidence by scale")
evidence.legend(frameon=False)

figure.savefig("quickstart.png", dpi=150)
print("\nSaved quickstart.png")
