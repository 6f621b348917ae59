import pytest

from tapebook.tools.bench.mariadb import mariadb_program
from tests.support.command_line import reported


@pytest.mark.skipif(not mariadb_program(), reason="MariaDB's server is not installed")
def test_it_imports_two_sizes_of_history(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    figures = reported("bench", "import", "--small", 400, "--large", 4000)

    assert (figures["small"]["rows"], figures["large"]["rows"]) == (500, 4100)
    assert figures["large_times_small"]["own_memory_mib"] > 0
    assert not list(tmp_path.iterdir())
