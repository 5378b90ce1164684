"""Each page's examples run from top to bottom, as a reader would type them."""

import pytest
from support import manual

RUNNING = [page for page in manual.PAGES if any(block.runs and block.is_example for block in manual.blocks(page))]


@pytest.mark.parametrize("page", [manual.ROOT / "README.md", *manual.PAGES], ids=lambda page: page.stem)
def test_commands_and_pipeline_files_are_well_formed(page):
    for block in manual.blocks(page):
        manual.check_form(block)


@pytest.mark.parametrize("page", RUNNING, ids=lambda page: page.stem)
def test_a_page_runs(page, finished_demo, tmp_path, request):
    given, names = manual.inputs(page.stem), {"__name__": "__main__"}
    with manual.workspace(tmp_path, finished_demo, given, request):
        for block in manual.blocks(page):
            if block.runs:
                manual.run(block, names, page)
        if "check" in given:
            given["check"](tmp_path, names)


@pytest.mark.parametrize(
    ("language", "text", "complaint"),
    [
        ("sh", "heliocube run a.yaml --dryrun", "--dryrun"),
        ("sh", "heliocube train nothing", "nothing"),
        ("yaml", "estimator: {methd: allsky}", "methd"),
        ("python", "print(", "never closed"),
    ],
)
def test_a_wrong_example_is_noticed(language, text, complaint):
    with pytest.raises(Exception, match=complaint):
        manual.check_form(manual.Block("not run", language, text))
