"""Pipeline files as an editor sees them, and their JSON Schema."""

from unittest import mock

import yaml

from heliocube.estimators import table


class _WithoutDates(yaml.SafeLoader):
    """YAML 1.2 has none."""


_WithoutDates.add_constructor("tag:yaml.org,2002:timestamp", yaml.SafeLoader.construct_yaml_str)


def as_editors_read(path):
    return yaml.load(path.read_text("utf-8"), _WithoutDates)


def only_shipped_estimators():
    """A context without those that other tests have registered, and that forgets any that are registered in it."""
    shipped = {name: each for name, each in table._ESTIMATORS.items() if isinstance(each, str)}
    return mock.patch.dict(table._ESTIMATORS, shipped, clear=True)
