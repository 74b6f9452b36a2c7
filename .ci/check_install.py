"""Installs volspec outside the checkout and uses it there as a newcomer would.

It goes once into an environment of its own from a built wheel, and once from a git URL, which must
give the same files. The libraries are borrowed from the environment that runs this script.
"""

import os
import shutil
import socket
import subprocess
import sys
import sysconfig
import tempfile
import time
import urllib.request
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def run(*line, cwd=None):
    print("+", *line, flush=True)
    done = subprocess.run(line, cwd=cwd, capture_output=True, text=True, check=False)
    require(done.returncode == 0, done.stdout + done.stderr)
    return done.stdout


def require(holds, complaint):
    if not holds:
        sys.exit(f"The install check failed: {complaint}")


def install(source, folder):
    """The site-packages of a new environment that holds only volspec."""
    venv.create(folder)
    pip = (sys.executable, "-m", "pip", "--python", folder / "bin" / "python")
    run(*pip, "install", "--quiet", "--no-deps", source)
    (packages,) = folder.glob("lib/python*/site-packages")
    added = sorted(path.name.partition("-")[0] for path in packages.iterdir())
    require(added == ["volspec", "volspec"], f"besides package and metadata it adds {added}")
    # A path in a .pth file brings no further .pth files, so the editable checkout stays unseen.
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    return packages


def files(package):
    return {path.relative_to(package): path.stat().st_size for path in package.rglob("*")}


def names(package):
    return {path for path in files(package) if "__pycache__" not in path.parts}


def check_dashboard(environment, work):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    line = [environment / "bin" / "volspec", "dashboard", "--port", str(port)]
    with subprocess.Popen(line, cwd=work, stdin=subprocess.DEVNULL) as server:
        try:
            wait_for(server, port)
            look_at(f"http://127.0.0.1:{port}")
        finally:
            server.terminate()


def wait_for(server, port):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for _ in range(600):
        require(server.poll() is None, "the dashboard ended")
        try:
            return direct.open(f"http://127.0.0.1:{port}/_stcore/health", timeout=5).close()
        except OSError:
            time.sleep(0.2)
    return require(False, "the dashboard did not answer")


def look_at(address):
    """Only a browser makes Streamlit run the app's script."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium")
    require(chromium, "there is no chromium on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=quiet).new_page()
        page.goto(address)
        page.get_by_text("SPA p-value").first.wait_for(timeout=120_000)


def check_licences(wheel):
    """The wheel is built from the sdist, so the sdist has whatever the wheel has."""
    texts = [*ROOT.glob("data/licenses/*"), *ROOT.glob("volspec/**/LICENSES.txt"), ROOT / "LICENSE"]
    with zipfile.ZipFile(wheel) as archive:
        require("volspec/bundled/data/README.md" in archive.namelist(), "the data lacks credits")
        folder = "-".join(wheel.name.split("-")[:2]) + ".dist-info"
        metadata = archive.read(f"{folder}/METADATA").decode()
        for name in (path.relative_to(ROOT).as_posix() for path in texts):
            require(f"License-File: {name}\n" in metadata, f"{name} is not declared")
            require(f"{folder}/licenses/{name}" in archive.namelist(), f"{name} is not shipped")


def main(scratch):
    run(sys.executable, "-m", "build", "--outdir", scratch / "dist", ROOT)
    (wheel,) = (scratch / "dist").glob("*.whl")
    check_licences(wheel)
    environment, work = scratch / "from-wheel", scratch / "work"
    package = install(wheel, environment) / "volspec"
    from_git = install(f"git+{ROOT.as_uri()}", scratch / "from-git") / "volspec"
    difference = sorted(map(str, names(package) ^ names(from_git)))
    require(not difference, f"the wheel and the last commit differ in {difference}")

    # Permissions do not bind root, so the files are also compared afterwards.
    run("chmod", "-R", "a-w", package)
    before = files(package)
    work.mkdir()
    os.environ["VOLSPEC_CACHE"] = str(scratch / "cache")
    volspec = environment / "bin" / "volspec"
    where = run(volspec.with_name("python"), "-c", "import volspec; print(volspec)", cwd=work)
    require(str(package) in where, f"another volspec was imported: {where}")
    shown = run(volspec, "--version").split()
    require(shown == wheel.name.split("-")[:2], f"{wheel.name} calls itself {shown}")
    run(volspec, "init", "--example", "ibm", cwd=work)
    ending = run(volspec, "execute", "ibm.yaml", cwd=work)
    require("330 fits computed" in ending and "\nVerdict\n" in ending, ending)
    run(volspec, "report", "-o", "ibm.html", cwd=work)
    require("has the least qlike" in (work / "ibm.html").read_text(), "the report has no verdict")
    check_dashboard(environment, work)
    require(files(package) == before, "volspec wrote into its install folder")
    print("The installed package works.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder).resolve())
