import pytest

import powerdispatch as pdx
from tests.support import CASES


@pytest.fixture
def load(tmp_path):
    """Loads a case from its text, beside the files in the dictionary and a copy of plain.m called grid.m."""

    def load_case(content, files=None, name="case.toml"):
        grid = (CASES / "matpower" / "plain.m").read_bytes()
        for file, data in {"grid.m": grid, name: content, **(files or {})}.items():
            (tmp_path / file).parent.mkdir(exist_ok=True)
            (tmp_path / file).write_bytes(data if isinstance(data, bytes) else data.encode())
        return pdx.load(tmp_path / name)

    return load_case


@pytest.fixture
def faults(load, tmp_path):
    """The faults of a case that must not load, one to a line, without the folder."""

    def faults_of(*arguments, **options):
        with pytest.raises(pdx.CaseError) as caught:
            load(*arguments, **options)
        return str(caught.value).replace(f"{tmp_path}/", "").replace(f"{tmp_path}\\", "")

    return faults_of
