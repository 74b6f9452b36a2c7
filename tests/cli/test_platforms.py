"""Encodings, consoles and shells other than those of a Linux desktop."""

import io
import os
import subprocess
import sys

import pytest
from rich.console import Console

from volspec.cli import app, streams
from volspec.cli.output import progress, terminal
from volspec.cli.output.quoting import command_line
from volspec.display import Display
from volspec.store.writer import recording

NAME = "é日本"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("encodings") / "results.duckdb"
    with recording(path, NAME, "", print):
        return path


@pytest.fixture
def run(path, monkeypatch):
    """Runs a command with the streams that Windows gives to a redirected one."""

    def run(*arguments, given=b""):
        output = io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\r\n")
        with monkeypatch.context() as patch, pytest.raises(SystemExit, match="0"):
            patch.setattr(sys, "argv", ["volspec", *map(str, arguments)])
            patch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(given), "cp1252"))
            patch.setattr(sys, "stdout", output)
            app.run()
        output.flush()
        return output.buffer.getvalue()

    return run


def test_exports_are_utf_8_and_tables_escape_what_the_terminal_lacks(run, path):
    query = "sql", "SELECT study, e'a\\r\\nb' AS text FROM runs", "--store", path
    assert run(*query, "--format", "csv") == f'study,text\n{NAME},"a\r\nb"\n'.encode()
    for format in ("json", "markdown", "latex"):
        written = run(*query, "--format", format)
        assert NAME.encode() in written and b"\r" not in written
    assert b"\r" not in run("schema")
    assert b"\xe9\\u65e5\\u672c" in run(*query)


def test_an_export_is_utf_8_in_the_c_locale(path):
    line = [sys.executable, "-m", "volspec", "sql", "SELECT study FROM runs", "--format", "csv"]
    env = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    written = subprocess.check_output([*line, "--store", path], env=env)
    assert written == f"study\n{NAME}\n".encode()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_piped_query_is_read_as_it_was_saved(monkeypatch, encoding):
    saved = io.BytesIO("SELECT\r\n'é'".encode(encoding))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(saved, "cp1252"))
    assert streams.read_input() == "SELECT\n'é'"


def test_windows_expands_file_names_but_no_query(monkeypatch):
    calls = []
    monkeypatch.setattr(app, "app", lambda **options: calls.append(options["windows_expand_args"]))
    for line in (["init", "*.csv"], ["--debug", "sql", "SELECT $$a$$"]):
        monkeypatch.setattr(sys, "argv", ["volspec", *line])
        app.run()
    assert calls == [True, False]


def test_results_print_in_python_whatever_the_encoding(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert Display(NAME, []).text() == "é\\u65e5\\u672c"


def test_an_old_console_gets_no_codes_and_no_box_characters(monkeypatch):
    screen = io.TextIOWrapper(io.BytesIO(), "ascii", newline="\n", write_through=True)
    console = Console(file=screen, legacy_windows=True, color_system=None, force_interactive=True)
    monkeypatch.setattr(terminal, "out", console)
    monkeypatch.setattr(progress, "err", console)
    terminal.show_captured("\x1b[1mVerdict\x1b[0m\n")
    assert screen.buffer.getvalue() == b"Verdict\n"
    terminal.table(["a"], [[1]], "r")
    console.print(progress.busy("Reading"))


@pytest.mark.parametrize(
    ("word", "cmd", "powershell"),
    [
        (r"C:\a\é.yaml", r"C:\a\é.yaml", None),
        (r"R&D(1),x", '"R&D(1),x"', None),
        ("study = 'a'", "\"study = 'a'\"", None),
        ("my dir\\", '"my dir\\\\"', None),
        ("'$a'", "\"'$a'\"", "'''$a'''"),
        ("5%PATH%", '"5"^%"PATH"^%', '"5%PATH%"'),
    ],
)
def test_commands_are_quoted_for_the_shells_of_windows(word, cmd, powershell):
    assert command_line(["volspec", word], "cmd") == f"volspec {cmd}"
    assert command_line(["volspec", word], "powershell") == f"volspec {powershell or cmd}"


def test_powershell_is_told_to_run_a_quoted_program():
    assert command_line([r"C:\a b\volspec", "plan"], "powershell") == r'& "C:\a b\volspec" plan'
