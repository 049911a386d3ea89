"""Whether two problems or solvers are the same, so that their results may be reused."""

from .fingerprint import changed_fields, fingerprint, survey_code, survey_state
from .revisions import is_built_in, module_revision, solver_revision
from .sources import is_installed
from .walk import FILE_MODULE_PREFIX

__all__ = [
    "FILE_MODULE_PREFIX",
    "changed_fields",
    "fingerprint",
    "is_built_in",
    "is_installed",
    "module_revision",
    "solver_revision",
    "survey_code",
    "survey_state",
]
