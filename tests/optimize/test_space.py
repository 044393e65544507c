import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inputmodels import InputError
from optimize import Choice, Integer, Real
from optimize.space import Space
from optimize.space.constraints import parse_linear
from optimize.space.integer_program import solve_integer_program

RNG = np.random.default_rng(0)


def test_a_chain_of_comparisons_is_read_as_one_constraint_each():
    low, high = parse_linear("26 <= icu + ccu + ic/2 - 2*(icu - 1) < 28")
    assert low[:3] == ({"icu": 1.0, "ccu": -1.0, "ic": -0.5}, "<=", -24.0)
    assert high[:3] == ({"icu": -1.0, "ccu": 1.0, "ic": 0.5}, "<", 26.0)


def test_names_need_not_be_identifiers():
    [constraint] = parse_linear("day shift + `night shift` + lambda = 3", ["day shift", "lambda"])
    assert constraint[:3] == ({"day shift": 1.0, "night shift": 1.0, "lambda": 1.0}, "==", 3.0)


@pytest.mark.parametrize(
    "text",
    [
        "a * b <= 1",
        "a ** 2 <= 1",
        "1 / a <= 1",
        "a + b",
        "a != 1",
        "a / 0 <= 1",
        "1 <= 2",
        "a <= 1e999",
        "a <=",
        "(" * 999,
    ],
)
def test_what_is_not_a_linear_comparison_is_refused(text):
    with pytest.raises(InputError, match="Cannot read the constraint"):
        parse_linear(text)


def test_a_constraint_is_never_run_as_code(tmp_path):
    marker = tmp_path / "ran"
    with pytest.raises(InputError):
        parse_linear(f"a <= open({str(marker)!r}, 'w').write('x')")
    assert not marker.exists()


def test_the_facility_has_1652_layouts():
    beds = {"icu": Integer(1, 26), "ccu": Integer(1, 26), "ic": Integer(1, 52)}
    assert len(Space(beds, ["26 <= icu + ccu + 0.5*ic <= 28"]).points) == 1652


@pytest.mark.parametrize(
    ("decisions", "constraints"),
    [
        ({"a": Real(0, 1), "b": Real(0, 1)}, ["a + b >= 2.5"]),
        ({"a": Integer(0, 9), "b": Integer(0, 9)}, ["2*a + 2*b == 7"]),
        ({"a": Integer(0, 10**6), "b": Integer(0, 10**6)}, ["2*a + 2*b == 7"]),
        ({"a": Integer(0, 9), "b": Integer(0, 9)}, ["a < b", "b < a + 1"]),
    ],
)
def test_an_empty_region_is_refused(decisions, constraints):
    with pytest.raises(InputError, match="No decision within the bounds is feasible"):
        Space(decisions, constraints)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(2, 1), "reversed"),
        (lambda: Real(0, np.inf), "finite"),
        (lambda: Integer(0.5, 3), "whole-number"),
        (lambda: Choice([]), "at least one"),
        (lambda: Choice(["a", "a"]), "twice"),
        (lambda: Space({"a": (0, 1)}), r"Real\(low, high\)"),
        (lambda: Space({"beds": Real(0, 1)}, ["bed <= 1"]), "Did you mean 'beds'"),
        (lambda: Space({"a": Choice([1, 2])}, ["a <= 1"]), "choice"),
        (lambda: Space({f"x{k}": Real(0, 1) for k in range(201)}), "at most 200"),
    ],
)
def test_bad_decisions_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_model_gets_python_values():
    space = Space({"n": Integer(1, 3), "r": Real(0, 1), "rule": Choice(["fifo", None])})
    x = space.decode(space.encode({"n": 2, "r": 1, "rule": None}))
    assert [(value, type(value)) for value in x.values()] == [(2, int), (1.0, float), (None, type(None))]


def test_a_plain_design_is_a_latin_hypercube():
    design = Space({"a": Real(0, 10), "b": Integer(0, 9)}).design(10, RNG)
    assert (np.sort(np.floor(design), axis=0) == np.arange(10)[:, None]).all()


def test_samples_of_a_simplex_are_uniform():
    names = list("abcdef")
    points = Space(dict.fromkeys(names, Real(0, 1)), [f"{' + '.join(names)} == 1"]).sample(1000, RNG)
    assert points.mean(axis=0) == pytest.approx(1 / 6, abs=0.02)
    assert points.var(axis=0) == pytest.approx(5 / (36 * 7), rel=0.25)  # Dirichlet(1, ..., 1)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_every_point_handed_out_is_feasible_and_points_differ(seed):
    rng = np.random.default_rng(seed)
    whole = rng.random(5) < 0.5
    inside = np.where(whole, rng.integers(10, 30, 5), rng.uniform(10, 30, 5))
    matrix = rng.integers(1, 4, (3, 5)) * rng.choice([-1, 0.5, 1], (3, 5))
    equal = np.arange(3) < rng.integers(3)
    bounds = matrix @ inside + 8 * ~equal
    texts = [
        f"{' + '.join(f'{a}*x{k}' for k, a in enumerate(row))} {'==' if same else '<='} {float(bound)!r}"
        for row, bound, same in zip(matrix, bounds, equal, strict=True)
    ]
    space = Space({f"x{k}": (Integer if each else Real)(0, 40) for k, each in enumerate(whole)}, texts)
    design = space.design(10, rng)
    points = np.vstack([design, space.sample(50, rng), space.neighbours(design, 0.1, rng)])
    excess = points @ matrix.T - bounds
    assert np.where(equal, np.abs(excess), excess).max() < 1e-9
    assert (points[:, whole] % 1 == 0).all()
    assert 0 <= points.min() <= points.max() <= 40
    assert len(np.unique(design, axis=0)) == 10


def test_what_the_integer_solver_prints_stays_off_standard_output(capfd, monkeypatch):
    monkeypatch.setattr("scipy.optimize.milp", lambda cost: os.write(1, b"debugging"))
    solve_integer_program([1.0])
    os.write(1, b"{}")
    assert capfd.readouterr() == ("{}", "debugging")


def test_a_small_box_of_a_large_space_can_be_listed():
    space = Space({"x": Integer(0, 100, size=3)}, ["sum(x) <= 150"])
    box = space.box(np.full(3, 50.0), np.full(3, 49.0), np.full(3, 51.0), np.random.default_rng(0))
    assert space.listed().points is None and box.points is None
    assert len(box.listed().points) == 17  # of 27 steps, 7 add up to 0 and half the rest to less
