"""Random classical expressions of OpenQASM 3, beside the specification's rules on bit patterns."""

import operator
import random
from itertools import product

from symdisc.inputs.qasm3.statements import read_qasm3
from symdisc_devices import InputError
from tests.inputs.differential.circuits import acts

_PLAIN = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
}
_RELATIONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Undefined(ArithmeticError):
    """The language gives the expression no value."""


class RandomExpression:
    """Expressions on values of one width. Each comes with a function of the measured register."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.is_measured = self.random.random() < 0.5
        self.width = self.random.choice([2, 3] if self.is_measured else [2, 3, 5, 8])
        self.size = 2**self.width

    def of_kind(self, kind, depth):
        """The text, and its value: signed for an int, and otherwise the pattern of its bits."""
        if depth == 0:
            return self._leaf(kind)
        ways = [self._cast, self._binary, self._binary, self._unary]
        return self.random.choice(ways)(kind, depth - 1)

    def truth(self, depth):
        kind = self.random.choice(["bit", "uint", "int", "angle"])
        (a, left), (b, right) = self.of_kind(kind, depth), self.of_kind(kind, 0)
        symbol = self.random.choice(list(_RELATIONS))
        return f"{a} {symbol} {b}", lambda c: _RELATIONS[symbol](left(c), right(c))

    def _held(self, kind, number):
        if kind != "int":
            return number % self.size
        if not -self.size // 2 <= number < self.size // 2:
            raise Undefined
        return number

    def _from_bits(self, kind, pattern):
        return pattern - self.size if kind == "int" and pattern >= self.size // 2 else pattern

    def _leaf(self, kind):
        typed = f"{kind}[{self.width}]"
        if self.is_measured and self.random.random() < 0.6:
            return f"{typed}(c)", lambda c: self._from_bits(kind, c)
        pattern = self.random.randrange(self.size)
        number, turns = self._from_bits(kind, pattern), self.random.randint(-1, 1)
        text = {
            "bit": f'"{pattern:0{self.width}b}"',
            "int": f"{typed}({number})",
            "uint": f"{typed}({number + turns * self.size})",
            "angle": f"{typed}({number + turns * self.size + 0.3} * tau / {self.size})",
        }
        return text[kind], lambda c: number

    def _cast(self, kind, depth):
        sources = {"bit": ["int", "uint", "angle"], "angle": ["bit"], "int": ["bit", "uint"]}
        text, value = self.of_kind(self.random.choice(sources.get(kind, ["bit", "int"])), depth)
        return f"{kind}[{self.width}]({text})", lambda c: self._from_bits(
            kind, value(c) % self.size
        )

    def _unary(self, kind, depth):
        text, value = self.of_kind(kind, depth)
        by, width = self.random.randrange(self.width + 1), self.width
        ways = [] if kind == "bit" else [(f"(-{text})", operator.neg)]
        if kind != "int":
            ways += [
                (f"(~{text})", operator.invert),
                (f"({text} << {by})", lambda a: a << by),
                (f"({text} >> {by})", lambda a: a >> by),
            ]
        if kind in ("bit", "uint"):
            ways += [
                (f"rotl({text}, {by})", lambda a: a << by | a >> (width - by)),
                (f"rotr({text}, {by})", lambda a: a >> by | a << (width - by)),
            ]
        if kind == "uint":
            ways.append((f"uint[{width}](popcount({text}))", int.bit_count))
        text, function = self.random.choice(ways)
        return text, lambda c: self._held(kind, function(value(c)))

    def _binary(self, kind, depth):
        symbols = {"bit": "&|^", "uint": "+-*/%&|^", "int": "+-*/%", "angle": "+-*/&|^"}
        symbol = self.random.choice(symbols[kind])
        first, second = kind, "uint" if kind == "angle" and symbol in "*/" else kind
        if (kind, symbol) == ("uint", "/") and self.random.random() < 0.3:
            first = second = "angle"
        (a, left), (b, right) = self.of_kind(first, depth), self.of_kind(second, depth)

        def value(c):
            x, y = left(c), right(c)
            if symbol in _PLAIN:
                return self._held(kind, _PLAIN[symbol](x, y))
            quotient = self._held(kind, int(x / y))
            return quotient if symbol == "/" else x - quotient * y

        return f"({a} {symbol} {b})", value


def check_arithmetic(seed):
    """Compare a result's bits and a comparison, for every outcome. Say if the program was read.

    It may be refused only where some outcome leaves it undefined.
    """
    made = RandomExpression(seed)
    width, kind = made.width, made.random.choice(["bit", "uint", "int", "angle"])
    (text, value), (test, holds) = made.of_kind(kind, 2), made.truth(1)
    code = f"""qubit[{width + 1}] q; bit[{width}] c;
        {f"c = measure q[1:{width}];" if made.is_measured else ""}
        {kind}[{width}] r = {text};
        for int i in [0:{width - 1}] if (r[i]) x q[i];
        if ({test}) x q[{width}];"""
    expected = {}
    outcomes = list(product((0, 1), repeat=width if made.is_measured else 0))
    for bits in outcomes:
        c = sum(bit << place for place, bit in enumerate(bits))
        try:
            expected[bits] = value(c) % made.size + (holds(c) << width)
        except ArithmeticError:
            continue
    try:
        circuit = read_qasm3(code, {}).circuit
    except InputError:
        assert len(expected) < len(outcomes), code
        return False
    gates = [op for op in circuit.all_operations() if not hasattr(op.gate, "key")]
    for bits, number in expected.items():
        readings = {f"c_{place}": bit for place, bit in enumerate(bits)}
        assert sum(1 << op.qubits[0].x for op in gates if acts(op, readings)) == number, code
    return True
