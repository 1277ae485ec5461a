"""How a stream names the stages that decoding needs, and how a decoder finds them again."""

from collections.abc import Mapping, Sequence
from typing import Any

from codec.errors import SettingsError, StreamError
from codec.stages import registry
from codec.stages.protocols import Setup
from codec.stages.tools import DECODING_TOOLS, Tool, make_tool
from codec.stream.header import StageTag
from codec.stream.tools import ToolTag


def stage_tag(name: str, stage: Any) -> StageTag:
    return StageTag(name, stage.stream_version, stage.parameters() if hasattr(stage, "parameters") else b"")


def tool_tags(tools: Mapping[str, Tool]) -> tuple[ToolTag, ...]:
    return tuple(_tool_tag(tools[kind]) for kind in DECODING_TOOLS if kind in tools)


def _tool_tag(tool: Tool) -> ToolTag:
    """Options travel with the name. Free text does not: it may be a path, and no stream may choose a file."""
    entry, tag = tool.entry, stage_tag(tool.entry.name, tool.stage)
    options = []
    for name, option in entry.options.items():
        value = tool.options.get(name, option.default)
        if value != option.default and not option.is_free_text:
            options.append((name, str(value)))
        elif value != option.default and not tag.parameters:
            raise SettingsError(
                f"{entry.kind}.{name} is free text, which a stream does not carry, so no decoder would know "
                f"it: give the option `choices`, or send what it decides in `parameters()`"
            )
    kind = DECODING_TOOLS.index(entry.kind)
    return ToolTag(kind, tag.name, tag.version, tag.parameters, tuple(options), tool.digest)


def stage_for(
    kind: str, tag: StageTag | ToolTag, setup: Setup, options: Mapping[str, str] | None = None
) -> Any:
    entry = registry.find(kind, tag.name)
    if entry is None:
        raise StreamError(
            f"the stream needs the {kind} plug-in {tag.name!r}: install it, or load it with --plugin"
        )
    if tag.version > entry.version:
        raise StreamError(
            f"the stream needs version {tag.version} of {kind}={tag.name}, "
            f"and this is version {entry.version}: update it"
        )
    declared = {name for name, option in entry.options.items() if not option.is_free_text} if options else ()
    if unknown := sorted(set(options or ()).difference(declared)):
        raise StreamError(
            f"the stream sets {unknown[0]!r} of {kind}={tag.name}, and this one has no such option"
        )
    try:
        return registry.create(kind, tag.name, setup, options, tag.parameters, tag.version)
    except SettingsError as error:
        raise StreamError(f"the stream cannot be decoded: {error}") from error


def tools_for(tags: Sequence[ToolTag], setup: Setup) -> dict[str, Tool]:
    tools = {}
    for tag in tags:
        if tag.kind >= len(DECODING_TOOLS):
            raise StreamError(
                f"the stream needs {tag.name!r}, a kind of stage that this program lacks: update it"
            )
        kind = DECODING_TOOLS[tag.kind]
        tools[kind] = make_tool(kind, tag.name, stage_for(kind, tag, setup, dict(tag.options)))
        if tools[kind].digest != tag.digest:
            raise StreamError(
                f"{kind}={tag.name} gives other tables here than it gave the encoder: "
                "the plug-in has changed, or it computes otherwise on this machine"
            )
    return tools
