"""A run that streams to a folder, and can be resumed or extended."""

import math
import shutil
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import xarray as xr

from mse.comparison.summary import summarise
from mse.errors import InputError, Problem
from mse.running.dataset import case_coordinates, label
from mse.running.pieces import Piece, conclude
from mse.running.runner import Experiment
from mse.running.store.assembly import assemble, complete, write_attributes
from mse.running.store.folders import REPORT_FILE, RESULTS_FILE, SUMMARY_FILE
from mse.running.store.journal import Journal, changed_since
from mse.running.store.outputs import Outputs
from mse.running.store.packing import Packed, bytes_per_number, pack
from mse.running.store.reading import LARGE, open_lazily, open_results
from mse.running.store.restating import is_stated, restate
from mse.running.store.writing import write_csv
from mse.running.workers import Workers
from mse.scenario.load import Scenario
from operating_models.vectors.lanes import LANES

Reporter = Callable[[xr.Dataset, Path], object]


def _packed(piece: Piece) -> Packed:
    return pack(piece.om, piece.block.replicates, piece.run())


def stage_run(experiment: Experiment, outputs: Outputs, resume: bool, workers: Workers) -> None:
    """Make results.nc, ready to `publish`. With `resume`, only the missing replicates are run."""
    scenario, folder = experiment.scenario, outputs.folder
    journal, wanted = Journal(folder), scenario.run.replicates
    journal.require_ours()
    done = _replicates_done(scenario, folder, journal) if resume else 0
    if done < wanted:
        oms, carrying_on = range(len(scenario.cases)), resume and journal.fingerprint is not None
        afresh = [range(done - done % LANES, wanted)]
        gaps = [journal.gaps(om, done, wanted) if carrying_on else afresh for om in oms]
        journal.sweep()
        _require_room(experiment, folder, sum(len(rows) for each in gaps for rows in each))
        pieces, workers = experiment.pieces(gaps, workers, done)
        if not carrying_on:
            journal.begin(scenario.fingerprint())
        tasks = [partial(_packed, piece) for piece in pieces]
        try:
            for position, packed in workers.finished(tasks, "Simulating"):
                journal.add(packed, pieces[position].block.counted_from)
        except InputError:
            journal.clear_if_empty()  # so that the mended scenario needs no --overwrite
            raise

        coordinates = case_coordinates(scenario.cases)
        coordinates["replicate"] = label("replicate", "replicate", range(wanted))
        entries = [entry for om in oms for entry in journal.entries(om, done, wanted)]
        with outputs.writing(RESULTS_FILE) as path:
            assemble(path, coordinates, entries, folder / RESULTS_FILE if done else None)
            _finish(path, experiment, restating=carrying_on)
        return
    with open_results(folder, lazily=True) as earlier:
        if is_stated(earlier, scenario):
            return
    with outputs.writing(RESULTS_FILE) as path:
        shutil.copyfile(folder / RESULTS_FILE, path)
        _finish(path, experiment, restating=True)


def _finish(path: Path, experiment: Experiment, restating: bool) -> None:
    """Complete the file that is about to become the folder's results."""
    with open_lazily(path) as raw:
        performance, attributes = conclude(experiment.scenario, raw, experiment.warnings)
    complete(path, performance, attributes)
    if restating:
        restate(path, experiment)


def restate_attributes(outputs: Outputs, attributes: Mapping[str, str]) -> None:
    """Give the results that are to be published these attributes, if they differ."""
    with open_results(latest := outputs.latest(RESULTS_FILE), lazily=True) as results:
        if all(results.attrs.get(key) == text for key, text in attributes.items()):
            return
    with outputs.writing(RESULTS_FILE) as path:
        if path != latest:
            shutil.copyfile(latest, path)
        write_attributes(path, attributes)


def publish(outputs: Outputs, report: Reporter | None = None) -> xr.Dataset:
    """Put the results in place together with their summary and report, and return them."""
    final, latest = outputs.folder / RESULTS_FILE, outputs.latest(RESULTS_FILE)
    with open_results(latest) as results:
        with outputs.writing(SUMMARY_FILE) as path:
            write_csv(summarise(results), path)
        if report:
            with outputs.writing(REPORT_FILE) as path:
                report(results, path)
    outputs.commit(amending=latest == final)
    Journal(outputs.folder).clear()
    results.encoding["source"] = str(final.absolute())
    return open_results(final) if results.nbytes > LARGE else results


def _replicates_done(scenario: Scenario, folder: Path, journal: Journal) -> int:
    """The replicates in finished results of this very experiment."""
    fingerprint, done = scenario.fingerprint(), 0
    found = journal.fingerprint
    if (folder / RESULTS_FILE).exists():
        with open_results(folder, lazily=True) as earlier:
            found = found or earlier.attrs.get("fingerprint", "")
            done = earlier.sizes["replicate"] * (earlier.attrs.get("fingerprint") == fingerprint)
    if found not in (None, fingerprint):
        raise changed_since(folder)
    if done > scenario.run.replicates:
        text = f"already holds {done} replicates; ask for as many or more with --replicates"
        raise InputError(Problem(text, str(folder)))
    return done


def _require_room(experiment: Experiment, folder: Path, to_run: int) -> None:
    """The blocks stay on disk until the file that is made from them is whole."""
    scenario = experiment.scenario
    replicates = to_run + len(scenario.cases) * scenario.run.replicates
    size = bytes_per_number(1 if scenario.run.measures_only else len(scenario.years))
    needed = size * experiment.numbers_per_replicate * replicates
    if needed > (free := shutil.disk_usage(folder).free):
        text = (
            f"the run needs about {math.ceil(needed / 1e6):,} MB while it is written, and "
            f"{free // 10**6:,} MB are free. Make room, run fewer replicates, or store the "
            "measures alone with --set run.measures_only=true"
        )
        raise InputError(Problem(text, str(folder)))
