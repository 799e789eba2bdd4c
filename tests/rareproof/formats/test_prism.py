import random
from fractions import Fraction

import pytest

import rareproof
from rareproof import InputError, LimitError
from tests.model_files import FAULTS, SAMPLES, mttf, saved
from tests.storm_oracle import our_chain, storm_chain


def test_synchronised_renamed_modules_give_the_chain_that_storm_builds():
    model = rareproof.load(SAMPLES / "workshop.prism", parameters={"N": 3}, failed="down")
    assert our_chain(model) == storm_chain(SAMPLES / "workshop.prism", "N=3")
    orders = {rate.names[0]: rate.order for rate in model.scaling.rates}
    assert (orders["wear"], orders["surge"]) == (1, 2)


def test_overlapping_commands_of_a_dtmc_are_chosen_as_in_storm():
    assert our_chain(rareproof.load(SAMPLES / "retry.prism")) == storm_chain(SAMPLES / "retry.prism")


def random_program(rng, kind):
    def number():
        return rng.choice(
            ["x", "y", "K", "2", "mod(x+y, 3)", "floor(x/2)", "(b ? x : 1)", "min(x, y)", "pow(x, 2)"]
        )

    def condition():
        simple = f"{number()} {rng.choice(['<', '<=', '=', '!=', '>', '>='])} {number()}"
        other = rng.choice(["b", "!b", "x<2", "y>0", "(b = (x=1))", "x/2 < 1"])
        return rng.choice(
            [simple, other, f"({simple}) {rng.choice(['&', '|', '=>'])} {other}", f"!({simple} & {other})"]
        )

    def command(variable):
        updates = [
            f"({variable}'=mod({number()} + {rng.randint(1, 2)}, 3))",
            f"({variable}'=min({variable}+1, 2))",
        ]
        updates += [f"(b'={condition()})"] * (variable == "x")
        weight = rng.choice(["0.06", "p", "(y>0 ? 0.5/y : 1e-5)", "p*x", "(x+1)/4"])
        other = f"1-{weight}" if kind == "dtmc" else f"p*y + 3*x + {rng.choice(['0', '0.5'])}"
        first, second = rng.sample(updates, 2)
        action = rng.choice(["", "", "go", "stop"])
        return f"[{action}] {condition()} -> {weight} : {first} + {other} : {second};"

    one, two = (" ".join(command(variable) for _ in range(4)) for variable in "xy")
    return (
        f"{kind} const int K = 1; const double p = 1e-4;\n"
        f"module one x : [0..2]; b : bool init true; {one} endmodule\n"
        f'module two y : [0..2] init 1; {two} endmodule\nlabel "failed" = x=2 & y=2;'
    )


@pytest.mark.parametrize("seed", range(6))
def test_random_programs_give_the_chain_that_storm_builds(tmp_path, seed):
    file = saved(tmp_path, random_program(random.Random(seed), ["ctmc", "dtmc"][seed % 2]))
    assert our_chain(rareproof.load(file)) == storm_chain(file)


@pytest.mark.parametrize("failed", ['!"enough"', "not enough", "a + b < 2", "working < 2 * needed"])
def test_failure_is_a_label_a_formula_or_a_condition(failed):
    compiled = rareproof.load(
        SAMPLES / "workshop.prism", parameters={"N": 2}, failed=failed
    )._analyzer.compiled
    assert [compiled.is_failed(compiled.state(f"a={a},b=0")) for a in range(3)] == [True, True, False]


def test_an_initial_condition_with_one_solution_is_the_initial_state(tmp_path):
    text = "ctmc module m x : [0..5]; up : bool; [] x>0 -> 1 : (x'=x-1); endmodule init 2*x=6 & up endinit"
    assert our_chain(rareproof.load(saved(tmp_path, text), failed="x=0"))[0] == {("x", 3), ("up", 1)}


def test_a_constant_called_eps_is_eps_unless_it_shapes_the_states(tmp_path):
    text = """ctmc const double eps = 0.01;
    module m x : [0..2]; [] x<2 & {} -> eps*eps : (x'=x+1); [] x=1 -> (x'=0); endmodule"""
    as_eps = rareproof.load(saved(tmp_path, text.format("true")), failed="x=2")
    assert (as_eps.eps, as_eps.scaling, rareproof.check(as_eps, "bfb").gamma.order) == (
        Fraction(1, 100),
        None,
        2,
    )
    assert rareproof.load(saved(tmp_path, text.format("x > -eps")), failed="x=2").eps == Fraction(1, 10**4)


