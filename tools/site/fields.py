"""A Griffe extension that documents fields and constants from what the source says of them."""

import re

import griffe

import mhgym

SETTINGS = {
    f"{each.__module__}.{each.__name__}": each for each in (mhgym.Config, mhgym.TrafficClass)
}

_WORKINGS = (griffe.ExprDictComp, griffe.ExprCall)  # values that say how, and not what
_BESIDE = re.compile(r"  # (?!type:|noqa)(.+)$")
_ABOVE = re.compile(r"^\s*# (.+)$")


class Fields(griffe.Extension):
    def on_attribute_instance(self, *, attr, agent, **_):
        settings = SETTINGS.get(attr.parent.path)
        if settings and (field := settings.model_fields.get(attr.name)):
            attr.value = None if field.is_required() else repr(field.default)
            text = f"{field.description} Takes {settings.allowed(attr.name)}."
        else:
            text = _comment(agent.code.splitlines(), attr.lineno - 1)
            if attr.labels == {"instance-attribute"} or (
                attr.parent.is_module and isinstance(attr.value, _WORKINGS)
            ):
                attr.value = None
        if text and attr.docstring is None:
            attr.docstring = griffe.Docstring(text, parent=attr)


def _comment(lines, at):
    """The comment at the end of a line, or else those just above it."""
    if beside := _BESIDE.search(lines[at]):
        return beside[1]
    above = []
    while match := _ABOVE.match(lines[at - len(above) - 1]):
        above.insert(0, match[1])
    return " ".join(above)
