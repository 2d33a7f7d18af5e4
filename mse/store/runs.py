"""A run that streams to a folder, and can be resumed or extended."""

import math
import shutil
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import xarray as xr

from mse.errors import InputError, Problem
from mse.scenario.load import Scenario
from mse.simulation.dataset import case_coordinates, label
from mse.simulation.pieces import Piece, conclude
from mse.simulation.runner import Experiment
from mse.simulation.workers import Workers
from mse.store.assembly import assemble, complete, write_attributes
from mse.store.folders import REPORT_FILE, RESULTS_FILE, SUMMARY_FILE, replacing
from mse.store.journal import Journal, changed_since
from mse.store.objectives import has_objectives, write_objectives
from mse.store.packing import SMALL, Packed, pack
from mse.store.reading import open_lazily, open_results
from mse.store.writing import write_csv
from mse.summary import summarise
from operating_models.lanes import LANES

BYTES_PER_PACKED_NUMBER = 6
"""After compression: most numbers keep 7 of their 8 bytes, and a few variables take none."""


def _packed(piece: Piece) -> Packed:
    return pack(piece.om, piece.block.replicates, piece.run())


def run_to_folder(scenario: Scenario, folder: Path, resume: bool, workers: Workers) -> xr.Dataset:
    """Write results.nc and summary.csv. With `resume`, only the missing replicates are run."""
    experiment, journal, wanted = Experiment(scenario), Journal(folder), scenario.run.replicates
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
        with replacing(folder / RESULTS_FILE, scratch=journal.folder) as path:
            assemble(path, coordinates, entries, folder / RESULTS_FILE if done else None)
            _finish(path, experiment, folder)
    else:
        _restate_objectives(experiment, folder)
    results = open_results(folder)
    with replacing(folder / SUMMARY_FILE) as path:
        write_csv(summarise(results), path)
    journal.clear()
    return results


def _finish(path: Path, experiment: Experiment, folder: Path) -> None:
    """Complete the file that is about to become the folder's results."""
    with open_lazily(path) as raw:
        performance, attributes = conclude(experiment.scenario, raw, experiment.warnings)
    complete(path, performance, attributes)
    write_objectives(path, experiment.scenario.measures)
    for stale in (SUMMARY_FILE, REPORT_FILE):  # they describe the results now replaced
        (folder / stale).unlink(missing_ok=True)


def _restate_objectives(experiment: Experiment, folder: Path) -> None:
    """Give finished results the scenario's objectives, if those have changed."""
    with open_results(folder, lazily=True) as earlier:
        if has_objectives(earlier, experiment.scenario.measures):
            return
    with replacing(folder / RESULTS_FILE) as path:
        shutil.copyfile(folder / RESULTS_FILE, path)
        _finish(path, experiment, folder)


def restate_attributes(folder: Path, attributes: Mapping[str, str]) -> None:
    """Give finished results these attributes, if they differ."""
    with open_results(folder, lazily=True) as earlier:
        if all(earlier.attrs.get(key) == text for key, text in attributes.items()):
            return
    with replacing(folder / RESULTS_FILE) as path:
        shutil.copyfile(folder / RESULTS_FILE, path)
        write_attributes(path, attributes)
        (folder / REPORT_FILE).unlink(missing_ok=True)  # it shows the warnings now replaced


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
    packed = 8 * len(scenario.years) >= SMALL and not scenario.run.measures_only
    needed = (
        (BYTES_PER_PACKED_NUMBER if packed else 8) * experiment.numbers_per_replicate * replicates
    )
    if needed > (free := shutil.disk_usage(folder).free):
        text = (
            f"the run needs about {math.ceil(needed / 1e6):,} MB while it is written, and "
            f"{free // 10**6:,} MB are free. Make room, run fewer replicates, or store the "
            "measures alone with --set run.measures_only=true"
        )
        raise InputError(Problem(text, str(folder)))
