"""The manual names every key, study, method, option and flag that the product has."""

import re

import pytest
import typer

from powerdispatch import Case
from powerdispatch.cli import app
from powerdispatch.core.validation.schema import shape_of
from powerdispatch.studies import STUDIES, study_named
from tests.support import ROOT

MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").rglob("*.md"))
QUOTED = re.findall(r"`([^`\n]+)`", re.sub(r"^```.*?^```", "", MANUAL, flags=re.MULTILINE | re.DOTALL))
WORDS = {word for quoted in QUOTED for word in re.findall(r"[\w-]+", quoted)}


def keys_of(shape):
    for key, inner in shape.keys.items():
        yield key
        yield from keys_of(inner.item if inner.is_table else inner)


KEYS = set(keys_of(shape_of(Case)))


def test_every_key_of_the_schema_is_described():
    assert set() == KEYS - WORDS


def test_every_key_in_a_table_of_keys_is_in_the_schema():
    tables = re.findall(r"^\| Keys? \|.*\n(?:\|.*\n)+", MANUAL, re.MULTILINE)
    first_cells = [row.split("|")[1] for table in tables for row in table.splitlines()[2:]]
    listed = {
        key for cell in first_cells for quoted in re.findall("`(.+?)`", cell) for key in re.findall(r"\w+", quoted)
    }
    assert len(listed) > 100
    assert listed - KEYS == set()


@pytest.mark.parametrize("name", STUDIES)
def test_every_method_and_its_options_are_described(name):
    methods = study_named(name).methods
    assert {name, *methods, *(option for method in methods.values() for option in method.options)} - WORDS == set()


def test_every_flag_is_described():
    commands = typer.main.get_command(app).commands
    flags = {flag for command in commands.values() for p in command.params for flag in p.opts if flag[0] == "-"}
    assert {*commands, *flags} - WORDS == set()
