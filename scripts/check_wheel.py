"""Build the wheel from the sdist, and use it as a stranger would.

It is installed without extras in a new environment, which is then made read-only. Each command
runs outside the checkout, beside a user's own folder called `scenarios`.
"""

import os
import shlex
import subprocess
import sys
import time
import venv
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

ROOT = Path(__file__).parents[1]
PACKAGES = ("mse", "operating_models", "harvest_rules", "scenarios")
SHIPPED = {".py", ".typed", ".html", ".css", ".js", ".json", ".yaml", ".csv", ".md"}
EXAMPLES = sorted(path.parent.name for path in ROOT.glob("scenarios/*/scenario.yaml"))
IMPORT_ALL = """
import importlib, pkgutil, sys
for name in ("mse", "operating_models", "harvest_rules"):
    package = importlib.import_module(name)
    assert package.__file__.startswith(sys.prefix), package.__file__
    for module in pkgutil.walk_packages(package.__path__, f"{name}."):
        importlib.import_module(module.name)
"""


def call(
    title: str, *command: str | Path, cwd: Path = ROOT, env: dict[str, str] | None = None
) -> None:
    start = time.monotonic()
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    if done.returncode or "Traceback" in done.stderr:
        sys.exit(f"FAILED: {title}\n{done.stdout}{done.stderr}")
    print(f"{time.monotonic() - start:4.0f} s  {title}", flush=True)


def check_contents(wheel: Path) -> None:
    """It holds every file of the packages, and no caches, results or tests."""
    with ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    files = (path for package in PACKAGES for path in (ROOT / package).rglob("*"))
    wanted = {path.relative_to(ROOT).as_posix() for path in files if path.suffix in SHIPPED}
    if held != wanted:
        sys.exit(f"The wheel lacks {sorted(wanted - held)}, and has {sorted(held - wanted)} too.")


@contextmanager
def read_only(folder: Path) -> Iterator[None]:
    before = {folder, *folder.rglob("*")}
    modes = {path: path.stat().st_mode for path in before if not path.is_symlink()}
    for path, mode in modes.items():
        path.chmod(mode & ~0o222)
    try:
        yield
    finally:
        for path, mode in modes.items():
            path.chmod(mode)
    if written := set(folder.rglob("*")) - before:
        sys.exit(f"The installation was not read-only: {min(written)} was written.")


@dataclass(frozen=True)
class User:
    """Someone to whom permissions apply, even if this script is run by root."""

    programs: Path
    folder: Path
    home: Path

    def call(self, title: str, program: str, *arguments: str) -> None:
        settings = ("PYTHON", "NUMBA", "MPL", "XDG")
        env = {key: value for key, value in os.environ.items() if not key.startswith(settings)}
        bound = []
        if sys.platform == "linux" and os.geteuid() == 0:
            bound = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override", "--"]
        env["HOME"] = str(self.home)
        call(title, *bound, self.programs / program, *arguments, cwd=self.folder, env=env)

    def mse(self, command: str, writes: str) -> None:
        self.call(f"mse {command}", "mse", *shlex.split(command))
        if not (self.folder / writes).stat().st_mode & 0o200:
            sys.exit(f"mse {command} left {writes} read-only.")


def run_examples(user: User) -> None:
    for name in EXAMPLES:
        user.mse(
            f"run {name} --replicates 4 --jobs 1 --out runs/{name}", f"runs/{name}/report.html"
        )


def start_from_a_template(user: User) -> None:
    user.call("import every module", "python", "-c", IMPORT_ALL)
    user.mse("new mine", "mine/data.csv")
    user.mse(
        "fit mine --jobs 1 --set run.fit.warm_up=40 --set run.fit.max_steps=40", "fit/report.html"
    )
    user.mse("run mine --draws fit/posterior.nc --replicates 64 --jobs 2", "results/report.html")
    user.mse("plot results", "results/plots/trade_off.png")


def main() -> None:
    with TemporaryDirectory() as temporary:
        scratch = Path(temporary).resolve()
        call("build", sys.executable, "-m", "build", "--outdir", scratch / "dist")
        (wheel,) = scratch.glob("dist/*.whl")
        check_contents(wheel)

        installed, work = scratch / "installed", scratch / "work"
        programs = installed / ("Scripts" if sys.platform == "win32" else "bin")
        venv.create(installed, symlinks=sys.platform != "win32")
        pip = (sys.executable, "-m", "pip", "--python", installed)
        call("install", *pip, "install", "--constraint", "constraints.txt", wheel)

        (work / "scenarios").mkdir(parents=True)
        (work / "scenarios" / "__init__.py").write_text("raise SystemExit('the wrong scenarios')")
        with read_only(installed), ThreadPoolExecutor() as pool:
            homeless = User(programs, work, installed / "no such home")
            tasks = [
                pool.submit(run_examples, User(programs, work, scratch / "home")),
                pool.submit(start_from_a_template, homeless),
            ]
        for task in tasks:
            task.result()
        if sys.platform != "win32" and not any((scratch / "home").rglob("*.nbc")):
            sys.exit("The kernels were not cached in the user's home.")
    print("The wheel works.")


if __name__ == "__main__":
    main()
