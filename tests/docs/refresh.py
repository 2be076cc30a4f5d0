"""`make docs`: write the examples' output, the generated blocks and the README's picture again."""

import tempfile
from pathlib import Path

from railcap_cli.files import write_file
from tests.docs import pages
from tests.docs.generated import BLOCKS, output
from tests.support import DOCS, SAMPLES

for page in pages.PAGES:
    with tempfile.TemporaryDirectory() as folder:
        text = pages.with_examples_run(page.read_text(encoding="utf-8"), Path(folder))
    for name in BLOCKS.keys() & pages.generated_names(text):
        if content := BLOCKS[name]():
            text = pages.with_block(text, name, content)
    write_file(page, text)
output("capacity", SAMPLES / "sotobo.yaml", "--plot", DOCS / "sotobo.svg")
