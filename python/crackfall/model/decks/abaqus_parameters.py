"""Evaluates `*PARAMETER`, whose lines are Python's arithmetic, and fills in each `<name>`."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from crackfall.model.decks.lines import LARGEST, Line
from crackfall.model.mistakes import shown

_Value = int | float | str

_KEYWORD = re.compile(r"\s*\*\s*param(e|et|ete|eter)?[\s,]*", re.I)
_USE = re.compile(r"<\s*(\w+)\s*>")
_LONGEST = 1000
"""Of a statement or a text, which bounds the work and the nesting."""


def _divide(a: Any, b: Any) -> Any:
    if type(a) is type(b) is int and a % b:
        raise ValueError(f"versions of Abaqus differ on {a}/{b}: write {a}./{b}")
    return a // b if type(a) is type(b) is int else a / b


def _power(a: Any, b: Any) -> Any:
    value = math.pow(a, b)
    return a**b if type(a) is type(b) is int and b >= 0 else value


def _multiply(a: Any, b: Any) -> Any:
    if isinstance(a, str) or isinstance(b, str):
        raise TypeError("text cannot be multiplied")
    return a * b


_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: _multiply,
    ast.Div: _divide,
    ast.Pow: _power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log", "log10")},
    **{own.__name__: own for own in (abs, min, max, int, float, str)},
    "pow": _power,
}


def with_parameters(lines: Sequence[Line]) -> tuple[list[Line], bool]:
    """The other lines, and whether there were parameters. As in Abaqus, the last value holds."""
    values: dict[str, _Value] = {}
    others, is_defining, statement = [], False, ""
    for line in lines:
        if line.text.lstrip().startswith("*") and not statement:
            is_defining = _KEYWORD.fullmatch(line.text) is not None
            others += [line] * (not is_defining)
        elif not is_defining:
            others.append(line)
        elif line.text.endswith("\\"):
            statement += line.text[:-1]
        else:
            _assign(statement + line.text, values, line)
            statement = ""
    return list(_filled_in(others, values)) if values else others, bool(values)


def _filled_in(lines: list[Line], values: dict[str, _Value]) -> Iterator[Line]:
    """An unknown name stays, since it may be part of a title. As a number it is refused."""
    for line in lines:
        text = _USE.sub(lambda use: str(values.get(use[1], use[0])), line.text)
        yield Line(line.file, line.number, text)


def _assign(text: str, values: dict[str, _Value], line: Line) -> None:
    try:
        if len(text) > _LONGEST:
            raise ValueError(f"it is longer than {_LONGEST} characters")
        with warnings.catch_warnings(action="ignore"):
            statements = ast.parse(text.strip()).body
        for statement in statements:
            match statement:
                case ast.Assign(targets=[ast.Name(id=name)], value=value):
                    values[name] = _evaluate(value, values)
                case _:
                    raise ValueError("it must be NAME = VALUE")
    except (
        SyntaxError,
        ValueError,
        TypeError,
        ArithmeticError,
        RecursionError,
        MemoryError,
    ) as error:
        line.refuse(f"*PARAMETER {shown(text.strip())}: {getattr(error, 'msg', error)}")


def _evaluate(node: ast.expr, values: dict[str, _Value]) -> _Value:
    value: _Value
    match node:
        case ast.Constant(value=int() | float() | str() as given):
            value = given
        case ast.Name(id=name) if name in values or name == "pi":
            value = values.get(name, math.pi)
        case ast.Name(id=name):
            raise ValueError(f"{name} is not defined above it")
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            value = _OPERATORS[type(sign)](_evaluate(left, values), _evaluate(right, values))
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            value = _OPERATORS[type(sign)](_evaluate(operand, values))
        case ast.Call(ast.Name(id=name), arguments, []) if name in _FUNCTIONS:
            value = _FUNCTIONS[name](*(_evaluate(each, values) for each in arguments))
        case _:
            raise ValueError(f"only + - * / ** and {', '.join(_FUNCTIONS)} are evaluated")
    if len(value) > _LONGEST if isinstance(value, str) else not abs(value) <= LARGEST:
        raise ValueError("its value is too large")
    return value
