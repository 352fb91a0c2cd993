"""Runs solvers side by side, one at a time, checks every plan, and prints tables. See docs/benchmarks.md."""

import argparse
import json
import sys
from collections import defaultdict
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np

from tests.benchmarks import solvers
from tests.benchmarks.tables import print_table
from tests.support.checking import check_output


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="instances, or a folder: those that --bounds lists")
    parser.add_argument("--time", type=float, default=1)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--focus", help="as in loomd solve; NAME:front searches the whole front all the same")
    parser.add_argument(
        "--solver",
        action="append",
        help="default, paper, nsga2, cp-sat, or NAME=COMMAND with {file}, {seconds} and {seed}; may be repeated",
    )
    parser.add_argument("--bounds", type=Path, help='JSON of makespans: {"mk01": {"lower": 40, "upper": 40}}')
    parser.add_argument("--fronts", type=Path, help='JSON of known fronts: {"mk01": {"points": [[40, 162, 38]]}}')
    parser.add_argument("--baseline", help="the solver by whose weighted tardiness the others' is divided")
    parser.add_argument("--keep", type=Path, help="a folder for plans that beat a bound")
    parser.add_argument("--log", type=Path, help="a file of finished runs, which are not run again")
    return parser.parse_args()


def contender(text):
    """A solver's name, and how to run it."""
    name, is_command, template = text.partition("=")
    if is_command:
        return name, partial(solvers.command, template)
    return name, solvers.cp_sat if name == "cp-sat" else partial(solvers.preset, name.removesuffix(":front"))


def run_all(files, contenders, bounds, fronts, args):
    """By solver and instance: for each seed the objectives of its plans, the chosen one first."""
    done = dict(map(json.loads, args.log.read_text().splitlines())) if args.log and args.log.exists() else {}
    results = {name: defaultdict(list) for name in contenders}
    for file in files:
        shop = solvers.read_shop(file)
        for seed in args.seeds:
            for name, solver in contenders.items():
                focus = None if name.endswith(":front") else args.focus
                key = f"{name} {file.stem} seed={seed} time={args.time} threads={args.threads} focus={focus}"
                if key not in done:
                    optimum = bounds.get(file.stem, {}).get("lower") if focus or file.stem not in fronts else None
                    output = solver(shop, solvers.Run(file, seed, args.time, None, args.threads, focus, optimum))
                    done[key] = check_output(shop, output) if output else []
                    if output and args.keep and file.stem in bounds:
                        keep_record(args.keep / f"{file.stem}.json", output, bounds[file.stem]["upper"])
                    if args.log:
                        with args.log.open("a") as log:
                            print(json.dumps([key, done[key]]), file=log)
                    print(key, done[key][:1], file=sys.stderr)
                results[name][file.stem].append(done[key])
    return results


def keep_record(path, output, bound):
    if path.exists():
        bound = min(bound, json.loads(path.read_text())["objectives"]["makespan"])
    if output["objectives"]["makespan"] < bound:
        path.parent.mkdir(parents=True, exist_ok=True)
        plan = {"objectives": output["objectives"], "operations": output["operations"]}
        path.write_text(json.dumps(plan, separators=(",", ":")) + "\n")


def report_ratios(title, results, objective, references, scale):
    """The chosen plans' mean `objective` against a reference. Runs that found no plan are counted and left out."""
    scores = {
        name: {i: [scale(plans[0][objective] / references[i]) for plans in runs[i] if plans] for i in references}
        for name, runs in results.items()
    }
    rows = [[i, *(f"{mean(s[i]):.3f}" if s[i] else "no plan" for s in scores.values())] for i in references]
    means = [[mean(runs) for runs in score.values() if runs] for score in scores.values()]
    rows.append(["mean", *(f"{mean(values):.3f}" if values else "" for values in means)])
    rows.append(["runs with no plan", *(sum(not run for i in references for run in r[i]) for r in results.values())])
    print_table([title, *results], rows)


def report_fronts(results, fronts):
    from moocore import hypervolume

    rows = []
    for name, instances in results.items():
        for instance in instances.keys() & fronts.keys():
            known = np.array(fronts[instance]["points"], float)
            corner = 1.1 * known.max(axis=0)
            found = [
                np.array([[plan["makespan"], plan["total_load"], plan["max_load"]] for plan in plans], float)
                for plans in instances[instance]
                if plans
            ]
            whole = sum(all((points <= point).all(axis=1).any() for point in known) for points in found)
            volumes = [hypervolume(points, ref=corner) / hypervolume(known, ref=corner) for points in found]
            if found:
                seeds = f"{whole} of {len(instances[instance])}"
                rows.append([name, instance, seeds, f"{mean(volumes):.4f}", f"{min(volumes):.4f}"])
    print_table(["solver", "instance", "seeds that match or beat every point", "hypervolume", "least"], sorted(rows))


def main():
    args = parse_arguments()
    bounds = json.loads(args.bounds.read_text()) if args.bounds else {}
    fronts = json.loads(args.fronts.read_text()) if args.fronts else {}
    files = [file for path in args.files for file in ([path / f"{n}.fjs" for n in bounds] if path.is_dir() else [path])]
    results = run_all(files, dict(map(contender, args.solver or ["default"])), bounds, fronts, args)
    if known := {file.stem: bounds[file.stem]["upper"] for file in files if file.stem in bounds}:
        report_ratios("% above the best known makespan", results, "makespan", known, lambda ratio: 100 * (ratio - 1))
    if args.baseline:
        baseline = results[args.baseline]
        references = {i: mean(plans[0]["weighted_tardiness"] for plans in runs) for i, runs in baseline.items()}
        report_ratios(f"weighted tardiness over {args.baseline}'s", results, "weighted_tardiness", references, float)
    if fronts:
        report_fronts(results, fronts)


if __name__ == "__main__":
    main()
