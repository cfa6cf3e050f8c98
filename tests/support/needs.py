import os
import shutil

import pytest


def lacking(what):
    """A user's run skips a test that can't run here, and says why; CI fails it."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or lacking(f"{names[0]} on the PATH")
