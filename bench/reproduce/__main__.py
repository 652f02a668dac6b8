"""Run every experiment, and write its table and figure to build/reproduce."""

import argparse
import warnings
from pathlib import Path

import tdfast as td
from bench.reproduce import estimation, inference
from bench.reproduce.common import Run

EXPERIMENTS = [
    estimation.convergence_rates,
    estimation.efficiency,
    estimation.robustness,
    estimation.ratios_below_one,
    estimation.ratios_between_one_and_two,
    estimation.global_against_local_demeaning,
    estimation.full_spectrum,
    inference.kpss_power,
    inference.hong_power,
    inference.type_one_errors,
    estimation.timing,
    inference.sea_level,
]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="few replications, to check that everything runs")
parser.add_argument("--sea-level", type=Path, help="the path of GMSL_TPJAOS_5.2.txt")
arguments = parser.parse_args()
run = Run(arguments.quick, Path("build", "reproduce-quick" if arguments.quick else "reproduce"), arguments.sea_level)
run.folder.mkdir(parents=True, exist_ok=True)
warnings.simplefilter("ignore", td.TdfastWarning)  # several experiments are about designs that warn
sections = []
for experiment in EXPERIMENTS:
    sections.append(f"## {experiment.__name__.replace('_', ' ').capitalize()}\n\n{experiment(run)}")
    print(sections[-1], flush=True)
(run.folder / "tables.md").write_text("\n".join(sections))
print(f"Tables and figures are in {run.folder}")
