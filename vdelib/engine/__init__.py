"""One compiled run: its problem, its loop and its log."""
