"""Tell the operators' formats apart, and hand a file to pypowsybl."""

import io
import json
import re
import zipfile
from collections import Counter
from collections.abc import Iterator, Mapping
from string import Template
from typing import Any

from tieline.errors import InputError
from tieline.messages.grid import Network
from tieline.text import counted
from tieline_agent.readers.apart import Source, apart
from tieline_agent.readers.dialect import Dialect
from tieline_agent.readers.document import parse_json
from tieline_agent.readers.notes import Notes, label
from tieline_agent.readers.powsybl.conversion import Conversion
from tieline_agent.readers.powsybl.psse import HEAD, Records
from tieline_agent.readers.text import UNDECODED, decode, decode_table

_WHAT = {".raw": "PSS/E file", ".rawx": "PSS/E file", ".uct": "UCTE file", ".xiidm": "XIIDM file"}
_MARKS = {
    ".raw": HEAD,
    ".rawx": re.compile(r'\s*\{[\s\S]*?"network"\s*:\s*\{\s*"caseid"'),
    ".uct": re.compile(r"\s*##[CN]"),
    ".xiidm": re.compile(r"\s*<[\s\S]*?(powsybl\.org|itesla_project\.eu)/schema/iidm"),
    ".xml": re.compile(r"\s*<[\s\S]*?iec\.ch/TC57"),
}
_BY_NAME = {".ucte": ".uct", ".iidm": ".xiidm"} | {ending: ending for ending in _WHAT}
_DECLARED_ENCODING = re.compile(r"""(?<=<\?xml)(.*?) encoding=["'][\w-]+["']""")
_JAVA = re.compile(r"\b([a-z]+\.)+\w+(Exception|Error):? ?")
_PROFILE = re.compile(r"Model\.profile>([^<]+)<")
_NEEDED = {"EQ": "EquipmentCore|CoreEquipment", "SSH": "SteadyStateHypothesis"}
_MOST_WARNINGS = 10


def ending_of(data: bytes, name: str) -> str | None:
    """The usual one of the file's format, if it is one of these. Its content decides first."""
    try:
        head = decode(data[:8192], name, lenient=True)
    except InputError:
        head = ""
    by_content = (ending for ending, mark in _MARKS.items() if mark.match(head))
    return next(by_content, None) or _BY_NAME.get("." + name.lower().rpartition(".")[2])


def is_cgmes(data: bytes) -> bool:
    return ending_of(data, "") == ".xml"


def read_text(data: bytes, name: str, dialect: Dialect) -> Network:
    """pypowsybl gets UTF-8 with Unix line ends, however the file was saved."""
    ending, notes = ending_of(data, name), Notes()
    if ending not in _WHAT:
        cause = "this is one part of a CGMES model; zip all its XML files with the boundary set"
        raise InputError.at(name, cause)
    text = decode_table(data, name, dialect.encoding)
    if UNDECODED.search(text):
        notes.say("the file is not UTF-8, so its names are read as Latin-1; else give --encoding")
        text = decode_table(data, name, "latin-1")
    psse = None
    if ending == ".raw":
        psse = Records.of_raw(name, text)
    elif ending == ".rawx":
        if not isinstance(document := parse_json(text, name), dict):
            raise InputError.at(name, "it has no object called network, so it is no RAWX file")
        psse = Records.of_rawx(name, document)
    elif ending == ".xiidm":
        text = _plain_xml(text, name)
    if psse:
        psse.check(notes)
    source = Source(_WHAT[ending], "pypowsybl", "powsybl")
    return apart(source, name, convert, {f"network{ending}": text.encode()}, notes, psse)


def read_cgmes(files: Mapping[str, bytes], name: str) -> Network:
    """From its XML files, by their names."""
    profiles = Counter[str]()
    for file, data in files.items():
        head = decode(data[:65536], place := f"{name}, {file}", lenient=True)
        listed = " ".join(_PROFILE.findall(_plain_xml(head, place)))
        profiles.update(one for one, mark in _NEEDED.items() if re.search(mark, listed))
    if profiles["EQ"] != profiles["SSH"]:  # pypowsybl would take no load, or that of any one file.
        found = " and ".join(counted(profiles[one], f"{one} file") for one in ("EQ", "SSH"))
        raise InputError.at(name, f"it has {found}; each EQ file needs one SSH, for its loads")
    return apart(Source("CGMES model", "pypowsybl", "powsybl"), name, convert, files, Notes())


def _plain_xml(text: str, name: str) -> str:
    if "<!DOCTYPE" in text:
        raise InputError.at(name, "it has a DOCTYPE, which could name other files; remove that")
    return _DECLARED_ENCODING.sub(r"\1", text, count=1)


def convert(
    name: str, files: Mapping[str, bytes], notes: Notes, psse: Records | None = None
) -> Network:
    """In this process."""
    import pypowsybl

    pypowsybl.set_config_read(False)  # The result must not depend on a user's own settings.
    packed, report = io.BytesIO(), pypowsybl.report.ReportNode()
    with zipfile.ZipFile(packed, "w") as archive:
        for file, data in files.items():
            archive.writestr(file, data)
    packed.seek(0)
    try:
        model = pypowsybl.network.load_from_binary_buffer(packed, report_node=report)
    except pypowsybl.PyPowsyblError as error:
        reason = label(_JAVA.sub("", str(error)))
        is_xml = all(file.lower().endswith(".xml") for file in files)
        advice = "; CGMES needs its EQ, SSH and TP files, and the boundary set" * is_xml
        raise InputError.at(
            name, f"pypowsybl could not read it, and says: {reason}{advice}"
        ) from None
    for warning in list(_warnings(json.loads(report.to_json())))[:_MOST_WARNINGS]:
        notes.say(f"pypowsybl warns: {warning}")
    return Conversion(name, model, notes, psse).network()


def _warnings(report: dict[str, Any]) -> Iterator[str]:
    """One of each kind, with a count of the others."""
    templates: dict[str, str] = next(iter(report.get("dictionaries", {}).values()), {})
    found: dict[str, list[str]] = {}
    waiting = [report["reportRoot"]]
    while waiting:
        node = waiting.pop()
        waiting += reversed(node.get("children", []))
        values = {key: str(one.get("value")) for key, one in node.get("values", {}).items()}
        if values.get("reportSeverity") in ("WARN", "ERROR"):
            text = Template(templates.get(node["messageKey"], "")).safe_substitute(values)
            found.setdefault(node["messageKey"], []).append(text)
    for first, *others in found.values():
        yield first[:150] + f" ({len(others)} more like it)" * bool(others)
