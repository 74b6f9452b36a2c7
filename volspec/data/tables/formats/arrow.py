"""Reads Parquet, Feather and Arrow files."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
import pyarrow as pa

from volspec.data.sources import TableSource
from volspec.data.tables import files, sniffer
from volspec.data.tables.formats.frames import CHUNK_ROWS, typed_table, whole_table
from volspec.data.tables.source_table import SourceTable


def read_parquet(data: files.DataFile, source: TableSource) -> SourceTable:
    import pyarrow.parquet

    where = pa.py_buffer(data.content()) if data.is_compressed else data.path

    def frames(rows: int) -> Iterator[pd.DataFrame]:
        try:
            with pyarrow.parquet.ParquetFile(
                where, buffer_size=1 << 20, pre_buffer=False
            ) as parquet:
                for batch in parquet.iter_batches(rows, use_threads=False):
                    yield batch.to_pandas(ignore_metadata=True)
        except (pa.ArrowException, OSError, ValueError) as error:
            raise files.damaged(data.path, "the file", error) from error

    head = next(frames(sniffer.SAMPLE_ROWS), pd.DataFrame())
    return typed_table(str(data.path), "Parquet", head, partial(frames, CHUNK_ROWS))


def read_feather(data: files.DataFile, source: TableSource) -> SourceTable:
    import pyarrow.feather

    content = pa.BufferReader(data.content())
    with files.parsing(data.path, "the Arrow file"):
        if data.start.startswith(b"\xff"):
            table = pa.ipc.open_stream(content).read_all()
        else:
            table = pyarrow.feather.read_table(content, use_threads=False)
        data.check_size(table.nbytes)
        table.validate(full=True)  # Arrow trusts the offsets in a file
        frame = table.replace_schema_metadata().to_pandas()
        return whole_table(str(data.path), "Arrow", frame)
