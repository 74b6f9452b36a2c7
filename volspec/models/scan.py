"""A loop over days, with its exact gradient, as one native function.

    void kernel(arguments, rows, n_days, records, record_step, tape, results)

`results` receives the totals, the outputs and the first total's gradient. Each day's records are
written `record_step` bytes apart; with a step of zero they are not wanted and the gradient is.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

from volspec.models.autodiff import adjoints, moved_by, still_needed, without_powers
from volspec.models.graph import ONE, ZERO, Node, depending_on, in_order, variable
from volspec.models.vector_ir import LANES, TRANSCENDENTAL, VECTOR, Writer, module_text, number

_WORTH_KEEPING = (*TRANSCENDENTAL, "sqrt", "reciprocal")


def cell(column: int, lag: int = 0) -> Node:
    """A number from the row `lag` days before the loop's current one."""
    return variable(("cell", column, -lag))


def fixed_cell(column: int, row: int) -> Node:
    return variable(("fixed", column, row))


@dataclass(frozen=True)
class Scan:
    arguments: list[Node]
    carry: dict[Node, tuple[Node, Node]]  # variable: its first value and its next
    records: list[Node]
    width: int  # of a row
    shared_rows: bool = False  # all lanes read the same number, rather than one each
    first_records: list[list[Node]] = field(default_factory=list)  # days before the loop starts
    totals: list[tuple[Node, Node]] = field(default_factory=list)  # first value, daily addition
    outputs: list[Node] = field(default_factory=list)  # functions of the arguments alone
    derivatives: int = 0  # how many leading arguments the gradient covers


def kernel_text(scan: Scan, name: str) -> tuple[str, int]:
    """The LLVM module, and how many vectors of tape it needs a day."""
    writer = _KernelWriter(_prepared(scan))
    signature = (
        "(ptr %arguments, ptr %rows, i64 %n, ptr %records, i64 %step, ptr %tape, ptr %results)"
    )
    return module_text(f"@{name}{signature}", writer), len(writer.taped)


def _flat(groups: Iterable[Iterable[Node]]) -> list[Node]:
    return [each for group in groups for each in group]


def _prepared(scan: Scan) -> Scan:
    daily = [*scan.records, *(addition for _, addition in scan.totals)]
    needed = still_needed({old: pair[1] for old, pair in scan.carry.items()}, daily)
    pairs = [scan.carry[old] for old in needed]
    new = without_powers(
        _flat([scan.records, scan.outputs, *pairs, *scan.totals, *scan.first_records])
    )
    return Scan(
        scan.arguments,
        {old: (new[a], new[b]) for old, (a, b) in zip(needed, pairs, strict=True)},
        [new[each] for each in scan.records],
        scan.width,
        scan.shared_rows,
        [[new[each] for each in day] for day in scan.first_records],
        [(new[a], new[b]) for a, b in scan.totals],
        [new[each] for each in scan.outputs],
        scan.derivatives,
    )


