"""Any bytes give a case or a CaseError."""

import io
import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import powerdispatch as pdx
from powerdispatch.core.validation.schema import shape_of
from tests.support import CASES, ROOT
from tests.workbooks import workbook

pytestmark = pytest.mark.filterwarnings("ignore::powerdispatch.CaseWarning")
many = settings(max_examples=100)

SCRIPT_WORDS = (
    "[ ] ( ) { } ; , : ' \" ... % %{ %} = == ~ - + * / ^ .* . 0 1 -1 0.5 1e308 Inf NaN [] end if else function mpc "
    "mpc.bus mpc.gen mpc.version mpc.baseMVA mpc.dcline mpc.gencost define_constants idx_bus zeros size max find 'a' x"
)
TABLE_WORDS = ', ; | " . - 0 1 1,230 1.5 1e999 NaN sep= # name MW max_mw cost.linear Total 12:00 [ { [[1,2]] {a=1} é'
DOCUMENT_WORDS = "[ ] { } = , . \" ' # nan inf -1 0 true file name 1e400 2025-01-01 [[thermal]]"
OCTAVE_TEXT = (CASES / "matpower" / "saved_by_octave.mat").read_bytes()
REFERENCES = [
    'demand_mw = { file = "t.csv", column = "max_mw" }',
    'demand_mw = { file = "t.csv" }',
    'period_labels = { file = "t.csv" }',
    'thermal = { file = "t.csv" }',
    'losses.b = { file = "t.csv" }',
    'losses.b0 = { file = "t.csv", decimal = "," }',
]


def pieces(words):
    return st.sampled_from([word.encode() for word in (*words.split(), " ", "\t", "\n", "\r", "")])


@st.composite
def damaged(draw, original, insertions):
    content = bytearray(original)
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.sampled_from(range(len(content) + 1)))
        insertion = draw(insertions)
        content[start : start + draw(st.sampled_from([0, len(insertion), 7, 999]))] = insertion
    return bytes(content)


def garbled(original, words):
    salad = st.lists(pieces(words), max_size=25).map(b"".join)
    return st.binary(max_size=60) | salad | salad.map(original.__add__) | damaged(original, pieces(words))


def mat_file():
    source = pdx.load(CASES / "matpower" / "plain.m").network.source
    savemat(content := io.BytesIO(), {"mpc": source})
    return content.getvalue()


def values(shape):
    """Documents that follow the schema's keys, with awkward values."""
    wild = st.sampled_from([None, True, -1, 0, 1, 2, 0.5, 1e308, 10**30, "", "a", "grid.m", [], [1, 2], [[]], {}])
    if shape.kind == "part":
        entry = st.sampled_from(sorted(shape.keys)).flatmap(lambda key: st.tuples(st.just(key), values(shape.at(key))))
        named = {"name": "a"} if "name" in shape.keys else {}
        return st.lists(entry, max_size=4).map(lambda entries: named | dict(entries))
    return st.lists(values(shape.item), max_size=2) | wild if shape.kind in ("list", "series") else wild


def loads_or_is_refused(load, *arguments, **options):
    with suppress(pdx.CaseError):
        assert isinstance(load(*arguments, **options), pdx.Case)


@many
@given(garbled((CASES / "matpower" / "hand_edited.m").read_bytes(), SCRIPT_WORDS))
def test_matpower_text(load, content):
    loads_or_is_refused(load, content, name="a.m")


@many
@given(st.sampled_from(REFERENCES), garbled((ROOT / "data" / "spreadsheet" / "units.csv").read_bytes(), TABLE_WORDS))
def test_tables(load, text, content):
    loads_or_is_refused(load, text, {"t.csv": content})


@given(st.sampled_from(REFERENCES), damaged(workbook(a=[["name", "max_mw"], ["G", 5]]), st.binary(max_size=3)))
def test_workbooks(load, text, content):
    loads_or_is_refused(load, text, {"t.csv": content})


@many
@given(damaged(mat_file(), st.binary(max_size=2)) | damaged(OCTAVE_TEXT, pieces("0 1 -1 9999999999 x #")))
def test_mat_files(load, content):
    loads_or_is_refused(load, content, name="a.mat")


@many
@given(garbled((ROOT / "data" / "three-units.toml").read_bytes(), DOCUMENT_WORDS))
def test_toml(load, content):
    loads_or_is_refused(load, content)


@many
@given(values(shape_of(pdx.Case)))
def test_awkward_values(load, keys):
    loads_or_is_refused(load, json.dumps(keys))
