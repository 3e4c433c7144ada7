"""Set up the virtual environment .venv, and run a command in it: ./run COMMAND [ARGUMENT ...]

figures    redraw the thesis's figures and tables from the shipped runs
lab        open the notebooks in JupyterLab
reproduce  compute every run again, and compare it with the shipped one
test       lint, type check and test
book       build the notebooks and the manual as a static site
notebooks  run the notebooks, and save their outputs
runs       renew the shipped runs
benchmark  measure speed and memory
"""

# An old Python must get as far as the message, so this file keeps to Python 3.6's syntax.
import hashlib
import os
import platform
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")
# To build one of these from its source would take an hour, or fail after minutes.
COMPILED = "ioh,llvmlite,matplotlib,minionpy,numba,numpy,pandas,pillow,pyarrow,scipy"
VDELIB = ["-P", "-c", "from vdelib.cli import main; main()"]
CHECKS = [
    ["-m", "ruff", "check", "."],
    ["-m", "ruff", "format", "--check", "."],
    ["-m", "mypy"],
]
# For each command: its extras of pyproject.toml, and Python's arguments for each of its steps.
COMMANDS = {
    "figures": ([], [[*VDELIB, "figures"]]),
    "lab": ([], [["-m", "jupyterlab", "--config=scripts/lab_config.py"]]),
    "reproduce": ([], [[*VDELIB, "reproduce"]]),
    "test": (
        ["book", "test"],
        [*CHECKS, ["-m", "pytest", "-n", "2", "--dist", "worksteal"]],
    ),
    "book": (["book"], [["scripts/build_book.py"]]),
    "notebooks": ([], [["scripts/rerun_notebooks.py"]]),
    "runs": ([], [["scripts/ship_runs.py"]]),
    "benchmark": (["benchmarks"], [["-m", "benchmarks"]]),
}


def working_versions() -> "list[str]":
    """Those for which all of requirements.txt has wheels. Numba has none for 3.14 on an Intel Mac."""
    is_intel_mac = (sys.platform, platform.machine()) == ("darwin", "x86_64")
    return ["3.11", "3.12", "3.13"] + ["3.14"] * (not is_intel_mac)


def advice() -> str:
    *others, last = working_versions()
    return f"vdelib works with Python {', '.join(others)} or {last}, in 64 bits."


def version_of(python: "list[str]") -> str:
    """Such as 3.11, or nothing if it does not start."""
    try:
        code = "import sys; print('%d.%d' % sys.version_info[:2] + ' in 32 bits' * (sys.maxsize < 2**32))"
        return (
            subprocess.check_output([*python, "-c", code], stderr=subprocess.DEVNULL)
            .decode()
            .strip()
        )
    except (OSError, subprocess.CalledProcessError):
        return ""


def chosen_python() -> "list[str]":
    """This one if it will do. Else another that is installed, unless PYTHON has named this one."""
    own = "{}.{}".format(*sys.version_info[:2]) + " in 32 bits" * (sys.maxsize < 2**32)
    if own in working_versions():
        return [sys.executable]
    reason = (
        "is too old"
        if sys.version_info[:2] < (3, 11)
        else "has no wheels of the pinned packages"
    )
    print(f"Python {own} {reason}. {advice()}", file=sys.stderr)
    for version in [] if os.getenv("PYTHON") else working_versions():
        for python in [f"python{version}"], ["py", f"-{version}"]:
            if shutil.which(python[0]) and version_of(python) == version:
                print(f"Using {' '.join(python)} instead.", file=sys.stderr)
                return python
    then = (
        "name it in the environment variable PYTHON"
        if os.getenv("PYTHON")
        else "try again"
    )
    sys.exit(f"Install one of these from python.org, and {then}.")


def call(command: "list[object]", **options: object) -> int:
    """Ctrl-C reaches the command, which knows how to end."""
    process = subprocess.Popen(list(map(str, command)), **options)
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    status = process.wait()
    signal.signal(signal.SIGINT, before)
    return status


def set_up(extras: "list[str]") -> None:
    """Each extra leaves a stamp, which holds until the pins change or the folder moves."""
    pins = [
        (ROOT / name).read_bytes() for name in ("pyproject.toml", "requirements.txt")
    ]
    state = hashlib.sha256(b"".join([*pins, bytes(ROOT)])).hexdigest()
    if version_of([str(PYTHON)]) not in working_versions():
        python = chosen_python()
        print(f"Making the virtual environment {VENV}", flush=True)
        if call([*python, "-m", "venv", "--clear", VENV]):
            sys.exit("The virtual environment could not be made; the reason is above.")
    wanted = ["bbob", *extras]
    stamps = [VENV / f"with-{extra}" for extra in wanted]
    if all(stamp.exists() and stamp.read_text() == state for stamp in stamps):
        return
    print(
        "Installing the packages. The first time, this takes a few minutes.", flush=True
    )
    if not shutil.which("pip", path=str(BIN)):  # as after an interrupted start
        call([PYTHON, "-m", "ensurepip", "--default-pip"])
    install = [
        PYTHON,
        "-m",
        "pip",
        "install",
        "--disable-pip-version-check",
        f"--only-binary={COMPILED}",
    ]
    quiet = [] if sys.stdout.isatty() else ["-q"]
    if call(
        [*install, *quiet, "-c", "requirements.txt", "-e", f".[{','.join(wanted)}]"],
        cwd=ROOT,
    ):
        sys.exit(
            f"The packages could not be installed; the reason is above. {advice()}"
        )
    for stamp in stamps:
        stamp.write_text(state)


def main(arguments: "list[str]") -> int:
    if not arguments or arguments[0] in ("-h", "--help"):
        print(__doc__)
        return 0
    name, *rest = arguments
    if name not in COMMANDS:
        sys.exit(f"The command must be one of {', '.join(COMMANDS)}, not {name!r}.")
    extras, (*first, last) = COMMANDS[name]
    set_up(extras)
    os.environ["PATH"] = os.pathsep.join([str(BIN), os.getenv("PATH", "")])
    if last[:-1] != VDELIB:  # which takes paths from where it was given
        os.chdir(ROOT)
        os.environ["PWD"] = str(ROOT)
    for step in first:
        if call([PYTHON, *step]):
            return 1
    if os.name != "nt":  # so that whoever ends this process ends the command
        os.execv(PYTHON, [str(PYTHON), *last, *rest])
    return call([PYTHON, *last, *rest])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
