"""The disk cache of compiled loops. It is only ever a saving: any fault costs a compilation."""

import contextlib
import pickle
import sys
from hashlib import sha256
from pathlib import Path
from typing import Any

import numba
from numba.core import funcdesc
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from .._basics.writing import write_whole

CHECKSUM_BYTES = 32


class LoopCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, without the half second that it spends readying the compiler."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(Path(self.cache_path), function.__name__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            # These two register the only symbols that the skipped step would give cached code.
            import numba.cpython.hashing  # noqa: F401

            rtsys.initialize(context)
            # Code that came to a worker by value is saved as this module's, which must import.
            sys.modules.setdefault(funcdesc._dynamic_modname, funcdesc._dynamic_module)
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            self._save_overload(signature, result)


class _CheckedFiles:
    """One file a signature, which holds its own key and a checksum.

    Numba would run damaged machine code, and its shared index can point at another signature's
    code when two processes save at once.
    """

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def _path(self, key: Any) -> Path:
        described = repr((key, numba.__version__, sys.version)).encode()
        return self._folder / f"{self._name}-{sha256(described).hexdigest()[:16]}.nbc"

    def save(self, key: Any, data: Any) -> None:
        content = dumps((key, data))
        write_whole(self._path(key), sha256(content).digest() + content, private=True)

    def load(self, key: Any) -> Any:
        whole = self._path(key).read_bytes()
        checksum, content = whole[:CHECKSUM_BYTES], whole[CHECKSUM_BYTES:]
        if sha256(content).digest() != checksum:
            return None
        found, data = pickle.loads(content)
        return data if found == key else None

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}-*.nbc"):
            path.unlink(missing_ok=True)
