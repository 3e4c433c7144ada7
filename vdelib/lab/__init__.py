"""Running a notebook: its parameters, its runs, and where its files go."""
