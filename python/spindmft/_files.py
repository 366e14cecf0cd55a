"""Arrays and atoms, written as the files that a config names."""

import contextlib
import hashlib
import io
import os
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._core import InputError, RunError

KEPT = "spindmft-inputs"


class Files:
    """They lie in the run's folder, or else in a temporary one that lasts as long as this object."""

    def __init__(self, out: Path | None = None) -> None:
        self.folder = None if out is None else out.absolute() / KEPT
        self.is_used = False
        self._created: list[Path] = []

    def keep(self, key: str, data: Any) -> Path:
        """The name follows from the content, so that a refused call cannot replace the input of an earlier run."""
        text, suffix = (
            (_as_xyz(data), "xyz") if hasattr(data, "get_chemical_symbols") else (_as_table(key, data), "tsv")
        )
        if self.folder is None:
            self.folder = Path(tempfile.mkdtemp(prefix="spindmft-"))
            weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        content = text.encode()
        path = self.folder / f"{hashlib.sha256(content).hexdigest()[:16]}.{suffix}"
        try:
            self._write(path, content)
        except (NotADirectoryError, FileExistsError):
            raise InputError(f"{self.folder} cannot be made, since a file is in the way; choose another out") from None
        except OSError as error:
            raise RunError(f"cannot write {path}: {error.strerror}") from None
        self.is_used = True
        return path

    def _write(self, path: Path, content: bytes) -> None:
        if path.exists() and path.read_bytes() == content:
            return
        self._created += [place for place in [*reversed(path.parents), path] if not place.exists()]
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".{os.getpid()}")
        unfinished.write_bytes(content)
        unfinished.replace(path)

    def take_back(self) -> None:
        """Remove what a refused call has written."""
        for place in reversed(self._created):
            with contextlib.suppress(OSError):
                place.rmdir() if place.is_dir() else place.unlink()


def _as_xyz(atoms: Any) -> str:
    text = io.StringIO()
    atoms.write(text, format="extxyz", write_results=False)
    return text.getvalue()


def _as_table(key: str, data: Any) -> str:
    import numpy as np

    try:
        table = np.column_stack(list(data.values())) if isinstance(data, Mapping) else np.asarray(data)
    except ValueError:
        raise InputError(f"{key}: the rows or columns differ in length; give a rectangular table") from None
    if table.ndim != 2 or table.dtype.kind not in "biuf" or np.ma.is_masked(data):
        raise InputError(
            f"{key} must be a path, ASE's Atoms, a dict of columns, or a two-dimensional array of real numbers "
            f"without a mask; this has the shape {table.shape} and holds {table.dtype}"
        )
    if not np.isfinite(table).all():
        row, column = np.argwhere(~np.isfinite(table))[0]
        raise InputError(f"{key}[{row}, {column}] is {table[row, column]}; give finite numbers")
    header = ["\t".join(" ".join(str(name).split()) for name in data)] if isinstance(data, Mapping) else []
    return "\n".join([*header, *("\t".join(map(repr, row.astype(float).tolist())) for row in table), ""])
