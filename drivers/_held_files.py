"""Tries an operation on a file again while Windows says that another program holds the file.

Windows will not replace or delete a file that is open, nor open one that is being replaced. On
other systems the operation is tried once.
"""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_PAUSES_S = (0.005, 0.02, 0.05, 0.125, 0.3, 0.5, 1.0) if sys.platform == "win32" else ()


def patiently(
    action: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Result:
    """Call `action`, and repeat it for up to 2 s while it raises PermissionError.

    That outlasts a reader, a virus scanner or a backup that has the file for a moment.
    """
    for pause_s in _PAUSES_S:
        with suppress(PermissionError):
            return action(*args, **kwargs)
        time.sleep(pause_s)
    return action(*args, **kwargs)
