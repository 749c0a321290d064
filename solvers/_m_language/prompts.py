"""Make the functions that wait for a person fail, since nobody is there to answer.

Stand-ins for them go on the interpreter's path before its start-up files run. A user's own
function of such a name comes earlier on the path, and so is still the one called.
"""

import re
from pathlib import Path

FOLDER = "beamcompare-stand-ins"
_WAITING = (
    *("keyboard", "input", "kbhit", "yes_or_no", "menu"),
    *("ginput", "gtext", "waitforbuttonpress", "waitfor", "uiwait"),
    *("inputdlg", "listdlg", "questdlg", "uigetdir", "uigetfile", "uiputfile"),
)
_ADVICE = "waits for a person, and nobody can answer here; remove it"
_REFUSAL = """function varargout = {name}(varargin)
error('beamcompare:prompt', '{name} {advice}');
end
"""
# With a time, or after "pause off", it waits for nobody.
_PAUSE = f"""function varargout = pause(varargin)
if (nargin == 0 || isequal(varargin{{1}}, Inf)) && strcmp(builtin('pause', 'query'), 'on')
    error('beamcompare:prompt', 'pause without a time {_ADVICE}');
end
[varargout{{1:nargout}}] = builtin('pause', varargin{{:}});
end
"""
_SHADOW_WARNING = re.compile(rf"^warning: function .*{FOLDER}.* shadows .*\n", re.MULTILINE)
# Finding no input, Octave's debugger prompts again without end.
_ENDLESS_PROMPT = re.compile(r"((?:debug|keyboard)> \s*){20}")


def write_stand_ins(parent: Path) -> Path:
    """A new folder in `parent` that holds the stand-ins."""
    folder = parent / FOLDER
    folder.mkdir()
    (folder / "pause.m").write_text(_PAUSE)
    for name in _WAITING:
        (folder / f"{name}.m").write_text(_REFUSAL.format(name=name, advice=_ADVICE))
    return folder


def without_warnings(output: str) -> str:
    """What Octave printed, less its warnings that the stand-ins hide its own functions."""
    return _SHADOW_WARNING.sub("", output)


def before_debugger(output: str) -> str | None:
    """What was printed before the debugger began to wait, as after `dbstop`; None if it has not."""
    found = _ENDLESS_PROMPT.search(output)
    return output[: found.start()] if found else None
