"""Run the checkout's notebooks in place, with the shipped runs and an empty store, as a new reader would."""

import argparse
import tempfile

from vdelib.lab import notebooks

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "starts", nargs="*", help="of the notebooks' names, such as 05; default: all"
    )
    starts = tuple(parser.parse_args().starts) or ""
    with notebooks.own_kernel():
        for path in (
            path for path in notebooks.all_notebooks() if path.name.startswith(starts)
        ):
            print(path.stem, flush=True)
            with tempfile.TemporaryDirectory() as store:
                notebooks.execute(path, path, {"store": store})
