"""What only some compilers or systems have stands in runtime/platform.hpp, and nowhere else."""

import re
from pathlib import Path

import pytest

CPP = Path(__file__).parents[2] / "cpp"
PLATFORM = CPP / "crackfall" / "runtime" / "platform.hpp"

# Each rule has a pattern, and a line that breaks it.
RULES = {
    "a compiler's own name": (r"\b(__\w+|_(?!OPENMP)[A-Z]\w+)", "__builtin_expect(x, 1)"),
    "an attribute of one compiler": (r"\b(gnu|clang|msvc)::", "[[gnu::flatten]]"),
    "assembly": (r"\basm\b", 'asm volatile("");'),
    "a pragma": (r"#\s*pragma (?!once|omp parallel num_threads)", "#pragma omp simd"),
    "a system header": (r"#\s*include <(?!omp\.h|pybind11/)[\w/]+\.h>", "#include <unistd.h>"),
    "a name from POSIX": (r"\bM_(PI|E|SQRT|LN|LOG|\d)|(?<!py::)\b(ssize_t|uint)\b", "2 * M_PI"),
    "lgamma, which writes to a global": (r"\blgamma", "std::lgamma(x)"),
    "long, which has 32 bits on Windows": (r"(?<!long )\blong\b(?! long)", "long count;"),
}


def code_of(path):
    """Without its comments and strings."""
    return re.sub(r'"(\\.|[^"\\\n])*"|//.*', "", path.read_text("utf-8"))


@pytest.mark.parametrize("rule", RULES)
def test_the_rest_of_the_library_is_standard_cpp(rule):
    pattern, example = RULES[rule]
    assert re.search(pattern, example)
    sources = set(CPP.rglob("*.[ch]pp"))
    sources.remove(PLATFORM)
    found = [
        f"{path.relative_to(CPP)}:{number}: {line.strip()}"
        for path in sorted(sources)
        for number, line in enumerate(code_of(path).split("\n"), start=1)
        if re.search(pattern, line)
    ]
    assert not found
