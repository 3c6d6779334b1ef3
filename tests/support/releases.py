"""The first release, out of git's history, to run beside the present code."""

import subprocess

from tests.support.daemon import environment
from tests.support.field_data import ROOT

FIRST_RELEASE = "2b73be8"


def unpack_release(folder):
    """Returns the environment in which `python -m monitor` is that release."""
    folder.mkdir(parents=True)
    archive = subprocess.run(
        ["git", "archive", FIRST_RELEASE, "monitor", "deploy"], cwd=ROOT, check=True, capture_output=True
    )
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return environment(PYTHONPATH=str(folder))
