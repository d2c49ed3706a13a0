"""The public interface of whichever odt-stream is installed, found by using it.

An interface maps each owner (a command, a route's body, a message, a class) to its members, and
each member to its facts. To record a release's, run this file with that release's Python:

    python tests/released/interface.py tests/released/interface-VERSION.jsonl

So it imports nothing from the other tests, and of the package only what is public and the command.
"""

import inspect
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections import defaultdict
from contextlib import contextmanager
from functools import reduce
from operator import getitem
from pathlib import Path
from unittest import mock

import httpx
import typer

import odt_stream
from odt_stream.cli.app import app

PAGES = ("/", "/docs", "/static/map.html")
MAP_DATA = ("scene", "frames", "delays", "node", "street", "vehicle", "rider", "traveller")
UPPER_LIMITS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")
LOWER_LIMITS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
TOKEN = "a-token-of-some-length"


def breaks(released, today):
    """Each way in which a program written for `released` could fail on `today`."""
    for owner, members in released.items():
        if owner not in today:
            yield f"{owner} is gone"
            continue
        for name in members.keys() - today[owner].keys():
            yield f"{owner}: {name} is gone"
        for name, facts in today[owner].items():
            if name in members:
                yield from (f"{owner}: {name} {how}" for how in _changes(members[name], facts))
            elif facts.get("required"):
                yield f"{owner}: {name} is new and required"


def _changes(old, new):
    for fact in sorted(old.keys() | new.keys()):
        was, now = old.get(fact), new.get(fact)
        if fact == "required":
            holds = was or not now
        elif fact in UPPER_LIMITS:
            holds = now is None or (was is not None and now >= was)
        elif fact in LOWER_LIMITS:
            holds = now is None or (was is not None and now <= was)
        elif fact in ("types", "values"):  # With none listed, any will do.
            holds = not now or (was and set(was) <= set(now))
        elif fact == "variables":
            holds = set(was or ()) <= set(now or ())
        else:
            holds = fact not in old or (fact in new and was == now)
        if not holds:
            yield f"had {fact} {was!r} and now has {now!r}"


def commands(command=None, parent=None):
    command = command or typer.main.get_command(app)
    name = command.name if parent else "odt"
    context = command.context_class(command, parent, name, **command.context_settings)
    members = {}
    arguments = [param for param in command.params if param.param_type_name == "argument"]
    for param in command.get_params(context):
        facts = {
            "required": param.required,
            "takes a value": not getattr(param, "is_flag", False),
            "repeatable": param.multiple or param.nargs == -1,
            "default": None if param.required else _plain(param.default),
            "variables": _variables(param, context),
        }
        if param in arguments:
            members[f"argument {arguments.index(param) + 1}"] = facts
        else:
            members |= dict.fromkeys(param.opts, facts)
            members |= dict.fromkeys(param.secondary_opts, facts | {"negates": param.opts[0]})
    found = {context.command_path: members}
    if hasattr(command, "list_commands"):
        for name in command.list_commands(context):
            found |= commands(command.get_command(context, name), context)
    return found


def _variables(param, context):
    """The environment variables that do set it."""
    named = [param.envvar] if isinstance(param.envvar, str) else param.envvar or []

    def sets_it(variable):
        with mock.patch.dict(os.environ, {variable: "from the environment"}):
            return param.resolve_envvar_value(context) == "from the environment"

    return sorted(filter(sets_it, {*named, f"ODT_{param.name.upper()}"}))


def _plain(value):
    return json.loads(json.dumps(value, default=str))


def messages(scratch):
    subprocess.run([sys.executable, "-m", "odt_stream.protocol.schemas", scratch], check=True)
    found = {"messages": {}}
    for path in sorted(scratch.glob("*.json")):
        schema = json.loads(path.read_text("utf-8"))
        topic = schema["$comment"].removeprefix("Topic: ")
        found["messages"][path.stem] = {"topic": topic, "class": schema["title"]}
        found |= _objects(f"message {path.stem}", schema, schema, "required")
    return found


