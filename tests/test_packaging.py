"""The package as it is installed outside the checkout, and the pinned requirements."""

import os
import re
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from relbook._files import BOOK, book_files

PROJECT = tomllib.loads((BOOK / "pyproject.toml").read_text("utf-8"))["project"]


def python(*arguments, cwd, **variables):
    result = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def pins(name):
    lines = (BOOK / name).read_text("utf-8").splitlines()
    requirements = [Requirement(line) for line in lines if line != "."]
    return {r.name: str(r.specifier).removeprefix("==") for r in requirements}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The source distribution, unpacked."""
    folder = tmp_path_factory.mktemp("sdist")
    python("-m", "hatchling", "build", "-t", "sdist", "-d", folder, cwd=BOOK)
    with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
        archive.extractall(folder, filter="data")
    return next(path for path in folder.iterdir() if path.is_dir())


@pytest.fixture(scope="module")
def installed(source, tmp_path_factory):
    """The wheel that is built from it, unpacked as an installer would."""
    folder = tmp_path_factory.mktemp("installed")
    python("-m", "hatchling", "build", "-t", "wheel", cwd=source)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        wheel.extractall(folder)
    return folder


def test_the_wheel_carries_the_whole_book_and_nothing_else(installed):
    book = installed / "relbook/_book"
    found = sorted(path.relative_to(book) for path in book.rglob("*") if path.is_file())
    assert found == book_files()
    assert {Path("_toc.yml"), Path("data/device_a.csv"), Path("chapters/index.ipynb")} <= set(found)
    assert [path.name for path in installed.iterdir() if path.suffix != ".dist-info"] == ["relbook"]


def test_no_solution_to_an_assignment_is_distributed(source, installed):
    assert not (source / "assignments").exists()
    for path in [*source.rglob("*.ipynb"), *installed.rglob("*.ipynb")]:
        assert not re.search("BEGIN (SOLUTION|HIDDEN TESTS)", path.read_text("utf-8")), path


def test_the_installed_package_finds_its_data_and_its_book(installed, tmp_path):
    code = (
        "import relbook as rb; from relbook._files import BOOK\n"
        "print(BOOK, rb.datasets.load('device_a')['count'].sum())"
    )
    printed = python("-c", code, cwd=tmp_path, PYTHONPATH=str(installed))
    assert printed.strip() == f"{installed.resolve() / 'relbook/_book'} 165"
    python("-m", "relbook", "copy", "mine", cwd=tmp_path, PYTHONPATH=str(installed))
    assert book_files(tmp_path / "mine") == book_files()


def test_importing_the_package_or_its_command_loads_nothing_heavy():
    code = "import sys, relbook, relbook.cli; print(*sys.modules)"
    loaded = set(python("-c", code, cwd=BOOK).split())
    assert "relbook" in loaded
    assert not loaded & {"matplotlib", "statsmodels", "IPython", "nbclient", "sphinx", "yaml"}


@pytest.mark.parametrize(
    ("name", "extras"),
    [
        ("requirements.txt", PROJECT["optional-dependencies"]),
        ("binder/requirements.txt", ["fetch", "lab"]),
    ],
)
def test_the_pins_meet_the_declared_requirements(name, extras):
    declared = PROJECT["dependencies"] + [
        line for extra in extras for line in PROJECT["optional-dependencies"][extra]
    ]
    pinned = pins(name)
    for requirement in map(Requirement, declared):
        if requirement.name != "relbook":
            version = pinned[canonicalize_name(requirement.name)]
            assert version in requirement.specifier, "run 'make pins'"


def test_binder_installs_the_versions_that_are_tested_and_the_package():
    assert pins("binder/requirements.txt").items() <= pins("requirements.txt").items()
    assert (BOOK / "binder/requirements.txt").read_text("utf-8").splitlines()[-1] == "."


@pytest.mark.parametrize("folder", [".", "binder", "benchmarks"])
def test_every_requirement_is_pinned_and_names_no_host(folder):
    for line in (BOOK / folder / "requirements.txt").read_text("utf-8").splitlines():
        assert re.fullmatch(r"\.|[a-z0-9-]+==[\w.]+( ; [^/]+)?", line)
