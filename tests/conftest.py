import csv
import io
from typing import NamedTuple

import pytest

from tdfast._cli.commands import run


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def column(self, name):
        return [row[name] for row in csv.DictReader(io.StringIO(self.out))]

    @property
    def estimates(self):
        assert self.status == 0, self.err
        return [float(cell or "nan") for cell in self.column("estimate")]


@pytest.fixture
def command(capsys):
    def call(*arguments):
        return Outcome(run(list(map(str, arguments))), *capsys.readouterr())

    return call


@pytest.fixture
def lrv_of(command, tmp_path):
    """Run `lrv` at a fixed bandwidth on a file with the given content."""

    def call(content, *flags):
        path = tmp_path / "input.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return command("lrv", path, "--format", "csv", "--bandwidth", 3, *flags)

    return call
