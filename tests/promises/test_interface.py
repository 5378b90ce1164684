"""Every released name, argument, flag and pipeline key is still there, and means the same. Additions are fine."""

import ast
from inspect import Parameter

import pytest
import yaml
from promises import interface, pipelines, project

from heliocube import HeliocubeError, forecast, pipeline, products, stations

# Members with no underscore that served only our own code, and that neither the manual nor a docstring offered.
INTERNAL = {"warn_if_simulated", "correction"}

# How to call, in the project's folder, each function that takes keywords as `**options`.
CALLS = {
    "heliocube.stations.read": lambda **keys: stations.read("stations/East.csv", **keys),
    "heliocube.stations.read_all": lambda **keys: stations.read_all("stations/East.csv", **keys),
    "heliocube.products.validate": lambda **keys: products.validate("moving", "stations", **keys),
    "heliocube.products.save_report": lambda **keys: products.save_report("moving", stations="stations", **keys),
    "heliocube.pipeline.write_windows": lambda **keys: pipeline.write_windows("satdl", "stations", **keys),
    "heliocube.forecast.Sampler": lambda **keys: forecast.Sampler("moving", "stations", **keys),
}


@pytest.fixture(scope="module")
def promised(release):
    return yaml.safe_load((release / "interface.yaml").read_text())


def parse(arguments):
    """Each argument's kind and the text of its default, in their order."""
    found = ast.parse(f"def function{arguments}: pass").body[0].args
    by_place = [(each, Parameter.POSITIONAL_ONLY) for each in found.posonlyargs]
    by_place += [(each, Parameter.POSITIONAL_OR_KEYWORD) for each in found.args]
    defaults = [None] * (len(by_place) - len(found.defaults)) + found.defaults + found.kw_defaults
    kinds = by_place + [(each, Parameter.KEYWORD_ONLY) for each in found.kwonlyargs]
    named = {each.arg: (kind, d and ast.unparse(d)) for (each, kind), d in zip(kinds, defaults, strict=True)}
    rest = {"*": (found.vararg, Parameter.VAR_POSITIONAL), "**": (found.kwarg, Parameter.VAR_KEYWORD)}
    return named | {stars: (kind, "") for stars, (argument, kind) in rest.items() if argument}


def broken_arguments(released, today, call=None):
    """Why a call that worked would now fail, or mean something else."""
    before, now = parse(released), parse(today)
    for place, (name, (kind, default)) in enumerate(before.items()):
        if name not in now and kind == Parameter.KEYWORD_ONLY and "**" in now:
            if call is None:
                yield f"{name} went into **: add the function to CALLS"
            else:
                call(**{name: ast.literal_eval(default)})
        elif name not in now:
            yield f"{name} is gone"
        elif kind == Parameter.POSITIONAL_OR_KEYWORD and (now[name][0], list(now).index(name)) != (kind, place):
            yield f"{name} is no longer argument {place + 1}"
        elif default is not None and now[name][1] != default:
            yield f"the default of {name} was {default}, and is {now[name][1]}"
    yield from (f"{name} is new and required" for name in now if name not in before and now[name][1] is None)


def broken(released, today, path):
    """The differences between two descriptions, other than additions."""
    for key, before in released.items():
        if key in INTERNAL:
            continue
        if key not in today:
            yield f"{path} {key} is gone"
        elif isinstance(before, dict):
            yield from broken(before, today[key], f"{path} {key}".strip())
        elif str(before).startswith("(") and str(today[key]).startswith("("):
            call = CALLS.get(path) if key == "arguments" else None
            yield from (f"{path} {key}: {each}" for each in broken_arguments(before, today[key], call))
        elif before != today[key]:
            yield f"{path} {key} was '{before}', and is '{today[key]}'"


@pytest.mark.parametrize(
    ("today", "problem"),
    [
        ("(a, b=1, new=0, *, c=2, more=3)", None),
        ("(a=0, b=1, c=2)", None),
        ("(a, new=0, b=1, *, c=2)", "b is no longer argument 2"),
        ("(a, *, b=1, c=2)", "b is no longer argument 2"),
        ("(a, b=1, *, d=2)", "c is gone"),
        ("(a, b=1, *, c=3)", "the default of c was 2, and is 3"),
        ("(a, b=1, *, c=2, d)", "d is new and required"),
        ("(a, b=1, **options)", "c went into **: add the function to CALLS"),
    ],
)
def test_the_comparison_tells_an_addition_from_a_break(today, problem):
    assert list(broken_arguments("(a, b=1, *, c=2)", today)) == ([problem] if problem else [])


def test_names_and_arguments(promised, released):
    with project.inside(released):
        problems = list(broken(promised["names"], interface.names(), ""))
    assert not problems, "\n".join(problems)


def test_commands_and_flags(promised):
    before, today = promised["commands"], interface.commands()
    problems = list(broken(before, today, ""))
    assert not problems, "\n".join(problems)
    added = {f"{name} {key}": about for name in before for key, about in today[name].items() if key not in before[name]}
    assert [key for key, about in added.items() if "required" in about] == []


@pytest.mark.parametrize("name", CALLS)
def test_station_options_reach_the_reader(promised, released, name):
    """The reader's own refusal of one of them shows that the keywords of all were taken."""
    keys = {key: about for key, about in promised["keys"].items() if key.startswith("stations.")}
    options = {key.partition(".")[2]: about["examples"][0] for key, about in keys.items() if key != "stations.path"}
    with project.inside(released), pytest.raises(HeliocubeError, match="Unknown station 'nowhere'"):
        CALLS[name](**options | {"station": "nowhere"})


def test_pipeline_keys_keep_their_choices_and_defaults(promised, released):
    with project.inside(released):
        for key, about in promised["keys"].items():
            unset = pipelines.understood_without(key)
            if "default" in about:
                assert pipelines.understood(key, about["default"]) == unset, f"{key} has another default"
            values = about.get("choices", []) + about.get("examples", [])
            meanings = [pipelines.understood(key, value) for value in values]
            assert len(set(meanings)) == len(values), f"two values of {key} mean the same"
            if "default" not in about and not pipelines.is_needed(key):
                assert unset not in meanings, f"{key} has gained a default, or has no effect"
