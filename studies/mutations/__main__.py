"""python -m studies.mutations [TOPIC]: remove each error term in turn, and see that a test then fails."""

import argparse
import sys

from studies.mutations.runner import mutations_of, run, topics


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m studies.mutations", description=__doc__)
    parser.add_argument("topic", nargs="?", choices=topics(), help="by default, all of them")
    parser.add_argument("--only", default="", metavar="TEXT", help="just the mutations with this in the name")
    arguments = parser.parse_args()
    outcomes = []
    for topic in [arguments.topic] if arguments.topic else topics():
        chosen = [mutation for mutation in mutations_of(topic) if arguments.only in mutation.name]
        for mutation, outcome in run(chosen) if chosen else ():
            print(f"{outcome:9}  {topic}: {mutation.name}", flush=True)
            outcomes.append(outcome)
    print(f"{outcomes.count('caught')} of {len(outcomes)} mutations were caught")
    return 0 if set(outcomes) == {"caught"} else 1


if __name__ == "__main__":
    sys.exit(main())