def _choices(schema, document):
    """The plain schemas that this one stands for, with references and unions opened."""
    if "$ref" in schema:
        return _choices(reduce(getitem, schema["$ref"].split("/")[1:], document), document)
    union = schema.get("anyOf") or schema.get("oneOf")
    return [each for part in union for each in _choices(part, document)] if union else [schema]


def _facts(schema, document):
    choices = _choices(schema, document)
    values = [each["const"] for each in choices if "const" in each]
    values += [value for each in choices for value in each.get("enum", ())]
    limits = (*UPPER_LIMITS, *LOWER_LIMITS)
    return (
        {"types": sorted({each["type"] for each in choices if "type" in each}), "values": values}
        | {limit: each[limit] for each in choices for limit in limits if limit in each}
        | ({"default": schema["default"]} if "default" in schema else {})
    )


def _objects(owner, schema, document, demand):
    """The members of a JSON value and of all within it. `demand` names what a required one is."""
    found = {}
    for choice in _choices(schema, document):
        parts = dict(choice.get("properties", {}))
        parts |= {str(place): part for place, part in enumerate(choice.get("prefixItems", ()))}
        for key in ("items", "additionalProperties"):
            if isinstance(choice.get(key), dict):
                parts["*"] = choice[key]
        for name, part in parts.items():
            facts = _facts(part, document)
            if name in choice.get("required", ()):
                facts[demand] = True
            found.setdefault(owner, {})[name] = facts
            found |= _objects(f"{owner}.{name}", part, document, demand)
    return found


def small_scenario(folder):
    tables = {
        "street/nodes.csv": "id,x,y\nA,0,0\nB,1000,0\n",
        "street/edges.csv": "from,to,length_m,travel_time_s\nA,B,1000,60\nB,A,1000,60\n",
        "fleet.csv": "id,start,capacity\nV1,A,4\n",
        "demand.csv": "id,time,origin,destination\nr,0,A,B\n",
        "scenario.toml": 'network = "street"\nfleet = "fleet.csv"\ndemand = "demand.csv"\n',
    }
    (folder / "street").mkdir()
    for name, text in tables.items():
        (folder / name).write_text(text)
    return folder / "scenario.toml"


@contextmanager
def live_server(scratch):
    """A client of a real `odt live` that has `TOKEN` in `ODT_TOKEN`."""
    flags = ["--port=0", "--stay-open", "--run-id=RUN", "--no-report", "--out", scratch / "run"]
    with subprocess.Popen(
        [sys.executable, "-m", "odt_stream", "live", small_scenario(scratch), *flags],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        env=os.environ | {"ODT_TOKEN": TOKEN},
    ) as process:
        try:
            matches = (re.search(r"http://127\.0\.0\.1:\d+", line) for line in process.stderr)
            url = next(filter(None, matches))[0]
            headers = {"Authorization": f"Bearer {TOKEN}"}
            with httpx.Client(base_url=url, headers=headers, trust_env=False, timeout=60) as http:
                yield http
        finally:
            os.killpg(process.pid, signal.SIGKILL)


def routes(scratch):
    with live_server(scratch) as http:
        document = http.get("/openapi.json").json()
        found = {"pages": {}}
        for path in (*PAGES, *(f"/map/{name}" for name in MAP_DATA)):
            with http.stream("GET", path) as response:
                found["pages"][path] = {"status": response.status_code}
        stranger = http.get("/v1/health", headers={"Authorization": "Bearer another"})
        found["a live run"] = {
            "ODT_TOKEN": {"status with another token": stranger.status_code},
            "topics": {"prefix": http.get("/v1/health").json()["topics"]},
        }
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            found |= _route(f"{method.upper()} {path}", operation, document)
    return found


