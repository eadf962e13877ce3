import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from furn_core import InputError
from furn_core.scenario.formula import FUNCTIONS, Formula
from tests.support import refusal


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * t ^ 2", 9),
        ("-t^2", -4),
        ("2^3^2", 512),
        ("t ** -1 + 007", 7.5),
        ("expit(logit(0.3)) + Phi(0)", 0.8),
        ("min(t, 5, 1) + max(t, 3) + abs(−t)", 6),
        ("(t > 1) + (t > 1) - (t != 2)", 2),
        ("where(1 < t <= 2, exp(log(t)), sqrt(-1))", 2),
        ("sin(t)^2 + cos(t)^2\n + 1e-1", 1.1),
    ],
)
def test_values(text, value):
    assert Formula(text, ["t"], "key").along(np.array([2.0, 2.0])) == pytest.approx([value] * 2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("9^9^9^9", "undefined or beyond"),
        ("nan", "not a variable"),
        ("1e999", "undefined or beyond"),
        ("log(t - 2)", "at t = 2"),
        ("(" * 1000 + "1" + ")" * 1000, "1,000 characters"),
        ("(" * 400 + "1" + ")" * 400, "50 levels"),
        ("-" * 900 + "1", "50 levels"),
        ("__import__('os')", "cannot contain '_'"),
        ("t.real", "cannot contain '.'"),
        ("t if t else t", "not arithmetic"),
        ("True", "not arithmetic"),
        ("0,5", "decimals with a point"),
        ("2t", "write * between"),
        ("", "incomplete"),
        ("phi(t)", "Did you mean 'Phi'"),
        ("exp(1, 2)", "it takes 1"),
        ("exp(*t)", "not arithmetic"),
        ("age", "It may use: t"),
    ],
)
def test_refusals_name_the_key_and_the_cause(text, words):
    message = refusal(lambda: Formula(text, ["t"], "arms.1.mean").along(np.array([2.0])))
    assert message.startswith("arms.1.mean: ")
    assert words in message


TOKENS = [
    *FUNCTIONS,
    *[
        "t",
        "0",
        "9",
        ".5",
        "1e308",
        "nan",
        "inf",
        "+",
        "-",
        "*",
        "/",
        "^",
        "(",
        "(",
        ")",
        ")",
        ",",
        "<",
        "==",
        "not",
        "and",
        "if",
        "else",
        "for",
        "in",
        "lambda",
        "yield",
        "await",
    ],
]


@settings(max_examples=1500, derandomize=True, deadline=None, database=None)
@given(st.text(max_size=20) | st.lists(st.sampled_from(TOKENS), max_size=9).map(" ".join))
def test_any_text_is_a_number_or_our_own_error(text):
    try:
        assert math.isfinite(Formula(text, ["t"], "key").along(np.array([1.5]))[0])
    except InputError as error:
        assert error.key == "key"
