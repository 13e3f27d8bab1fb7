"""Write docs/api.md from the docstrings of the public names. Run it with ``make docs``."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import graphw1

PAGE = Path(__file__).with_name("api.md")
HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
LISTS = ("Parameters", "Attributes", "Raises", "Warns")


def render() -> str:
    """The whole page."""
    modules = [graphw1, *filter(inspect.ismodule, public(graphw1).values())]
    parts = [
        "# API reference",
        "Built from the docstrings by `make docs`. Only these names are public.",
    ]
    for module in modules:
        prefix = module.__name__.replace("graphw1", "gw")
        members = {n: x for n, x in public(module).items() if callable(x)}
        parts += [f"## {module.__name__}"]
        parts += [" · ".join(f"[{n}](#{prefix.replace('.', '')}{n.lower()})" for n in members)]
        for name, member in members.items():
            parts += describe(f"{prefix}.{name}", member)
    return "\n\n".join(filter(None, parts)) + "\n"


def public(module: Any) -> dict[str, Any]:
    return {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}


def describe(name: str, member: Any) -> Iterator[str]:
    yield f"### {name}"
    if not inspect.isclass(member):
        yield (
            "```py\n"
            + "\n".join(textwrap.wrap(name + signature(member), 96, subsequent_indent="    "))
            + "\n```"
        )
    yield from markdown(member.__doc__)
    for key, value in vars(member).items() if inspect.isclass(member) else ():
        is_property = isinstance(value, property | cached_property)
        is_method = inspect.isfunction(value) or isinstance(value, classmethod)
        if not key.startswith("_") and (is_property or is_method):
            call = signature(getattr(member, key)) if is_method else ""
            yield f"#### `{member.__name__}.{key}{call}`"
            yield from markdown(value.__doc__)


def signature(function: Any) -> str:
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


def markdown(docstring: str | None) -> Iterator[str]:
    """A NumPy-style docstring as Markdown paragraphs."""
    opening, *sections = HEADING.split(inspect.cleandoc(docstring or "").replace("``", "`") + "\n")
    yield fenced(opening)
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title != "Examples":
            yield f"**{title}**"
        yield bullets(body) if title in LISTS else fenced(body)


def fenced(text: str) -> str:
    return re.sub(r"^>>>.*\n(?:.+\n)*", r"```pycon\n\g<0>```\n", text, flags=re.MULTILINE).strip()


def bullets(body: str) -> str:
    entries = (entry.partition("\n") for entry in re.split(r"\n(?=\S)", body.strip()))
    return "\n".join(f"- `{names}`: {' '.join(text.split())}" for names, _, text in entries)


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
