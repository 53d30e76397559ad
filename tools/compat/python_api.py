"""Print the exported names of the Python SDK in a folder, as JSON."""

import importlib
import inspect
import json
import sys


def describe(value: object) -> dict[str, list[str]]:
    """Return how a function or class may be called."""
    accepts: list[str] = []
    requires: list[str] = []
    ours = getattr(value, "__module__", "").startswith("qconsole")
    if ours and callable(value):
        try:
            parameters = list(inspect.signature(value).parameters.values())
        except ValueError:  # an exception, with the built-in constructor
            parameters = []
        for place, p in enumerate(parameters):
            accepts.append(p.name)
            if p.kind is not p.KEYWORD_ONLY:
                accepts.append(f"{p.name} in place {place}")
            if p.default is not p.empty:
                accepts.append(f"{p.name} with the default {p.default!r}")
            elif p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
                requires.append(p.name)
    return {"accepts": accepts, "requires": requires}


def main() -> None:
    sys.path.insert(0, sys.argv[1])
    sdk = importlib.import_module("qconsole")
    api = {}
    for name in sdk.__all__:
        value = getattr(sdk, name)
        api[name] = describe(value)
        if inspect.isclass(value):
            for member in [*dir(value), *inspect.get_annotations(value)]:
                if not member.startswith("_"):
                    attribute = getattr(value, member, None)
                    api[f"{name}.{member}"] = describe(attribute)
    json.dump(api, sys.stdout)


if __name__ == "__main__":
    main()
