"""MkDocs hooks that lay the site out as the repository is.

Whatever a page links to keeps its path, so no link is rewritten and MkDocs checks them all. What
a browser would not show becomes a page: a source file, a folder, a notebook or a public module.
"""

import posixpath
import re
from pathlib import Path

import nbformat
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files, InclusionLevel

HOME, REFERENCE = "README.md", "docs/reference.md"
AS_THEY_ARE = (".css", ".csv", ".gif", ".jpg", ".md", ".npz", ".pdf", ".png", ".svg")

_LINK = re.compile(r"\]\(([^)#:\s]+)[)#\s]")
_MODULE = re.compile(r"\[`([\w.]+)`\]\(([^)]+\.py)\)")
_DEFINITION = re.compile(r"^(def|class|__all__) ", re.MULTILINE)


class Shown(File):
    """A page that stands at the path of something that is not Markdown."""

    def is_documentation_page(self):
        return True

    @property
    def dest_uri(self):
        return f"{self.src_uri}.html"


def on_config(config):
    """List the public modules under the reference's entry."""
    modules = [{name: path} for path, name in _modules(_root(config)).items()]
    waiting = list(config.nav)
    for entry in waiting:
        for title, target in entry.items():
            if target == REFERENCE:
                entry[title] = [{"Overview": REFERENCE}, *modules]
            elif isinstance(target, list):
                waiting += target


@event_priority(100)
def on_files(files, config):
    """The theme's files, the pages, and everything that can be reached from them."""
    root = _root(config)
    modules = _modules(root)
    site = Files([file for file in files if file.src_dir != config.docs_dir])
    pages = [page for page in sorted(root.glob("docs/*")) if page.suffix in (".md", ".ipynb")]
    waiting = [HOME, *config.extra_css, *(f"docs/{page.name}" for page in pages)]
    while waiting:
        path = waiting.pop()
        if path in site.src_uris or path.startswith(("..", "/")) or not (root / path).exists():
            continue  # MkDocs reports a link to what is missing
        if path.endswith(AS_THEY_ARE):
            file = File(path, str(root), config.site_dir, use_directory_urls=False)
        else:
            text = _page(root / path, path, modules.get(path))
            file = Shown.generated(config, path, content=text, inclusion=InclusionLevel.NOT_IN_NAV)
        site.append(file)
        if file.is_documentation_page():
            waiting += [_resolve(path, link) for link in _LINK.findall(file.content_string)]
    return site


def _root(config):
    return Path(config.config_file_path).parent


def _resolve(page, link):
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), link))


def _modules(root):
    """The modules that the reference lists, by their paths."""
    listed = _MODULE.findall((root / REFERENCE).read_text("utf-8"))
    return {_resolve(REFERENCE, link): name for name, link in listed}


def _page(file, path, module):
    if file.is_dir():
        names = sorted(e.name for e in file.iterdir() if e.is_file() and e.name[0] != ".")
        return f"# {path}/\n\n" + "".join(f"- [`{n}`]({file.name}/{n})\n" for n in names)
    if file.suffix == ".ipynb":
        return "\n\n".join(_cells(nbformat.read(file, as_version=4)))
    source = file.read_text("utf-8")
    if module and _DEFINITION.search(source):  # constants alone read best as they are written
        return f"::: {module}\n"
    code = _fenced(source, file.suffix[1:])
    return f"---\nsearch: {{boost: 0.2}}\n---\n# {module or f'`{path}`'}\n\n{code}"


def _cells(notebook):
    for cell in notebook.cells:
        yield cell.source if cell.cell_type == "markdown" else _fenced(cell.source, "python")
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            if "image/png" in data:
                yield f"![The cell's picture](data:image/png;base64,{data['image/png'].strip()})"
            else:
                yield _fenced(output.get("text") or data["text/plain"], 'text title="Output"')


def _fenced(code, language):
    return f"`````{language}\n{code.rstrip()}\n`````"
