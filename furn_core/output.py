"""Writing a file so that an interrupted run leaves the old one, or none, and never half of one."""

import os
from pathlib import Path

from furn_core.errors import InputError


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write `text` as UTF-8, all at once."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file():
            # A pipe or a device such as /dev/stdout must be written to, not replaced.
            target.write_text(text, encoding="utf-8")
            return
        target = target.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}.part")
        try:
            draft.write_text(text, encoding="utf-8", newline="\n")
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write '{path}': {error.strerror}. Name a file in a folder that exists and is writable."
        ) from None
