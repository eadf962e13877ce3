import base64
import json
import random
import zlib

import pytest

import furn_core
from furn_core import InputError
from furn_core.scenario import links
from furn_core.scenario.links import Link, decode, encode

# Links like this one have been sent to people. It must open for ever.
VERSION_1 = (
    "1.nnxQ-D2QQU7EMAxFr4K8DlEGGI3UHaxYsEBsqwp52rS1JnGqxGWERj0Q5-BiOCy69Pd__ye-Qek9Y6YEzQ3GlCMKNAcDQh"
    "I8NPBOzH64-_0BAwsKeZaihgdnoE9fCqL4ijLGav-gclFnkYyC0LTwlq46v9I0Q6f6jNkr3z5aZw7WdZsBFZbE5T9lxEjhW3"
    "POPnNaQyBQB-ZYmb3kWROjR4bG2eNmdv1l11tnT8bZp27T0sEXmrjGX4gH9Y0r90KJMdyvmWHTiuK9bk71NUugXj-ljUfn6k"
    "aEeCqVv84onzTaIa1nPRPMGEbF_wA"
)


def sealed(text):
    """A token with a right checksum around any bytes, built as the format describes."""
    packed = zlib.compress(text, wbits=-15)
    return "1." + base64.urlsafe_b64encode(zlib.crc32(packed).to_bytes(4) + packed).decode().rstrip("=")


def content(**changes):
    return {"scenario": furn_core.load("sepsicool").to_dict(), "seed": 1, "replicates": 100} | changes


def test_a_version_1_link_still_opens():
    link = decode(VERSION_1)
    assert (link.seed, link.replicates, link.settings) == (7, 500, {"what_if.doubt": "half"})
    assert link.scenario == furn_core.load(
        {
            "title": "Pinned é",
            "patients": 120,
            "covariate": {"name": "Risk", "strata": ["Low", "High"], "shares": [3, 1]},
            "arms": [{"name": "A", "mean": 0.5}, {"name": "B", "mean": [0.7, 0.4]}],
        }
    )


@pytest.mark.parametrize("name", furn_core.examples())
def test_every_example_survives_a_link(name):
    link = Link(furn_core.load(name), 2**63 - 1, 12_345, {"watch.choices": [[1, None, 0, 2.5]]})
    token = encode(link)
    assert decode(token) == link
    assert len(token) < 1_000


@pytest.mark.parametrize("ending", [".", ").", ">", " \n"])
def test_punctuation_after_a_link_is_forgiven(ending):
    assert decode(VERSION_1 + ending) == decode(VERSION_1)


def test_a_link_cut_anywhere_is_called_damaged():
    for length in range(len(VERSION_1)):
        with pytest.raises(InputError, match="damaged"):
            decode(VERSION_1[:length])


def test_no_changed_character_gives_other_numbers():
    for place in range(2, len(VERSION_1) - 1):
        other = "A" if VERSION_1[place] != "A" else "B"
        with pytest.raises(InputError, match="damaged"):
            decode(VERSION_1[:place] + other + VERSION_1[place + 1 :])


def test_a_newer_link_asks_for_an_upgrade():
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        decode("2" + VERSION_1[1:])


def test_the_limits_are_named():
    with pytest.raises(InputError, match="7,500 characters"):
        decode("1." + "A" * links.MOST_CHARACTERS)
    with pytest.raises(InputError, match="200,000 bytes"):
        decode(sealed(b" " * 4_000_000))


def test_a_scenario_too_big_for_a_link_says_so():
    draw = random.Random(1)
    arms = [{"name": name, "mean": [draw.random() for _ in range(900)]} for name in "AB"]
    big = furn_core.load({"patients": 10, "covariate": {"range": [0, 1], "grid": 900}, "arms": arms})
    with pytest.raises(InputError, match=r"too big for a link.*scenario file"):
        encode(Link(big, 1, 100))


@pytest.mark.parametrize(
    "changes", [{"seed": -1}, {"seed": True}, {"seed": "1"}, {"replicates": 0}, {"replicates": 1e9}, {"settings": []}]
)
def test_impossible_settings_are_refused(changes):
    with pytest.raises(InputError, match="damaged"):
        decode(sealed(json.dumps(content(**changes)).encode()))


@pytest.mark.parametrize("text", [b"[" * 100_000, b"[]", b"\xff\xfe", b'{"seed": NaN}', b'{"a": "\\ud800"}'])
def test_other_content_is_refused(text):
    with pytest.raises(InputError, match="damaged"):
        decode(sealed(text))


def test_a_bad_scenario_in_a_sound_link_names_its_key():
    with pytest.raises(InputError, match=r"scenario in this link cannot be used\. patients"):
        decode(sealed(json.dumps(content(scenario={"arms": [{"name": "A"}, {"name": "B"}]})).encode()))


def test_fuzzed_links_open_or_get_our_own_error():
    draw, opened, refused = random.Random(20), 0, 0
    pieces = [b"null", b"1e999", b"-1", b"[[", b"{}", b'"', b"true", b"9" * 5_000, b"\\u0000", b"0.5", b"7"]
    for _ in range(1_500):
        text = bytearray(json.dumps(content()).encode())
        for _ in range(draw.randint(1, 3)):
            place = draw.randrange(len(text))
            text[place : place + draw.randint(0, 5)] = draw.choice([*pieces, draw.randbytes(2)])
        token = sealed(bytes(text))
        if draw.random() < 0.2:
            token = "".join(chr(draw.randrange(0x3000)) if draw.random() < 0.01 else c for c in token)
        try:
            link = decode(token)
        except InputError:
            refused += 1
        else:
            assert decode(encode(link)) == link
            opened += 1
    assert opened > 25 and refused > 500
