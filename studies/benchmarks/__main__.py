"""Run the benchmarks: `python -m studies.benchmarks [TOPIC ...]`."""

import argparse
import importlib
import pkgutil
from pathlib import Path

from studies.benchmarks.runner import report

modules = {
    found.name: importlib.import_module(f"studies.benchmarks.{found.name}")
    for found in pkgutil.iter_modules([str(Path(__file__).parent)])
    if not found.name.startswith("_")
}
topics = [name for name, module in modules.items() if hasattr(module, "cases")]
parser = argparse.ArgumentParser(description="Time exactrisk side by side with its peers.")
parser.add_argument("topics", nargs="*", metavar="TOPIC", help=f"any of {', '.join(topics)}; by default all")
parser.add_argument("--only", default="", help="run only the jobs whose title holds this text")
arguments = parser.parse_args()
for topic in arguments.topics or topics:
    if topic not in topics:
        parser.error(f"no such topic: {topic}")
    print(f"\n### {topic}\n")
    report([case for case in modules[topic].cases() if arguments.only in case.title])
