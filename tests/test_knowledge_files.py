"Knowledge: its checks, its matrix of rules, and Tetrad's file format."

import itertools
import pickle

import numpy as np
import pytest

from dsepcp_nb.graphs.errors import DataWarning, InputError
from dsepcp_nb.graphs.knowledge import FORBIDDEN, REQUIRED, Knowledge


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, saved_as="utf-8", **options):
        path = tmp_path / "knowledge.txt"
        path.write_bytes(text.encode(saved_as))
        return Knowledge.read(path, **options)

    return write_and_read


@pytest.mark.parametrize("seed", range(20))
def test_tier_rules_equal_their_definition(seed):
    rng = np.random.default_rng(seed)
    tier = rng.integers(-1, 4, 12)  # -1: in no tier
    closed = np.flatnonzero(rng.random(4) < 0.5)
    known = Knowledge(tiers=[np.flatnonzero(tier == number) for number in range(4)], forbidden_within=closed)
    rules = known.rules(range(12))
    assert rules.dtype == np.int8
    for i, j in itertools.product(range(12), repeat=2):
        against = tier[i] > tier[j] or (tier[i] == tier[j] and tier[i] in closed)
        assert rules[i, j] == (FORBIDDEN if against and i != j and tier[j] >= 0 else 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"required": "ab"}, "pairs of names"),
        ({"required": ["ab"]}, "pairs of names"),
        ({"required": [{"a", "b"}]}, "pairs of names"),
        ({"forbidden": [("a", "b", "c")]}, "pairs of names"),
        ({"forbidden": [(["a"], "b")]}, "pairs of names"),
        ({"forbidden": [("a", "a")]}, "itself"),
        ({"required": [("a", "b"), ("b", "a")]}, "cycle"),
        ({"tiers": ["a", "b"]}, "lists of names"),
        ({"tiers": [["a"], ["b", "a"]]}, "'a' is in two tiers"),
        ({"tiers": [["a"]], "forbidden_within": [1]}, "from 0"),
        ({"tiers": [["a"], ["b"]], "forbidden_within": [True, False]}, "from 0"),
        ({"tiers": [["a", "b"]], "forbidden_within": [0], "required": [("a", "b")]}, "within its tier"),
    ],
)
def test_bad_statements_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Knowledge(**options).rules(["a", "b"])


def test_knowledge_is_immutable_and_travels():
    known = Knowledge(required=[["a", "b"]], tiers=[["a"], ["b"]])
    with pytest.raises(AttributeError):
        known.required = ()
    assert {known} == {pickle.loads(pickle.dumps(known))}


def test_text_matches_integer_columns(read):
    assert read("requiredirect\n2 0").rules([0, 1, 2])[2, 0] == REQUIRED
    with pytest.raises(InputError, match="also forbidden"):
        Knowledge(required=[("2", "0")], forbidden=[(2, 0)]).rules([0, 1, 2])


def test_names_match_however_their_accents_and_spaces_are_typed(read):
    known = read('requiredirect\nco\u0302te "blood  pressure"')
    assert known.rules(["c\u00f4te", "blood pressure "])[0, 1] == REQUIRED


def test_columns_left_out_of_the_tests():
    known = Knowledge(forbidden=[("id", "a")], tiers=[["id", "a"], ["b"]])
    assert known.rules(["a", "b"], ["id", "a", "b"]).tolist() == [[0, 0], [FORBIDDEN, 0]]
    with pytest.raises(InputError, match="leave out 'id'"):
        Knowledge(required=[("id", "a")]).rules(["a", "b"], ["id", "a", "b"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_file_as_saved(read, encoding, line_end):
    text = '// ours\n/knowledge\nAddTemporal\n10\tвес\n2* "a b"  c // early\n\nrequiredirect\nc вес\n'
    expected = Knowledge(tiers=[["a b", "c"], ["вес"]], forbidden_within=[0], required=[("c", "вес")])
    assert read(text.replace("\n", line_end), encoding) == expected


def test_code_pages(read):
    with pytest.warns(DataWarning, match="cp1252"):
        assert read("addtemporal\n1 größe", "cp1252").tiers == (("größe",),)
    assert read("addtemporal\n1 возраст", "cp1251", encoding="cp1251").tiers == (("возраст",),)


def test_groups_commas_and_next_tier_only(read):
    assert read("forbiddengroup\na b\nb c").forbidden == (("a", "b"), ("a", "c"), ("b", "c"))
    assert read('/knowledge comma\naddtemporal\n1 a b, "c, d"').tiers == (("a b", "c, d"),)
    assert read("addtemporal\n1- a\n2 b\n3 c").forbidden == (("a", "c"),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("/knowledge\naddtemporl\n1 a", "Line 2.*'addtemporal'"),
        (" \n", "empty"),
        ("addtemporal\na b", "Line 2.*tier number"),
        ("forbiddirect\n\na b c", "Line 3.*a cause and an effect"),
        ("requiredgroup\na b\nforbiddirect\na b", "Line 2.*line of effects"),
        ("addtemporal\n1 a\ntierstructure other", "Line 3.*not supported"),
        ("addtemporal\n1 c*", "matches none"),
    ],
)
def test_bad_files_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text).rules(["a", "b"])


def test_a_published_file(outside):
    known = Knowledge.read(outside / "auto-mpg.knowledge.txt")
    assert [len(tier) for tier in known.tiers] == [3, 1, 1, 1, 2]
    assert known.rules(["mpg", "weight"], sum(known.tiers, ())).tolist() == [[0, FORBIDDEN], [0, 0]]
