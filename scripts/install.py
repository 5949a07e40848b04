"""Installs the clone into the Python that runs this, with each extra that can be had there.

    python scripts/install.py [--check]

With --check it takes the test tools too.
"""

import subprocess
import sys
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
# What needs each, and the extras of pyproject.toml to try in turn.
OPTIONAL = {
    "DPAI": ("tested-torch", "dpai"),
    "the experiment": ("experiment",),
    "the experiment's perceptual score": ("perceptual",),
}
FOR_CHECKS = {"the tests of training": ("onnx",)}


def pip_install(*arguments: str, errors: int | None = subprocess.DEVNULL) -> bool:
    command = [sys.executable, "-m", "pip", "install", "--disable-pip-version-check", *arguments]
    return subprocess.run(command, stderr=errors).returncode == 0


def install_extras(wanted: dict[str, tuple[str, ...]], install: Callable[..., bool]) -> Iterator[str]:
    """Yield a line for each that had to fall back."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for user, extras in wanted.items():
        choices = [project["optional-dependencies"][extra] for extra in extras]
        # Beside the required packages, an extra cannot downgrade one too far. A build would need a compiler.
        got = next(
            (each for each in choices if install("--only-binary=:all:", *each, *project["dependencies"])),
            None,
        )
        if got != choices[0]:
            outcome = f"another release serves {user}" if got else f"SpectroEdit goes without {user}"
            yield f"{' and '.join(choices[0])} cannot be installed here, so {outcome}."


def main() -> None:
    is_for_checks = "--check" in sys.argv[1:]
    if not pip_install("--editable", f"{ROOT}[check]" if is_for_checks else str(ROOT), errors=None):
        sys.exit("SpectroEdit's required packages cannot be installed; pip's reason is above.")
    # Said last, so that pip's own lines do not bury them.
    for line in list(install_extras(OPTIONAL | FOR_CHECKS if is_for_checks else OPTIONAL, pip_install)):
        print(line)


if __name__ == "__main__":
    main()
