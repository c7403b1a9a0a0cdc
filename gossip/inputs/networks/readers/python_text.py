"""Edge lists as Python prints them, with tuples and dictionaries, reduced to plain cells."""

import re
from functools import partial

from gossip.files.text import excerpt
from gossip.inputs.networks.file import HEAD, NetworkFile

# NetworkX ends each line of an edge list with a dictionary.
_DICTIONARY = re.compile(r"[ \t,;]\{(?:'[^'\n]*': .{0,2000})?\}[ \t]*$", re.MULTILINE)
# It writes a grid's nodes as tuples, and a printed edge is a tuple itself.
_TUPLE = r"\([^()\n\",]*,[^()\n\"]*\)"
_TUPLE_NODES = re.compile(rf"^({_TUPLE})([ \t,;])({_TUPLE})", re.MULTILINE)
_TUPLE_EDGE = re.compile(r"^[ \t]*[(\[]([^()\[\]\n,]*,[^()\[\]\n]*)[)\]],?[ \t]*$", re.MULTILINE)
_PYTHON_STRING = re.compile(r"(?<![^\s,])'([^'\"\n]*)'(?=,|$)", re.MULTILINE)
_THREE_WORDS = re.compile(r'^(?![#%])(?:[^\s"{]++ ){3,}+\{(?=[\'}]).*', re.MULTILINE)
_ENTRY = r"'{}': (?:np\.\w+\(|Timestamp\()?([^,)}}]+)"


def without_python(file: NetworkFile) -> bool:
    """Reduce tuples to cells and dictionaries to weights or times. Says if there were any such."""
    lines = re.findall(r"^[^#%\n].*", file.text[:HEAD], re.MULTILINE)[:20]
    if lines and all(map(_TUPLE_NODES.match, lines)):
        file.text = _TUPLE_NODES.sub(r'"\1"\2"\3"', file.text)
    elif lines and all(map(_TUPLE_EDGE.match, lines)):
        file.text = _PYTHON_STRING.sub(r'"\1"', _TUPLE_EDGE.sub(r"\1", file.text))
    is_networkx = _DICTIONARY.search(file.text, 0, HEAD) is not None
    if is_networkx:
        if wide := _THREE_WORDS.search(file.text):
            raise file.fault(
                file.line_at(wide.start()),
                f"{excerpt(wide[0])} has more than two words before its dictionary, so its labels "
                'hold spaces. Write it again with delimiter="\\t", or quote the labels.',
            )
        entry = re.compile(_ENTRY.format("time" if file.wants_times else "weight"))
        file.has_times = not file.wants_times and "'time': " in file.text[:HEAD]
        file.text = _DICTIONARY.sub(partial(_as_cell, entry), file.text)
    return is_networkx


def without_python_neighbours(file: NetworkFile) -> None:
    if entry := _DICTIONARY.search(file.text, 0, HEAD):
        line = file.line_at(entry.start())
        raise file.fault(line, "attributes stand among the neighbours. Export an edge list.")
    if re.search(rf"(?m)^{_TUPLE}", file.text[:HEAD]):
        file.text = re.sub(_TUPLE, r'"\g<0>"', file.text)


def _as_cell(entry: re.Pattern[str], dictionary: re.Match[str]) -> str:
    found = entry.search(dictionary[0])
    return dictionary[0][0] + found[1].replace("'", '"') if found else ""