class _KernelWriter(Writer):
    def __init__(self, scan: Scan) -> None:
        super().__init__()
        self.scan = scan
        self.daily = [*(pair[1] for pair in (*scan.carry.values(), *scan.totals)), *scan.records]
        cells = [each for each in in_order(self.daily) if _is(each, "cell")]
        self.varying = depending_on([*scan.carry, *cells], self.daily)
        self.taped: list[Node] = []
        self.sums: dict[Node, tuple[Node, Node]] = {}
        self.gradient: list[Node] = []
        if scan.derivatives:
            self.differentiate()
        self.before_loop()
        self.forward()
        if scan.derivatives:
            self.backward()
        self.lines.append("ret void")

    def differentiate(self) -> None:
        """One day's step backward: what it passes to the day before and to the constants."""
        scan, sources = self.scan, self.scan.arguments[: self.scan.derivatives]
        constants = [x for x in self.constants_of(self.daily, self.varying) if x.op != "number"]
        moving = depending_on(sources, constants)
        carried = moved_by(sources, scan.carry)
        fixed = [each for each in constants if each in moving]
        held = {x: variable(("adjoint", n)) for n, x in enumerate([*carried, *fixed])}
        seeds = [(scan.totals[0][1], ONE), *((scan.carry[old][1], held[old]) for old in carried)]
        found = adjoints(
            [s for s in seeds if s[0] in self.varying or s[0] in held], held, set(constants)
        )
        self.sums = {
            held[x]: (ZERO, found[x] if x in scan.carry else held[x] + found[x]) for x in held
        }
        kept = {x for x in self.varying if x in scan.carry or x.op in _WORTH_KEEPING}
        steps = [pair[1] for pair in self.sums.values()]
        self.taped = [x for x in in_order(steps, kept) if x in kept]
        seeds = [(scan.carry[x][0] if x in scan.carry else x, held[x]) for x in held]
        self.gradient = list(adjoints([(scan.totals[0][0], ONE), *seeds], sources).values())

    @staticmethod
    def constants_of(roots: list[Node], varying: set[Node]) -> list[Node]:
        """The largest parts of the roots that are the same every day."""
        steady = set(in_order(roots)) - varying
        return [each for each in in_order(roots, steady) if each in steady]

    def before_loop(self) -> None:
        scan = self.scan
        self.lines.append("entry:")
        self.steady = {x: self.load("%arguments", n) for n, x in enumerate(scan.arguments)}
        steps = [*self.daily, *(pair[1] for pair in self.sums.values())]
        cells = [each for each in in_order(steps) if _is(each, "cell")]
        varying = depending_on([*scan.carry, *self.sums, *cells], steps)
        firsts = [pair[0] for pair in (*scan.carry.values(), *scan.totals)]
        self.compute_from("0", _flat([firsts, *scan.first_records, scan.outputs]), self.steady)
        self.compute(self.constants_of(steps, varying), self.steady)
        for day, records in enumerate(scan.first_records):
            self.store_all(self.offset("%records", str(day), "%step"), records, self.steady)
        self.store_all("%results", scan.outputs, self.steady, len(scan.totals))

    def forward(self) -> None:
        scan = self.scan
        totals = {variable(("total", n)): pair for n, pair in enumerate(scan.totals)}
        looped = {**scan.carry, **{x: (first, x + add) for x, (first, add) in totals.items()}}
        known = self.open_loop("forward", "entry", str(len(scan.first_records)), looped)
        self.compute_from(
            "%forward.day", [*(pair[1] for pair in looped.values()), *scan.records], known
        )
        self.store_all(self.offset("%records", "%forward.day", "%step"), scan.records, known)
        self.store_all(self.tape_row("%forward.day"), self.taped, known)
        self.close_loop("forward", 1, "%n", looped, known)
        self.store_all("%results", [looped[x][1] for x in totals], known)

    def backward(self) -> None:
        last = self.put("sub i64 %n, 1")
        self.lines += [f"br i1 {self.put('icmp eq i64 %step, 0')}, label %turn, label %skip"]
        self.lines += ["skip:", "ret void", "turn:"]
        self.compute([ZERO], self.steady)
        known = self.open_loop("backward", "turn", last, self.sums)
        row = self.tape_row("%backward.day")
        known |= {each: self.load(row, place) for place, each in enumerate(self.taped)}
        self.compute_from("%backward.day", [pair[1] for pair in self.sums.values()], known)
        self.close_loop("backward", -1, str(len(self.scan.first_records) - 1), self.sums, known)
        final = self.steady | {x: known[pair[1]] for x, pair in self.sums.items()}
        self.compute(self.gradient, final)
        self.store_all(
            "%results", self.gradient, final, len(self.scan.totals) + len(self.scan.outputs)
        )

    def open_loop(
        self, name: str, before: str, day: str, looped: dict[Node, tuple[Node, Node]]
    ) -> dict[Node, str]:
        self.lines += [f"br label %{name}", f"{name}:"]
        self.lines.append(f"%{name}.day = phi i64 [{day}, %{before}], [%{name}.following, %{name}]")
        return self.steady | {
            x: self.put(
                f"phi {VECTOR} [{self.steady[first]}, %{before}], [%{name}.next{n}, %{name}]"
            )
            for n, (x, (first, _)) in enumerate(looped.items())
        }

    def close_loop(
        self,
        name: str,
        step: int,
        stop: str,
        looped: dict[Node, tuple[Node, Node]],
        known: dict[Node, str],
    ) -> None:
        for n, (_, following) in enumerate(looped.values()):
            self.lines.append(f"%{name}.next{n} = bitcast {VECTOR} {known[following]} to {VECTOR}")
        self.lines.append(f"%{name}.following = add i64 %{name}.day, {step}")
        done = self.put(f"icmp eq i64 %{name}.following, {stop}")
        self.lines += [f"br i1 {done}, label %{name}.end, label %{name}", f"{name}.end:"]

    def compute_from(self, day: str, roots: list[Node], known: dict[Node, str]) -> None:
        size = 8 * self.scan.width * (1 if self.scan.shared_rows else LANES)
        row = self.offset("%rows", day, str(size))
        for each in in_order(roots, known):
            if each not in known and (_is(each, "cell") or _is(each, "fixed")):
                _, column, rows_on = each.value
                known[each] = self.load(
                    row, rows_on * self.scan.width + column, self.scan.shared_rows
                )
        self.compute(roots, known, inline=day != "0")

    def offset(self, pointer: str, count: str, size: str) -> str:
        return self.put(
            f"getelementptr i8, ptr {pointer}, i64 {self.put(f'mul i64 {count}, {size}')}"
        )

    def tape_row(self, day: str) -> str:
        return self.offset("%tape", day, str(8 * LANES * len(self.taped)))

    def load(self, pointer: str, place: int, shared: bool = False) -> str:
        kind = "double" if shared else VECTOR
        address = self.put(f"getelementptr {kind}, ptr {pointer}, i64 {place}")
        value = self.put(f"load {kind}, ptr {address}, align 8")
        if not shared:
            return value
        value = self.put(f"insertelement {VECTOR} {number(0)}, double {value}, i32 0")
        return self.put(
            f"shufflevector {VECTOR} {value}, {VECTOR} poison, <{LANES} x i32> zeroinitializer"
        )

    def store_all(
        self, pointer: str, nodes: list[Node], known: dict[Node, str], first: int = 0
    ) -> None:
        for place, each in enumerate(nodes, first):
            address = self.put(f"getelementptr {VECTOR}, ptr {pointer}, i64 {place}")
            self.lines.append(f"store {VECTOR} {known[each]}, ptr {address}, align 8")


def _is(each: Node, kind: str) -> bool:
    return each.op == "variable" and isinstance(each.value, tuple) and each.value[0] == kind
