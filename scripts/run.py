"""Set up the environment .venv, and run a command in it: ./run COMMAND [ARGUMENT ...]

figures    redraw the thesis's figures and tables from the shipped runs
lab        open the notebooks in JupyterLab
reproduce  compute every run again, and compare it with the shipped one
test       lint, type check and test
book       build the notebooks and the manual as a static site
notebooks  run the notebooks, and save their outputs
runs       renew the shipped runs
benchmark  measure speed and memory
"""

# An old Python must get as far as the message, so this file keeps to 3.6's syntax.
import hashlib
import os
import platform
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
IS_WINDOWS = os.name == "nt"
BIN = VENV / ("Scripts" if IS_WINDOWS else "bin")
PYTHON = BIN / ("python.exe" if IS_WINDOWS else "python")
MARK = "made-by-run"  # a file in the environment; once that is whole, it names ROOT
# All that venv and pip put at the top of an environment.
PARTS = "bin etc include Include lib Lib lib64 man Scripts share pyvenv.cfg with-*"
# How an installed script, or its launcher on Windows, names its environment.
SHEBANG = rb"""(?:#!|exec' )["']?([^\0\n]+?)[/\\](?:bin|Scripts)[/\\]python"""
# To build one of these from its source would take an hour, or fail after minutes.
COMPILED = "ioh,llvmlite,matplotlib,minionpy,numba,numpy,pandas,pillow,pyarrow,scipy"
VDELIB = ("-P", "-c", "from vdelib.cli import main; main()")
CHECKS = ["ruff check .", "ruff format --check .", "mypy"]


class Command(NamedTuple):
    """What one of the commands needs and does."""

    arguments: "list[str]"  # for Python
    extras: "tuple[str, ...]" = ()  # of pyproject.toml
    in_root: bool = True  # if not, relative paths start where the user is


COMMANDS = {
    "figures": Command([*VDELIB, "figures"], in_root=False),
    "lab": Command(["-m", "jupyterlab", "--config=scripts/lab_config.py"]),
    "reproduce": Command([*VDELIB, "reproduce"], in_root=False),
    "test": Command(
        ["-m", "pytest", "-n", "2", "--dist", "worksteal"], extras=("book", "test")
    ),
    "book": Command(["scripts/build_book.py"], extras=("book",)),
    "notebooks": Command(["scripts/rerun_notebooks.py"]),
    "runs": Command(["scripts/ship_runs.py"]),
    "benchmark": Command(["-m", "benchmarks"], extras=("benchmarks",)),
}


def working_versions() -> "list[str]":
    """Return the versions of Python for which all of requirements.txt has wheels."""
    versions = ["3.11", "3.12", "3.13"]
    is_intel_mac = sys.platform == "darwin" and platform.machine() == "x86_64"
    if not is_intel_mac:  # for which Numba has no wheel
        versions.append("3.14")
    return versions


def advice() -> str:
    """Say which versions of Python will do."""
    *others, last = working_versions()
    return f"vdelib works with Python {', '.join(others)} or {last}, in 64 bits."


def version_name(major: int, minor: int, maxsize: int) -> str:
    """Return a name such as "3.11" or "3.11 in 32 bits"."""
    if maxsize < 2**32:
        return f"{major}.{minor} in 32 bits"
    return f"{major}.{minor}"


def version_of(python: "list[str]") -> str:
    """Return the version of the Python that a command starts, or "" if it fails."""
    code = "import sys; print(*sys.version_info[:2], sys.maxsize)"
    try:
        output = subprocess.check_output(
            [*python, "-c", code], stderr=subprocess.DEVNULL
        )
        major, minor, maxsize = map(int, output.split())
    except (OSError, ValueError, subprocess.CalledProcessError):
        return ""
    return version_name(major, minor, maxsize)


def chosen_python() -> "list[str]":
    """Return the command of a Python that will do: this one, or another installed."""
    major, minor = sys.version_info[:2]
    running = version_name(major, minor, sys.maxsize)
    if running in working_versions():
        # Not an environment's, as that may be the one that is about to be cleared.
        return [sys._base_executable]
    if (major, minor) < (3, 11):
        reason = "is too old"
    else:
        reason = "has no wheels of the pinned packages"
    print(f"Python {running} {reason}. {advice()}", file=sys.stderr)

    if os.getenv("PYTHON"):  # the user chose this one, so no other is taken
        sys.exit(
            "Install one of these from python.org, "
            "and name it in the environment variable PYTHON."
        )
    for version in working_versions():
        for python in [f"python{version}"], ["py", f"-{version}"]:
            if shutil.which(python[0]) and version_of(python) == version:
                print(f"Using {' '.join(python)} instead.", file=sys.stderr)
                return python
    sys.exit("Install one of these from python.org, and try again.")


def call(command: "list[object]", **options: object) -> int:
    """Run a command and return its status. Ctrl-C is left to the command."""
    process = subprocess.Popen([str(word) for word in command], **options)
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    status = process.wait()
    signal.signal(signal.SIGINT, handler)
    return status


