"""Run an earlier release's manual on today's code: python -m tools.old_manual COMMIT

An example that fails needs a mend, or an upgrade step in the changelog.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RUN_PAGE = """
import pathlib, sys
from benchmarks.tutorials import outputs
list(outputs(pathlib.Path(sys.argv[1]), pathlib.Path(sys.argv[2])))
"""


def failures(release: Path) -> list[str]:
    """Each page runs in a process and a folder of its own, as it would for its reader."""
    failed = []
    for page in (release / "README.md", *sorted(release.glob("docs/*.md"))):
        script = f"import sys; sys.path.append({str(ROOT)!r}){RUN_PAGE}"
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-c", script, page, release / "examples"]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        print(page.name, f"failed:\n{done.stderr}" if done.returncode else "runs", flush=True)
        if done.returncode:
            failed.append(page.name)
    return failed


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    archive = ["git", "archive", sys.argv[1], "README.md", "docs", "examples"]
    files = subprocess.run(archive, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    with tempfile.TemporaryDirectory() as unpacked:
        subprocess.run(["tar", "-x", "-C", unpacked], input=files, check=True)
        if failed := failures(Path(unpacked)):
            sys.exit(f"Examples failed in {', '.join(failed)}")
