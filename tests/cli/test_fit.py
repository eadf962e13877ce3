import json
import sys

import pytest

import furn_core
from furn_core import cli

TRIAL = "Group,Site,Died\n" + "".join(
    f"{arm},{site},{died}\n" * count
    for arm, site, died, count in [
        ("[bold]Drug", "A", "yes", 1),
        ("[bold]Drug", "A", "no", 3),
        ("Placebo", "A", "yes", 2),
        ("Placebo", "A", "no", 2),
        ("Placebo", "B", "yes", 1),
        ("Placebo", "B", "NA", 1),
    ]
)
COLUMNS = ("--arm", "group", "--response", "died", "--covariate", "site")


@pytest.fixture
def furn(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trial.csv").write_text(TRIAL)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["furn", "fit", *arguments])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return ended.value.code, *capsys.readouterr()

    return run


def test_json_and_the_scenario_file(furn):
    status, out, _ = furn("trial.csv", *COLUMNS, "-o", "fitted.toml", "--json")
    found = json.loads(out)
    assert status == 0
    assert (found["strata"], found["arms"]) == (["A", "B"], ["Placebo", "[bold]Drug"])
    assert (found["counts"], found["mean"]) == ([[4, 4], [1, 0]], [[0.5, 0.25], [1, None]])
    assert (found["rows_used"], found["rows_dropped"]) == (9, 1)
    assert found["failures_spared"]["resamples"] == 200
    assert furn_core.load("fitted.toml").response.better == "lower"


def test_a_named_success_is_what_the_mean_counts(furn):
    found = json.loads(furn("trial.csv", *COLUMNS, "--success", "no", "--resamples", "0", "--json")[1])
    assert (found["mean"], found["better"], found["failures_spared"]) == ([[0.5, 0.75], [0, None]], "higher", None)


def test_the_tables_show_guesses_rows_left_out_and_names_as_typed(furn):
    _, out, _ = furn("trial.csv")
    for words in ("[bold]Drug", "--success", "1 row left out because 'Died' is missing: row 11", "Empty cells"):
        assert words in out
    assert "Failures spared among 9 patients" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("absent.csv",), "Cannot read 'absent.csv'"),
        (("trial.csv", "--arm", "Grope"), "Did you mean 'Group'"),
        (("trial.csv", "-o", "./trial.csv"), "would overwrite the patient file"),
        (("trial.csv", "--resamples", "3"), "Use 40 to 10,000"),
    ],
)
def test_bad_input_is_one_message_and_status_2(furn, tmp_path, arguments, message):
    status, out, error = furn(*arguments)
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert message in error
    assert (tmp_path / "trial.csv").read_text() == TRIAL
