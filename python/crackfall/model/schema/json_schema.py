"""The model file's JSON Schema, for editors."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from crackfall.model.schema.model_file import KINDS, ModelFile, TableFile

_TABLES = [("Truss", "nodes"), ("Frame", "nodes"), ("Frame", "joints")]
_TABLES += [(kind.title(), key) for kind in KINDS for key in ("members", "hot_spots")]
_TABLES += [("CyclicLoad", "forces"), ("StaticLoad", "forces")]


class _ForToml(GenerateJsonSchema):
    """TOML has no null: a key is given or left out."""

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        if schema.get("default") is None:
            return self.generate_inner(schema["schema"])
        return super().default_schema(schema)

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def model_schema() -> str:
    """The text of docs/model.schema.json."""
    schema = ModelFile.model_json_schema(schema_generator=_ForToml)
    kinds = schema["$defs"]
    kinds["TableFile"] = TableFile.model_json_schema(schema_generator=_ForToml)
    file_name = {"type": "string", "description": "A CSV or xlsx file, relative to the model file."}
    for kind, key in _TABLES:
        keys = kinds[kind]["properties"]
        keys[key] = {"anyOf": [keys[key], file_name, {"$ref": "#/$defs/TableFile"}]}
    schema["oneOf"] = [{"required": [kind]} for kind in KINDS]
    head = {"$schema": _ForToml.schema_dialect, "title": "crackfall model"}
    return json.dumps(head | schema | head, indent=2) + "\n"
