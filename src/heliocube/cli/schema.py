"""`heliocube schema`."""

import json


def schema() -> None:
    """Print the JSON Schema of pipeline files, for editors.

    With it, an editor completes the keys of a pipeline file, explains them and marks mistakes. Save it with
    `heliocube schema > pipeline.schema.json`, and begin the pipeline file with this line:

    \b
      # yaml-language-server: $schema=./pipeline.schema.json
    """
    from heliocube import pipeline

    print(json.dumps(pipeline.json_schema(), indent=2))
