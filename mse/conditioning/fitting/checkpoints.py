"""What a long fit has finished, kept on disk as plain arrays so that it can be resumed."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

import numpy as np

from mse.conditioning.fitting.mode import Mode
from mse.conditioning.fitting.proposal import Mixture, Proposal
from mse.conditioning.fitting.sampler import Chains
from mse.errors import InputError, Problem
from mse.running.store.folders import HOUSEKEEPING
from mse.running.store.journal import Journal, changed_since


@dataclass
class Checkpoints:
    """Without a journal it keeps nothing. The journal is begun once there is something to keep."""

    journal: Journal | None = None
    fingerprint: str = ""
    begun: bool = False
    """Whether the journal is this fit's own."""

    @classmethod
    def in_folder(cls, folder: Path, fingerprint: str, resume: bool) -> Self:
        journal = Journal(folder)
        journal.require_ours()
        if resume and journal.fingerprint not in (None, fingerprint):
            raise changed_since(folder)
        if resume and journal.fingerprint is None and any(map(_is_a_file, folder.iterdir())):
            text = "holds no unfinished fit; choose another folder, or fit again with --overwrite"
            raise InputError(Problem(text, str(folder)))
        return cls(journal, fingerprint, resume and journal.fingerprint is not None)

    def clear(self) -> None:
        if self.journal is not None:
            self.journal.clear()

    def mode(self) -> Mode | None:
        saved = self._load("mode")
        return None if saved is None else _rebuilt(Mode, saved)

    def chains(self) -> Chains | None:
        if (saved := self._load("chains")) is None:
            return None
        proposal = Proposal(_rebuilt(Mixture, saved), saved["chances"])
        return _rebuilt(Chains, saved | {"proposal": proposal})

    def keep_mode(self, mode: Mode) -> None:
        self._save("mode", _arrays(mode))

    def keep_chains(self, chains: Chains) -> None:
        proposal = chains.proposal
        self._save("chains", _arrays(chains) | _arrays(proposal) | _arrays(proposal.mixture))

    def _load(self, name: str) -> dict[str, Any] | None:
        saved = self.journal.load(name) if self.journal and self.begun else None
        return saved and {key: each if each.ndim else each.item() for key, each in saved.items()}

    def _save(self, name: str, arrays: dict[str, np.ndarray]) -> None:
        if self.journal is not None:
            if not self.begun:
                self.journal.begin(self.fingerprint)
                self.begun = True
            self.journal.save(name, arrays)


def _is_a_file(path: Path) -> bool:
    return path.is_file() and path.name not in HOUSEKEEPING


def _arrays(record: Any) -> dict[str, np.ndarray]:
    """The fields of a dataclass that are numbers or arrays."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    plain = np.ndarray | np.generic | int | float
    return {name: np.asarray(value) for name, value in values.items() if isinstance(value, plain)}


def _rebuilt(kind: Any, saved: dict[str, Any]) -> Any:
    return kind(**{field.name: saved[field.name] for field in fields(kind) if field.name in saved})