def test_an_unbounded_variable_stays_unbounded(tmp_path):
    text = "ctmc module m n : int init 0; [] true -> 1 : (n'=n+1); [] n>0 -> 2 : (n'=n-1); endmodule"
    model = rareproof.load(saved(tmp_path, text), failed="n >= ceil(log(1000, 2))")
    assert model._definition["variables"] == [{"name": "n", "initial": 0}]
    assert rareproof.exact(model).value == pytest.approx(1 / (2**10 - 1))


MODULE = "module m x : [0..2]; [] x<2 -> 1 : (x'=x+1); endmodule"


@pytest.mark.parametrize(
    ("text", "failed", "cause"),
    [
        (f"mdp {MODULE}", "x=2", "nondeterminism"),
        (f"ctmc {MODULE} init x<2 endinit", "x=2", 'several initial states.*"x"'),
        (f'ctmc {MODULE} label "full" = x=2;', None, '--failed.*"full"'),
        (f'ctmc {MODULE} label "full" = x=2;', "ful", 'no label or variable "ful".*full'),
        (f"ctmc {MODULE}", "x+1", "not a label or a condition"),
        (f"ctmc {MODULE}", 'x=2; label "a" = true', "not a label or a condition"),
        (f"ctmc const int N; {MODULE}", "x=N", "--set N=VALUE"),
        (f"ctmc\n{MODULE.replace('->', '=>')}", "x=2", 'line 2: expected "->"'),
        (f"dtmc {MODULE.replace('1 :', '0.9 :')}", "x=2", 'add up to "0.9"'),
    ],
)
def test_what_is_unsupported_or_missing_is_named(tmp_path, capfd, text, failed, cause):
    with pytest.raises(InputError, match=cause):
        rareproof.load(saved(tmp_path, text), failed=failed)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("shift", [1, 3, 5])
def test_the_remainder_of_a_negative_number_is_that_of_prism(tmp_path, shift):
    text = f"ctmc module m x:[0..3]; [] x<3 -> 1 + mod(x-{shift}, 3) : (x'=x+1); endmodule"
    model = rareproof.load(saved(tmp_path, text), failed="x=3")
    assert rareproof.exact(model, measure="mttf").value == pytest.approx(1 + 1 / 2 + 1 / 3)


@pytest.mark.parametrize(("name", "expected"), [("implies.prism", 0.5), ("reserved_name.prism", 401400)])
def test_files_that_storm_reads_otherwise_than_prism(name, expected):
    assert mttf(FAULTS / name) == pytest.approx(expected, rel=1e-12)


def one_step(tmp_path, rate, before="ctmc", after=""):
    text = f"{before} module m x:[0..3]; [] x=0 -> {rate} : (x'=1); endmodule {after}"
    return 1 / mttf(saved(tmp_path, text), failed="x=1")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("false => false => false ? 2 : 4", 2),
        ("false => true & false | false ? 2 : 4", 2),
        ("true => false | true & x=1 ? 2 : 4", 4),
        ("false => x=0 <=> false ? 2 : 4", 2),
        ("true | false <=> x=1 ? 2 : 4", 4),
        ("!x=1 ? 2 : 4", 2),
        ("x<1 = x>1 ? 2 : 4", 4),
        ("x=1 ? 1 : x=2 ? 2 : 3", 3),
        ("2^3^2", 512),
        ("-2^2", 4),
        ("8/2/2 - 1 - .5", 0.5),
        ("7/2", 3.5),
        ("func(max, 1, x+5, 3) + func(floor, 2.5) + min(1)", 8),
        ("round(x + 2.5) + round(x - 0.5)", 3),
        ("5 + (x-1) % 3", 4),
        ("x=0 ? 2 : pow(x, -1.0)", 2),
        ("x=0 ? 2 : pow(x-1, 0.5) + log(x, 2) + mod(3, x)", 2),
        ("true ? 2 : log(0, 2)", 2),
        ("1 + floor(pow(x+2, 0.5)) + floor(pow(pow(x+2, 0.5), 2))", 4),
        ("exactlyOneOf(x=0, x<1) ? 2 : 4", 4),
    ],
)
def test_operators_group_and_compute_as_in_prism(tmp_path, text, value):
    assert one_step(tmp_path, text) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("rate", "before", "after"),
    [
        ("3", "stochastic", ""),
        ("a", "ctmc const a = b + 1;", "const b = 2;"),
        ("f", "ctmc formula f = g + x;", "formula g = 3;"),
        ("r + p", "rate r = 2.5; prob p = 0.5;", "ctmc"),
        (
            "smg + ctmdp + floor + trueish",
            "ctmc const smg=1; const ctmdp=1; const floor=1;",
            "const trueish=0;",
        ),
        ("A * rate", "ctmc const A = 3; const rate = 1; /* Köln\n*/", 'rewards "r" [] true : 1; endrewards'),
        ("x=0 ? 3 : 1 / (x * eps)", "ctmc const double eps = 0.1;", ""),
    ],
)
def test_declarations_come_in_any_order_and_reserve_no_word(tmp_path, rate, before, after):
    assert one_step(tmp_path, rate, before, after) == pytest.approx(3)