def _route(route, operation, document):
    found = {route: {f"status {status}": {} for status in operation["responses"]}}
    for each in operation.get("parameters", ()):
        facts = _facts(each["schema"], document) | {"required": each["required"]}
        found[route][f"{each['in']} {each['name']}"] = facts
    if body := operation.get("requestBody"):
        found[route]["body"] = {"required": body.get("required", False)}
    # A client sends a body, and may count on the fields of an answer.
    contents = [("body", body or {}, "required")]
    contents += [(status, answer, "always") for status, answer in operation["responses"].items()]
    for name, part, demand in contents:
        for content in part.get("content", {}).values():
            found |= _objects(f"{route} {name}", content.get("schema", {}), document, demand)
    return found


def python(scratch):
    """The Python names, and the scenario keys and results of a run that is made with them."""
    scenario = odt_stream.load(small_scenario(scratch))
    run = odt_stream.replay(scenario, scratch / "run")
    with (scratch / "run" / "journal.jsonl").open() as journal:
        settings = json.loads(journal.readline())["settings"]
    odt_stream.load(**settings)  # It refuses a key that is not a setting.
    found = {
        "scenario": {
            key: {} if str(scratch) in str(value) else {"default": value}
            for key, value in settings.items()
        },
        "run folder": {path.name: {} for path in sorted((scratch / "run").iterdir())},
        "Run.summary": {key: {} for key in run.summary},
        "Run.requests": {name: {"position": n} for n, name in enumerate(run.requests.columns)},
        "Run.drives": {name: {"position": n} for n, name in enumerate(run.drives.columns)},
        "odt_stream": {name: {} for name in odt_stream.__all__},
    }
    made_for_us = {type(each): each for each in (scenario, run)}
    for name in odt_stream.__all__:
        value = getattr(odt_stream, name)
        if value in made_for_us:
            found |= _attributes(name, made_for_us[value])
        elif inspect.isclass(value) and issubclass(value, Exception):
            found[name] = {base.__name__: {} for base in value.__mro__}
        else:
            found[f"{name}()"] = _parameters(value)
            found |= _attributes(name, value) if inspect.isclass(value) else {}
    return found


def _attributes(owner, value):
    names = [name for name in dir(value) if not name.startswith("_")]
    methods = [name for name in names if inspect.isroutine(getattr(value, name))]
    found = {owner: {name: {} for name in names}}
    return found | {f"{owner}.{name}()": _parameters(getattr(value, name)) for name in methods}


def _parameters(function):
    found = {}
    for position, (name, each) in enumerate(inspect.signature(function).parameters.items()):
        found[name] = {"kind": each.kind.name}
        if each.kind <= each.POSITIONAL_OR_KEYWORD:
            found[name]["position"] = position
        if each.default is not each.empty:
            found[name]["default"] = _plain(each.default)
        elif each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            found[name]["required"] = True
    return found


def installed():
    found = commands()
    for probe in (messages, routes, python):
        with tempfile.TemporaryDirectory() as scratch:
            found |= probe(Path(scratch))
    return found


def write(interface, path):
    """A line has a member, its facts and all the owners of which those are true."""
    owners = defaultdict(list)
    for owner, members in interface.items():
        for name, facts in members.items():
            kept = {k: v for k, v in facts.items() if k == "default" or v != []}
            owners[name, json.dumps(kept)].append(owner)
    rows = [[name, json.loads(facts), each] for (name, facts), each in owners.items()]
    rows += [[None, {}, [owner for owner, members in interface.items() if not members]]]
    with path.open("x") as file:
        file.writelines(json.dumps(row, separators=(",", ":")) + "\n" for row in rows)


def read(path):
    interface = {}
    for name, facts, owners in map(json.loads, path.read_text().splitlines()):
        for owner in owners:
            interface.setdefault(owner, {}).update({} if name is None else {name: facts})
    return interface


if __name__ == "__main__":
    write(installed(), Path(sys.argv[1]))
