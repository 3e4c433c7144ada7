"""Run the checkout's notebooks in place, with an empty store, as a new reader would."""

import argparse
import tempfile

from vdelib.lab import notebooks
from vdelib.support.resources import ROOT


def rerun(starts: list[str]) -> None:
    """Run and save the notebooks whose names start like these; all if none is given."""
    with notebooks.own_kernel():
        for path in notebooks.all_notebooks():
            if starts and not path.name.startswith(tuple(starts)):
                continue
            print(path.stem, flush=True)
            with tempfile.TemporaryDirectory() as store:
                notebooks.execute(path, path, {"store": store, "output": str(ROOT)})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "starts", nargs="*", help="of the notebooks' names, such as 05; default: all"
    )
    rerun(parser.parse_args().starts)
