"""The parts of the static site. `scripts/build_book.py` puts them together."""