@pytest.mark.parametrize("rate", ["x<2 ? 1/x : 2", "1 + mod(3, x)", "1 + floor(1/x)", "1 + mod(1, x-2)"])
def test_a_rate_with_no_value_in_a_state_that_is_reached_is_refused(tmp_path, rate):
    with pytest.raises(InputError, match=r'in state "x=0".*divides by zero'):
        one_step(tmp_path, rate)


def test_a_copy_is_renamed_after_formulas_are_expanded(tmp_path):
    text = """ctmc formula load = max(1, 2 + y);
    module c = b [y=z, max=min] endmodule
    module a x:[0..1]; [] x=0 & y=0 -> load : (x'=1); endmodule
    module b = a [x=y, y=x] endmodule"""
    model = rareproof.load(saved(tmp_path, text), failed="z=1")._analyzer.compiled
    assert sorted(str(step.rate) for step in model.transitions(model.initial)) == [
        f"Quantity({rate})" for rate in (1, 2, 2)
    ]


@pytest.mark.parametrize(
    ("failed", "label", "expected"),
    [
        ("not x == 0", "", 1),
        ("!x=0 & !x=1", "", 2),
        ("not (x < 1 or x == 1) and true", "", 2),
        ('"deadlock"', "", 2),
        ("deadlock", 'label "deadlock" = x=1;', 1),
        ('!"init"', "", 1),
        ('"x" & x=2', 'label "x" = x>0;', 2),
    ],
)
def test_failure_in_either_spelling_and_by_the_built_in_labels(tmp_path, failed, label, expected):
    assert mttf(saved(tmp_path, f"ctmc {MODULE} {label}"), failed=failed) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MODULE, "does not state its type"),
        (f"ctmc\n{MODULE.replace('x<2', 'y<2')}", 'line 2: unknown name "y"'),
        (f"ctmc\n{MODULE.replace('x<2', 'x+2')}", "line 2: a guard must be a condition"),
        (f"ctmc\n{MODULE.replace('x+1', 'true')}", 'line 2: the new value of "x" must be a number'),
        (f"ctmc\n{MODULE.replace('1 :', 'sqrt(2) :')}", 'line 2: unknown function "sqrt"'),
        (f"ctmc const x = 1;\n{MODULE}", 'line 2: the name "x" is declared twice'),
        (f"ctmc {MODULE}\nmodule n = m [a=b] endmodule", 'copied on line 2: the name "x" is already'),
        (f"ctmc {MODULE} module n [] true -> (x'=0); endmodule", '"n" sets "x"'),
        (f"ctmc formula f = g; formula g = f; {MODULE}", "in terms of itself"),
        (f"ctmc const a = a; {MODULE.replace('1 :', 'a :')}", "in terms of itself"),
        (f"ctmc {MODULE} system m endsystem", "endsystem"),
        (f"ctmc /* {MODULE}", "never closed"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        rareproof.load(saved(tmp_path, text), failed="x=2")


def test_brackets_without_end_are_refused(tmp_path):
    with pytest.raises(LimitError, match="nested too deeply"):
        one_step(tmp_path, "(" * 5000 + "1" + ")" * 5000)
