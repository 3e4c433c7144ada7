"""A notebook's folder: opening it, adding runs to it, and telling the user of it."""

import functools
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd
from IPython import get_ipython
from IPython.display import DisplayHandle

from vdelib.lab import display, guards, notes
from vdelib.lab.folder import FULL_SIZE_STUDY, RUNS_TABLE, Folder
from vdelib.lab.planning import Plan
from vdelib.lab.record import Record
from vdelib.lab.request import Request, destination
from vdelib.report.results.reading import read_results
from vdelib.study import Study
from vdelib.support.progress import in_live_notebook


class OpenFolder:
    """The folder that a request leads to. Making one writes nothing, but may refuse.

    chapter: the notebook's name.
    rival_files: the files in each of the request's `rivals`.

    `writer` writes the notebook's files there.
    """

    def __init__(
        self, chapter: str, request: Request, rival_files: Mapping[Path, list[Path]]
    ) -> None:
        path = destination(request)
        self._request = request
        self._runs_table = path / (chapter + RUNS_TABLE)
        self._record: Record | None = None  # only if this job writes one
        self._notice_place: DisplayHandle | None = None

        record = Record(chapter, request, rival_files)
        guards.refuse_yaml_of_another_folder(request, record)
        study = FULL_SIZE_STUDY if path == request.output else record.digest
        self.writer = Folder(path, chapter, study, bool(request.only), self._announce)

        earlier_yaml = path / f"{chapter}.yaml"
        if request.only and earlier_yaml.exists():
            guards.refuse_other_parameters(earlier_yaml, record)
            self.writer.adopt_files()
        elif request.study_name:
            self._record = record
            self.writer.originals = record.inputs.originals
            self.writer.write_later(record.files())

    def add_runs(self, studies: Sequence[Study], parts: Plan) -> None:
        """Record a named study's runs. With `only`, hold them to those on record."""
        if self._record:
            self._record.add(studies, parts)
            self.writer.write(self._record.files())
            self._renew_notice()
        elif self._request.only and self._runs_table.exists():
            for study in studies:
                guards.refuse_other_runs(
                    self._runs_table, self._saved_runs, study.errors
                )

    @functools.cached_property
    def _saved_runs(self) -> pd.DataFrame:
        """The runs that the folder's figures were drawn from."""
        return read_results(self._runs_table)

    def introduce(self) -> None:
        """Say where the files go, and if the library is edited, unless all is usual."""
        request = self._request
        if request.edited and request.subfolder:  # a command has told the terminal
            display.show(display.paragraph(notes.edit_notice(request)))
        elif request.edited:
            self._announce(notes.edit_notice(request))
        if self.writer.path != request.output:
            self._notice_place = display.show_in_new_place(self._notice())

    def _notice(self) -> display.Piece:
        """Return the paragraph on the folder, as that is now."""
        copied = self._record.inputs.names if self._record else []
        versions = self.writer.earlier_versions()
        return display.paragraph(notes.folder_notice(self._request, versions, copied))

    def _renew_notice(self) -> None:
        """Bring that paragraph up to date, if the notebook shows it."""
        if self._notice_place:
            display.show(self._notice(), self._notice_place)

    def _announce(self, text: str) -> None:
        """Say something in the notebook, and in the terminal if nobody sees that."""
        display.show(display.paragraph(text, role=display.OF_THIS_JOB))
        self._renew_notice()
        if get_ipython() and not in_live_notebook():
            print(text, file=sys.__stderr__, flush=True)
        elif self._request.only:
            print(text, file=sys.stderr, flush=True)
