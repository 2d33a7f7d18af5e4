"""Finding the assessment among the objects of R files, and handing it to its program's reader."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from mse.conditioning.importing.assessment import Assessment
from mse.conditioning.importing.options import ReadOptions
from mse.conditioning.importing.programs import asap, bam, flr, msetool, r_data, sam, wham
from mse.conditioning.importing.programs.r_text import read_dput
from mse.conditioning.importing.programs.r_values import RValue
from mse.conditioning.importing.programs.refusals import files_in, has_tables, unread_object
from mse.errors import InputError, Problem

SUFFIXES = (*r_data.SUFFIXES, ".rdat")
DEEPEST = 2
"""How far lists are searched, such as an FLStocks or a list of fits."""


@dataclass(frozen=True)
class Program:
    name: str
    recognises: Callable[[RValue], bool]
    read: Callable[[RValue, ReadOptions], Assessment]
    has_uncertainty: bool = True


PROGRAMS = (
    Program("FLStock", flr.is_flstock, flr.read_flstock),
    Program("SAM", sam.is_sam, sam.read_sam),
    Program("WHAM", wham.is_wham, wham.read_wham),
    Program("ASAP", asap.is_asap, asap.read_asap, has_uncertainty=False),
    Program("BAM", bam.is_bam, bam.read_bam, has_uncertainty=False),
    Program("MSEtool OM", msetool.is_om, msetool.read_om),
)


def find_r_files(source: Path) -> Path | None:
    """A folder that has tables too is theirs, unless they are no assessment and an object is."""
    if not _files(source):
        return None
    if source.is_file() or not has_tables(source):
        return source
    with suppress(InputError):
        if not has_tables(source, "numbers") and any(map(_assessments, _objects(source))):
            return source
    return None


def read_r_files(source: Path, options: ReadOptions) -> Assessment:
    program, value = _chosen(source, options.name)
    if options.uncertainty not in (None, "none") and not program.has_uncertainty:
        raise value.fault(f"the output of {program.name} holds no draws; leave out --uncertainty")
    try:
        return program.read(value, options)
    except (ValueError, IndexError, KeyError, OverflowError) as error:
        text = f"its parts do not fit together as those of {program.name} do ({error})"
        raise value.fault(f"{text}; give the program's whole, unedited output") from None


def _chosen(source: Path, name: str | None) -> tuple[Program, RValue]:
    objects = _objects(source)
    found = [each for value in objects for each in _assessments(value)]
    if not found:
        raise InputError(Problem(_nothing(objects), str(source)))
    names = [value.place for _, value in found]
    if len(set(names)) < len(names):
        names = [f"{Path(value.file).name}:{value.place}" for _, value in found]
    if name in names:
        return found[names.index(name)]
    if name is None and len(found) == 1:
        return found[0]
    listed = ", ".join(
        f"{x} ({program.name})" for x, (program, _) in zip(names, found, strict=True)
    )
    text = "holds several assessments" if name is None else f"holds no assessment named '{name}'"
    raise InputError(Problem(f"{text}; choose one with --name, from {listed}", str(source)))


def _files(source: Path) -> list[Path]:
    """A folder's `.RData`, which R leaves behind, is passed over."""
    named = source.is_file() and source.name.lower() == ".rdata"
    return [path for path in files_in(source) if named or path.suffix.lower() in SUFFIXES]


def _objects(source: Path) -> list[RValue]:
    objects: list[RValue] = []
    for path in _files(source):
        if path.suffix.lower() == ".rdat" and not r_data.is_packed(path):
            objects.append(replace(read_dput(path), place=path.stem))
        else:
            objects += r_data.read_objects(path).values()
    return objects


def _assessments(value: RValue, depth: int = 0) -> list[tuple[Program, RValue]]:
    if program := next((each for each in PROGRAMS if each.recognises(value)), None):
        return [(program, value)]
    return [x for part in _parts(value) if depth < DEEPEST for x in _assessments(part, depth + 1)]


def _parts(value: RValue) -> Iterator[RValue]:
    if isinstance(value.content, list) and not unread_object(value):
        yield from (part for _, part in value.items()) if value.names else value
    elif "stock" in value.attributes:
        yield value["stock"]


def _nothing(objects: list[RValue]) -> str:
    if refusal := next(filter(None, map(unread_object, objects)), None):
        return refusal
    held = ", ".join(
        f"{each.place} ({' '.join(each.classes) or 'no class'})" for each in objects[:8]
    )
    known = ", ".join(each.name for each in PROGRAMS)
    return f"holds {held or 'nothing'}, and no assessment of a kind that can be read: {known}"
