"""Two large models on which the default of `estimate` is far too low, beside `exact` and RESTART.

    python -m benchmarks.wrong_defaults

Each has two time scales and is seldom whole. Rates are per hour. It takes some minutes.
"""

import rareproof


def step(name, variable, change, when, rate):
    return {"name": name, "when": when, "rate": rate, "set": {variable: f"{variable} + {change}"}}


def counter(name, most):
    return {"name": name, "initial": 0, "min": 0, "max": most}


def queue():
    """2,000 places at 86% load, before 32 servers that fail."""
    rules = [
        step("arrival", "jobs", 1, "jobs < 2000", 9900),
        step("service", "jobs", -1, "jobs > 0 and down < 32", "360*(32 - down)"),
        step("failure", "down", 1, "down < 32", "(32 - down)/1000"),
        step("repair", "down", -1, "down > 0", "down/4"),
    ]
    return rareproof.rules([counter("jobs", 2000), counter("down", 32)], rules, failed="jobs == 2000")


def servers():
    """Three halls of 60, with 15 to spare in all. A crash takes 5 minutes to mend, and a break 2 weeks."""
    variables, rules = [], []
    for hall in range(3):
        crashed, broken = f"crashed{hall}", f"broken{hall}"
        working = f"(60 - {crashed} - {broken})"
        variables += [counter(crashed, 60), counter(broken, 60)]
        rules += [
            step(f"crash {hall}", crashed, 1, f"{crashed} + {broken} < 60", f"{working}/720"),
            step(f"reboot {hall}", crashed, -1, f"{crashed} > 0", f"12*{crashed}"),
            step(f"break {hall}", broken, 1, f"{crashed} + {broken} < 60", f"{working}*5e-5"),
            step(f"replacement {hall}", broken, -1, f"{broken} > 0", f"{broken}/336"),
        ]
    return rareproof.rules(variables, rules, failed=" + ".join(each["name"] for each in variables) + " > 15")


def main():
    for build, samples in ((queue, 2000), (servers, 1_000_000)):
        model = build()
        print(f"{build.__name__}: exactly {rareproof.exact(model).value:.2g}", flush=True)
        for options in ({"samples": samples}, {"method": "restart", "seconds": 10}):
            result = rareproof.estimate(model, rng=1, **options)
            codes = ", ".join(each.code for each in result.warnings)
            print(
                f"  {result.method}, {result.samples:,} replications: {result.interval} {codes}", flush=True
            )


if __name__ == "__main__":
    main()
