"""Run the benchmarks named on the command line, or all of them."""

import sys

from benchmarks import (
    certificates,
    crosscheck,
    first_use,
    hard,
    overhead,
    paper,
    parts,
    reading,
    reports,
    shops,
    solver,
    sums,
    textbook,
    tuning,
    wider,
)
from instances.errors import unknown

BENCHMARKS = {
    "kernels": paper.kernels,
    "study": paper.study,
    "workers": paper.workers,
    "first-use": first_use.tiny,
    "first-use-larger": first_use.larger,
    "first-use-study": first_use.study,
    "overhead": overhead.main,
    "kills": overhead.kills,
    "reports": reports.main,
    "reading": reading.main,
    "proofs": solver.proofs,
    "records": solver.records,
    "long-records": solver.long_records,
    "families": solver.families,
    "unrelated": hard.unrelated,
    "long-unrelated": hard.long_unrelated,
    "identical": hard.identical,
    "setup-bounds": hard.setup_bounds,
    "many-jobs": hard.many_jobs,
    "threads": hard.threads,
    "parts": parts.main,
    "setups": solver.setups,
    "setup-families": textbook.families,
    "textbook": textbook.textbook,
    "certificates": certificates.main,
    "ready": wider.ready,
    "release": wider.release,
    "first-setups": wider.first_setups,
    "yu": sums.yu,
    "pessoa": sums.pessoa,
    "mixed-sums": sums.mixed,
    "small-sums": sums.small,
    "tiny-shops": shops.tiny,
    "small-shops": shops.small,
    "planted-shops": shops.planted,
    "large-shops": shops.large,
    "tuning": tuning.main,
    "crosscheck": crosscheck.main,
}

if __name__ == "__main__":
    for name in sys.argv[1:]:
        if name not in BENCHMARKS:
            sys.exit(unknown("benchmark", name, BENCHMARKS))
    for name in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[name]()
