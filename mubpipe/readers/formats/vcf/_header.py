"""What a VCF's ## lines say: the caller, its normal, and the layout of annotations."""

import re
from collections.abc import Sequence
from itertools import islice

from mubpipe.readers.records import Evidence, Piece, Weight
from mubpipe.readers.tabular import Sheet, read_lines, tidy

#: The normal in a command line: Mutect2's and Octopus's, MuTect's, and DRAGEN's.
_COMMANDS = re.compile(
    r"(?:--normal[-_]samples?[ =]|\bnormal_sample_name=|--RGSM[ =](?=.*--RGSM-tumor)"
    r"|(?<=--RGSM-tumor ).*--RGSM[ =])\s*([^\s\"'>]+)"
)
#: Octopus takes several names after one flag. In other tools, -N means something else.
_OCTOPUS = re.compile(r"(?:\s-N|--normal-samples?)((?: +[^-\s\"][^\s\"]*)+)")
_PAIRS = re.compile(r'(\w+)=("[^"]*"|[^,>]*)')


class Header:
    def __init__(self) -> None:
        self.varscan = self.mutect2 = self.one_number_ad = False
        #: Annotation key -> the positions of the gene symbol and of the effect in it.
        self.annotations: dict[str, tuple[int, int | None]] = {"ANN": (3, 1), "FUNCOTATION": (0, 5)}
        self._signs: list[tuple[str, Evidence]] = []
        self._derived: set[str] = set()
        self._tumours: set[str] = set()
        #: The caller, and the column in which it writes the normal.
        self._order: tuple[str, int] | None = None
        self._octopus = self._has_mark = False

    @property
    def marks_all(self) -> bool:
        """Whether the caller lists germline variants too, and marks all others SOMATIC."""
        return self._octopus and self._has_mark

    def _normal(self, name: str, why: str, weight: Weight = Weight.CERTAIN) -> None:
        self._signs.append((tidy(name), Evidence(weight, why, is_plain=False)))

    def _note_samples(self, key: str, value: str) -> None:
        fields = {name: text.strip('"') for name, text in _PAIRS.findall(value)}
        name = fields.get("ID", "")
        if key == "normal_sample":
            sign = Evidence(Weight.CERTAIN, "the header names it")
            self._signs.append((tidy(re.split('[\t"]', value)[0]), sign))
        elif key == "tumor_sample":
            self._tumours.add(tidy(re.split('[\t"]', value)[0]))
        elif key == "PEDIGREE" and "Original" in fields:
            # A metastasis may be derived from its primary.
            self._normal(fields["Original"], "##PEDIGREE has it as the original", Weight.STRONG)
            self._derived.add(fields.get("Derived", name))
        elif key == "SAMPLE":
            if fields.get("Genomes", "").lower() == "germline":
                self._normal(name, "##SAMPLE has it as the germline")
            elif name.upper() in ("NORMAL", "CONTROL"):
                self._normal(fields.get("SampleName", name), "##SAMPLE has it as the normal")
            elif re.search(r"(?<!ab)normal|germline", fields.get("Description", ""), re.IGNORECASE):
                self._normal(name, "##SAMPLE describes it so", Weight.HINT)
        elif key not in ("INFO", "FORMAT", "FILTER", "contig"):
            several = " ".join(_OCTOPUS.findall(value)).split() if key == "octopus" else []
            for name in [*_COMMANDS.findall(value), *several]:
                self._normal(name, "the caller's command line names it")

    def note(self, line: str) -> None:
        key, _, value = line.removeprefix("##").rstrip().partition("=")
        if key == "contig" or not line.startswith("##"):
            return
        self._note_samples(key, value)
        self.mutect2 |= key in ("source", "filtering_status") and "Mutect" in value
        self._octopus |= key == "octopus" or (key == "source" and "octopus" in value.lower())
        if re.match(r"##source=VarScan|##INFO=<ID=SS,.*1=Germline", line, re.IGNORECASE):
            self.varscan = True
        elif re.match(r"##FORMAT=<ID=AD,Number=[1A],", line):
            self.one_number_ad = True
        elif line.startswith("##INFO=<ID=SOMATIC,"):
            self._has_mark = True
        elif key == "sageVersion":
            self._order = "SAGE writes the normal first", 0
        elif re.match(r"##source=VarDict", line, re.IGNORECASE):
            self._order = "VarDict writes the normal second", 1
        elif match := re.match(r"##INFO=<ID=(\w+),.*Format: ?([^\"]*)", line):
            names = [name.strip() for name in match[2].split("|")]
            if "SYMBOL" in names:
                effect = names.index("Consequence") if "Consequence" in names else None
                self.annotations[match[1]] = names.index("SYMBOL"), effect

    def normals(self, samples: Sequence[str]) -> dict[str, Evidence]:
        signs = [(name, sign) for name, sign in self._signs if name not in self._derived]
        if self._order and len(samples) > 1:
            signs.append((samples[self._order[1]], Evidence(Weight.HINT, self._order[0])))
        if len(others := set(samples) - self._tumours) == 1 and len(samples) > 1:
            signs.append((others.pop(), Evidence(Weight.HINT, "the header names the tumours")))
        return dict(sorted(signs, key=lambda pair: (pair[1].weight, pair[1].is_plain)))


def read_header(sheet: Sheet, piece: Piece) -> Header:
    header = Header()
    if sheet.grid.delimiter is None:
        lines = (cells[0] for _, cells in sheet.grid.rows())
    else:
        lines = (line.lstrip('"') for line in read_lines(piece.path, piece.options.encoding))
    for line in islice(lines, sheet.number):
        header.note(line)
    return header
