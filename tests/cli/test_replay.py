import json
import sys

import pytest

import furn_core
from furn_core import cli
from furn_core.data.examples import ECMO_FILE, ecmo_scenario


@pytest.fixture
def furn(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    furn_core.save(ecmo_scenario(), "ecmo.toml")

    def run(*arguments, content=ECMO_FILE):
        (tmp_path / "ecmo.csv").write_bytes(content)
        columns = ("--arm", "arm", "--response", "outcome")
        monkeypatch.setattr(sys, "argv", ["furn", "replay", "ecmo.toml", "ecmo.csv", *columns, *arguments])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return ended.value.code, *capsys.readouterr()

    return run


def test_the_ecmo_trial_as_json(furn):
    found = json.loads(furn("--test", "--json")[1])
    assert found["balls"] == [[1, 13]]
    assert found["urn"][0] == pytest.approx([1 / 14, 13 / 14])
    assert found["probabilities"][:3] == pytest.approx([1 / 2, 1 / 3, 3 / 4])
    assert found["test"]["p_value"] == pytest.approx(2 / 39, abs=1e-12)
    assert json.loads(furn("--json")[1])["test"] is None


def test_the_tables(furn):
    status, out, _ = furn("--test", content=ECMO_FILE + b"ECMO,\n")
    assert status == 0
    for words in ("'died' = 0, 'survived' = 1", "not known", "0.333 : 0.667", "13.00", "one-sided p = "):
        assert words in out


def test_the_flag_in_a_message_settles_it(furn):
    content = ECMO_FILE.replace(b"Conventional", b"CMT")
    status, _, error = furn(content=content)
    assert status == 2 and "'CMT' in row 3" in error and "--rename CMT=Conventional" in error
    assert json.loads(furn("--rename", "CMT=Conventional", "--json", content=content)[1])["balls"] == [[1, 13]]
