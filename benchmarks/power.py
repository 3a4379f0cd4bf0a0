"""How often the two-sample test finds the paper's alternatives, and a very fine one."""

import numpy as np

from benchmarks import scenarios as s
from benchmarks.simulation import options, print_header, print_row, rejection_rate
from pptest import TwoSampleTest


def main():
    args = options(__doc__, 1000)
    tests = [TwoSampleTest(kernels=kernels) for kernels in s.PAPER_TESTS.values()]
    print_header("Alternative", *s.PAPER_TESTS)
    rows = []
    for name, scenario in s.ALTERNATIVES.items():
        rows.append([rejection_rate(t, scenario, name, args.runs, args.jobs) for t in tests])
        print_row(name, *rows[-1])
    print_row("mean", *np.mean(rows, axis=0))

    print_header("Fine signal, background a sample", "Th, 999 draws", "Th, 9,999 draws")
    tests = [
        TwoSampleTest(kernels="haar-threshold", window=(0, 1), n_resamples=n) for n in (999, 9999)
    ]
    for background in (100, 500):
        scenario, name = s.fine_signal(background), f"fine signal on {background}"
        print_row(
            background, *(rejection_rate(t, scenario, name, args.runs, args.jobs) for t in tests)
        )


if __name__ == "__main__":
    main()
