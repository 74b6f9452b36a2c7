"""Opens a source's files, or its DataFrame, as tables."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from volspec.data.sources import TableSource
from volspec.data.tables import files
from volspec.data.tables.date_parts import with_whole_dates
from volspec.data.tables.formats.registry import read_file, read_frame
from volspec.data.tables.source_table import SourceTable
from volspec.data.tables.stacked import first_table
from volspec.errors import InputError, Problem

__all__ = ["SourceTable", "open_tables"]


def open_tables(source: TableSource, only: Iterable[str] = ()) -> Iterator[tuple[str, SourceTable]]:
    """Each table of the source, with its file's stem where the source is a glob.

    If `only` names some of the stems, the other files stay unopened.
    """
    if source.frame is not None:
        yield "", with_whole_dates(read_frame(source), source)
        return
    if source.path is None:
        raise InputError(Problem("There is no file to read.", "Set `path`."))
    pattern = Path(source.path)
    paths = files.find_files(pattern)
    stems = [files.stem(path) if files.is_pattern(pattern) else "" for path in paths]
    if len(set(stems)) < len(stems):
        root = next(folder for folder in pattern.parents if folder.is_dir())
        stems = [path.relative_to(root).as_posix() for path in paths]
    chosen = {name.casefold() for name in only} & {stem.casefold() for stem in stems}
    for stem, path in zip(stems, paths, strict=True):
        if not chosen or stem.casefold() in chosen:
            yield stem, with_whole_dates(first_table(read_file(path, source)), source)
