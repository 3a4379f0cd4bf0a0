"""How often the two-sample test rejects a true null on trials that are not Poisson.

The rows on real neurons need ``PPTEST_DATA`` to name a folder that holds ``cockroach/``.
"""

from benchmarks import scenarios as s
from benchmarks.simulation import options, print_header, print_row, rejection_rate
from pptest import TwoSampleTest
from pptest.datasets import load_motor_neuron


def main():
    args = options(__doc__, 1000)
    recordings = {"motor neuron": load_motor_neuron().data}
    if s.data_folder():
        recordings |= {f"cockroach neuron {i}": s.cockroach(i) for i in (1, 2, 3)}
    print_header("Random halves of", "trials (default)", "events")
    tests = [TwoSampleTest(), TwoSampleTest(resample="events")]
    for name, trials in recordings.items():
        scenario = s.random_halves(trials)
        print_row(name, *(rejection_rate(t, scenario, name, args.runs, args.jobs) for t in tests))

    shapes = {"bursty": 0.3, "Poisson": 1, "regular": 5}
    print_header('Trials and rates, null="proportional"', *shapes)
    test = TwoSampleTest(null="proportional", n_resamples=999)
    for n_trials in [(20, 20), (10, 40), (40, 10)]:
        name = f"{n_trials[0]} trials at 10, {n_trials[1]} at 30"
        scenarios = [s.renewal_trials(n_trials, (10, 30), shape) for shape in shapes.values()]
        print_row(name, *(rejection_rate(test, x, name, args.runs, args.jobs) for x in scenarios))


if __name__ == "__main__":
    main()