def is_made_by_run() -> bool:
    """Tell whether .venv is a folder that this script made, and so may clear."""
    if VENV.resolve() != VENV:  # a link
        return False
    if (VENV / MARK).is_file():
        return True
    # Earlier releases left no mark. They also put stamps into a user's environment,
    # but made their own with --clear.
    settings = VENV / "pyvenv.cfg"
    if not settings.is_file() or not any(VENV.glob("with-*")):
        return False
    return b" -m venv --clear " in settings.read_bytes()


def was_made_here() -> bool:
    """Tell whether the environment's scripts start its Python, and not another's."""
    if is_made_by_run() and (VENV / MARK).is_file():
        return (VENV / MARK).read_bytes() == bytes(ROOT)
    for script in [*BIN.glob("pip*"), *BIN.glob("papermill*")]:
        shebang = re.search(SHEBANG, script.read_bytes())
        if shebang and Path(os.fsdecode(shebang[1])).resolve() != VENV.resolve():
            return False
    return True


def is_free() -> bool:
    """Tell whether there is no .venv, or only an empty folder."""
    if not os.path.lexists(VENV):
        return True
    return VENV.resolve() == VENV and VENV.is_dir() and not any(VENV.iterdir())


def clear_environment() -> None:
    """Delete the environment's parts, and leave any other file in its folder."""
    for pattern in PARTS.split():
        for path in list(VENV.glob(pattern)):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink()


def make_environment(reason: str) -> None:
    """Make an empty virtual environment, unless .venv is the user's.

    reason: why .venv will not do as it is.
    """
    python = chosen_python()
    if not (is_free() or is_made_by_run()):
        sys.exit(
            f"{VENV} {reason}. It is a link, or ./run did not make it, so it is left "
            "as it is. Rename or remove it, and try again."
        )
    print(f"Making the virtual environment {VENV}", flush=True)
    VENV.mkdir(exist_ok=True)
    (VENV / MARK).write_bytes(b"")  # after an interruption, the next start begins anew
    clear_environment()
    if call([*python, "-m", "venv", VENV]) != 0:
        sys.exit("The virtual environment could not be made; the reason is above.")
    (VENV / MARK).write_bytes(bytes(ROOT))


def install(extras: "list[str]") -> None:
    """Install vdelib with these extras, in the versions of requirements.txt."""
    print(
        "Installing the packages. The first time, this takes a few minutes.", flush=True
    )
    if not shutil.which("pip", path=str(BIN)):  # as after an interrupted start
        call([PYTHON, "-m", "ensurepip", "--default-pip"])
    command = [PYTHON, "-m", "pip", "install", "--disable-pip-version-check"]
    command.append(f"--only-binary={COMPILED}")
    if not sys.stdout.isatty():
        command.append("-q")
    command += ["-c", "requirements.txt", "-e", f".[{','.join(extras)}]"]
    if call(command, cwd=ROOT) != 0:
        sys.exit(
            f"The packages could not be installed; the reason is above. {advice()}"
        )


def installation_digest() -> str:
    """Return a digest that changes when the pins do, or when the folder moves."""
    digest = hashlib.sha256()
    for name in ("pyproject.toml", "requirements.txt"):
        digest.update((ROOT / name).read_bytes())
    digest.update(bytes(ROOT))
    return digest.hexdigest()


def set_up(extras: "list[str]") -> None:
    """Bring the environment up to date. Each extra leaves a stamp once installed."""
    is_environment = (VENV / "pyvenv.cfg").is_file() or (VENV / "conda-meta").is_dir()
    if not is_environment or version_of([str(PYTHON)]) not in working_versions():
        make_environment("holds no environment with a Python that will do")
    elif not was_made_here():
        make_environment("was made in another place, and its scripts still run there")
    digest = installation_digest()
    stamps = [VENV / f"with-{extra}" for extra in extras]
    if all(stamp.exists() and stamp.read_text() == digest for stamp in stamps):
        return
    install(extras)
    for stamp in stamps:
        stamp.write_text(digest)


def main(arguments: "list[str]") -> int:
    """Run the command that the arguments name, and return its status."""
    if not arguments or arguments[0] in ("-h", "--help"):
        print(__doc__)
        return 0
    name, *options = arguments
    if name not in COMMANDS:
        sys.exit(f"The command must be one of {', '.join(COMMANDS)}, not {name!r}.")
    command = COMMANDS[name]
    set_up(["bbob", *command.extras])
    os.environ["PATH"] = str(BIN) + os.pathsep + os.getenv("PATH", "")
    if command.in_root:
        os.chdir(ROOT)
        os.environ["PWD"] = str(ROOT)
    if name == "test":
        for check in CHECKS:
            if call([PYTHON, "-m", *check.split()]) != 0:
                return 1
    words = [str(PYTHON), *command.arguments, *options]
    if not IS_WINDOWS:  # so that whoever ends this process ends the command
        os.execv(PYTHON, words)
    return call(words)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
