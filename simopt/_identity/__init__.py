"""Whether two problems or solvers are the same, so that their results may be reused."""

from .fingerprint import changed_fields, fingerprint, running, survey_code, survey_state
from .opened import digests, files_read
from .revisions import is_built_in, module_revision, solver_revision
from .sources import is_installed
from .walk import FILE_MODULE_PREFIX, Walk

__all__ = [
    "FILE_MODULE_PREFIX",
    "Walk",
    "changed_fields",
    "digests",
    "files_read",
    "fingerprint",
    "is_built_in",
    "is_installed",
    "module_revision",
    "running",
    "solver_revision",
    "survey_code",
    "survey_state",
]
