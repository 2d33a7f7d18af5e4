"""rdata's parser, taught to pass over the compiled functions that a fitted TMB model carries.

The layout is that of R's serialization format. This module imports rdata, so import it lazily.
"""

import io
from typing import Any

from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectInfo, RObjectType
from rdata.parser._xdr import ParserXDR

BYTE_CODE, RAW, REPEATED, REPEAT = 21, 24, 244, 243
PAIRS, PAIRS_WITH_ATTRIBUTES = (2, 6), (239, 240)
WEAK_REFERENCE, NAMED_ENVIRONMENTS, MARKERS = 23, (247, 248), (250, 252)
HAS_ATTRIBUTES = 1 << 9


class DataParser(ParserXDR):
    def __init__(self, data: memoryview) -> None:
        super().__init__(data, expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP)

    def parse_int(self) -> int:
        if len(read := self.file.read(4)) < 4:
            raise EOFError
        return int.from_bytes(read, signed=True)

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: int | None = None
    ) -> RObject:
        references = [] if reference_list is None else reference_list
        flags = self.parse_int()
        kind = flags & 0xFF
        if kind not in (BYTE_CODE, RAW, WEAK_REFERENCE, *MARKERS, *NAMED_ENVIRONMENTS):
            self.file.seek(-4, io.SEEK_CUR)
            return super().parse_R_object(references)
        nothing = RObject(RObjectInfo(RObjectType.NILVALUE, False, False, False, 0, 0), None, None)
        if kind == BYTE_CODE:
            self.parse_int()
            self._pass_code(references)
        elif kind == RAW:
            self.file.read(self.parse_int())
        elif kind in NAMED_ENVIRONMENTS:
            self.parse_int()
            self._parse_vector_value(references)
        if kind in (WEAK_REFERENCE, *NAMED_ENVIRONMENTS):
            references.append(nothing)
        if flags & HAS_ATTRIBUTES:
            self.parse_R_object(references)
        return nothing

    def _pass_code(self, references: list[RObject]) -> None:
        self.parse_R_object(references)
        for _ in range(self.parse_int()):
            self._pass_constant(references)

    def _pass_constant(self, references: list[RObject]) -> None:
        kind = self.parse_int()
        if kind == REPEATED:
            _, kind = self.parse_int(), self.parse_int()
        if kind == BYTE_CODE:
            self._pass_code(references)
        elif kind == REPEAT:
            self.parse_int()
        elif kind in (*PAIRS, *PAIRS_WITH_ATTRIBUTES):
            for _ in range(1 + (kind in PAIRS_WITH_ATTRIBUTES)):
                self.parse_R_object(references)
            self._pass_constant(references)
            self._pass_constant(references)
        else:
            self.parse_R_object(references)
