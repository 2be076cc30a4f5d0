"""`make docs`: write the examples' output, the generated blocks and the README's picture again.

`python -m tools.docs check.md README.md` writes only the pages named.
"""

import argparse
import tempfile
from pathlib import Path

from tests.support import DOCS, SAMPLES
from tools.docs import pages
from tools.docs.generated import BLOCKS, output


def refresh(page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        text = pages.with_examples_run(page.read_text(encoding="utf-8"), Path(folder))
    for name in BLOCKS.keys() & pages.generated_names(text):
        if content := BLOCKS[name]():
            text = pages.with_block(text, name, content)
    page.write_text(text, encoding="utf-8")
    if page.name == "README.md":
        output("capacity", SAMPLES / "sotobo.yaml", "--plot", DOCS / "sotobo.svg")


def main() -> None:
    known = {page.stem: page for page in pages.PAGES}
    parser = argparse.ArgumentParser(prog="python -m tools.docs", description=__doc__)
    parser.add_argument("pages", nargs="*", help="such as check.md; by default, every page")
    names = [Path(name).stem for name in parser.parse_args().pages]
    if unknown := [name for name in names if name not in known]:
        parser.error(f"no page is called {unknown[0]}. The pages are {', '.join(known)}")
    for name in names or known:
        refresh(known[name])


if __name__ == "__main__":
    main()
