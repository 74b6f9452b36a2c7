"""A scan as one native function, in LLVM's language.

    void kernel(arguments, rows, n_days, records, record_step, tape, results)

Each day's records are written `record_step` bytes apart. With a step of zero, no records are
written. `results` then receives the totals, the outputs and the gradient of the first total. They
cover each lane's own number of days, which is at most `n_days` and follows the other arguments.
"""

from collections.abc import Mapping

from volspec.models.codegen.llvm_ops import LANES, VECTOR, Writer, module_text
from volspec.models.symbolic.graph import Node, topological_order
from volspec.models.symbolic.scan import (
    Carry,
    ForwardAndReverse,
    Scan,
    constants_of,
    flat,
    following,
    is_cell,
    prepared,
    varying_under,
)

_SIGNATURE = "(ptr %arguments, ptr %rows, i64 %n, ptr %records, i64 %step, ptr %tape, ptr %results)"
_FLUSH_EVERY = 8  # days; a power of two, small enough that a product cannot overflow

Known = dict[Node, str]


def kernel_text(scan: Scan, name: str, has_fma: bool) -> tuple[str, int]:
    """The LLVM module, and how many vectors of tape it needs per day."""
    writer = _KernelWriter(prepared(scan), has_fma)
    return module_text(f"@{name}{_SIGNATURE}", writer), writer.tape_width


class _KernelWriter(Writer):
    def __init__(self, scan: Scan, has_fma: bool) -> None:
        super().__init__(has_fma)
        self.scan, self.tape_width, self.first_day = scan, 0, len(scan.first_records)
        self.begin("entry")
        invariants = {x: self.load("%arguments", n) for n, x in enumerate(scan.arguments)}
        recorded = [*following(scan.carry), *scan.records]
        self.prepare(scan.carry, recorded, invariants)
        self.compute_from("0", flat(scan.first_records), invariants)
        if scan.derivatives:
            self.branch(self.put("icmp eq i64 %step, 0"), "totals", "recorded")
            self.begin("totals")
            self.forward_and_reverse(ForwardAndReverse(scan), dict(invariants))
            self.begin("recorded")
        self.record(recorded, invariants)

    def record(self, recorded: list[Node], invariants: Known) -> None:
        scan = self.scan
        for day, records in enumerate(scan.first_records):
            self.store_all(self.offset("%records", str(day), "%step"), records, invariants)
        known = self.open_loop("record", str(self.first_day), scan.carry, invariants)
        self.compute_from("%record.day", recorded, known, inline=not scan.derivatives)
        self.store_all(self.offset("%records", "%record.day", "%step"), scan.records, known)
        self.close_loop("record", 1, "%n", _next_values(scan.carry, known))
        self.lines.append("ret void")

    def forward_and_reverse(self, passes: ForwardAndReverse, invariants: Known) -> None:
        scan, self.tape_width = self.scan, len(passes.taped)
        lengths = self.load("%arguments", len(scan.arguments))
        self.prepare(passes.forward, [*following(passes.forward), *passes.taped], invariants)
        known = self.open_loop("forward", str(self.first_day), passes.forward, invariants)
        self.compute_from("%forward.day", [*following(passes.forward), *passes.taped], known, True)
        self.store_all(self.tape_row("%forward.day"), passes.taped, known)
        ends = _next_values(passes.forward, known)
        sums = {x: value for x, value in ends.items() if x not in scan.carry}
        ends |= self.within_window("%forward.day", lengths, sums, known)
        ends = self.flush_products(passes.after_flush, ends)
        self.close_loop("forward", 1, "%n", ends)
        summed = {x: value for x, value in ends.items() if x not in scan.carry}

        steps = following(passes.backward)
        self.prepare({**scan.carry, **passes.backward}, steps, invariants)
        known = self.open_loop("backward", self.put("sub i64 %n, 1"), passes.backward, invariants)
        row = self.tape_row("%backward.day")
        known |= {each: self.load(row, place) for place, each in enumerate(passes.taped)}
        self.compute_from("%backward.day", steps, known, inline=True)
        ends = _next_values(passes.backward, known)
        ends = self.within_window("%backward.day", lengths, ends, known)
        self.close_loop("backward", -1, str(self.first_day - 1), ends)

        results, known = (
            [*passes.totals, *scan.outputs, *passes.gradient],
            invariants | summed | ends,
        )
        self.compute_from("0", results, known)
        self.store_all("%results", results, known)
        self.lines.append("ret void")

    def within_window(self, day: str, lengths: str, new: Known, old: Known) -> Known:
        """After the last day of a lane's window, its values stay as they were."""
        number = self.put(f"sitofp i64 {day} to double")
        first = self.put(f"insertelement {VECTOR} poison, double {number}, i32 0")
        days = self.put(
            f"shufflevector {VECTOR} {first}, {VECTOR} poison, <{LANES} x i32> zeroinitializer"
        )
        is_inside = self.compare("olt", days, lengths)
        return {x: self.select(is_inside, value, old[x]) for x, value in new.items()}

    def flush_products(self, after_flush: Mapping[Node, Node], values: Known) -> Known:
        """Every few days, add the logarithm of each running product to its sum, and reset it."""
        if not after_flush:
            return values
        done = self.put("add i64 %forward.day, 1")
        phase = self.put(f"and i64 {done}, {_FLUSH_EVERY - 1}")
        is_due, is_last = self.put(f"icmp eq i64 {phase}, 0"), self.put(f"icmp eq i64 {done}, %n")
        self.branch(self.put(f"or i1 {is_due}, {is_last}"), "settle", "settled")
        self.begin("settle")
        known = dict(values)
        self.compute(after_flush.values(), known, inline=True)
        self.lines.append("br label %settled")
        self.begin("settled")
        return values | {
            x: self.put(f"phi {VECTOR} [{values[x]}, %forward], [{known[new]}, %settle]")
            for x, new in after_flush.items()
        }

    def prepare(self, looped: Carry, steps: list[Node], invariants: Known) -> None:
        """Compute a loop's first values and its loop invariants, before the loop starts."""
        self.compute_from("0", [first for first, _ in looped.values()], invariants)
        self.compute(constants_of(steps, varying_under(steps, looped)), invariants)

    def begin(self, block: str) -> None:
        self.lines.append(f"{block}:")
        self.block = block
        self.forget_products()

    def branch(self, condition: str, then: str, otherwise: str) -> None:
        self.lines.append(f"br i1 {condition}, label %{then}, label %{otherwise}")

    def open_loop(self, name: str, day: str, looped: Carry, invariants: Known) -> Known:
        before, after = f"%{self.block}", f"%{name}.last"
        self.lines.append(f"br label %{name}")
        self.begin(name)
        self.lines.append(f"%{name}.day = phi i64 [{day}, {before}], [%{name}.following, {after}]")
        return invariants | {
            x: self.carried(f"[{invariants[first]}, {before}], [%{name}.next{n}, {after}]")
            for n, (x, (first, _)) in enumerate(looped.items())
        }

    def close_loop(self, name: str, step: int, stop: str, values: Known) -> None:
        self.lines.append(f"br label %{name}.last")
        self.begin(f"{name}.last")
        for n, value in enumerate(values.values()):
            self.lines.append(f"%{name}.next{n} = bitcast {VECTOR} {value} to {VECTOR}")
        self.lines.append(f"%{name}.following = add i64 %{name}.day, {step}")
        self.branch(self.put(f"icmp eq i64 %{name}.following, {stop}"), f"{name}.end", name)
        self.begin(f"{name}.end")

    def compute_from(self, day: str, roots: list[Node], known: Known, inline: bool = False) -> None:
        scan = self.scan
        row = self.offset("%rows", day, str(8 * scan.width * LANES))
        for each in topological_order(roots, known):
            if each not in known and is_cell(each, "cell", "fixed"):
                _, column, rows_on = each.value
                known[each] = self.load(row, rows_on * scan.width + column)
        self.compute(roots, known, inline)

    def offset(self, pointer: str, count: str, size: str) -> str:
        distance = self.put(f"mul i64 {count}, {size}")
        return self.put(f"getelementptr i8, ptr {pointer}, i64 {distance}")

    def tape_row(self, day: str) -> str:
        return self.offset("%tape", day, str(8 * LANES * self.tape_width))

    def load(self, pointer: str, place: int) -> str:
        address = self.put(f"getelementptr {VECTOR}, ptr {pointer}, i64 {place}")
        return self.put(f"load {VECTOR}, ptr {address}, align 8")

    def store_all(self, pointer: str, nodes: list[Node], known: Known) -> None:
        for place, each in enumerate(nodes):
            address = self.put(f"getelementptr {VECTOR}, ptr {pointer}, i64 {place}")
            self.lines.append(f"store {VECTOR} {known[each]}, ptr {address}, align 8")


def _next_values(looped: Carry, known: Known) -> Known:
    return {x: known[new] for x, (_, new) in looped.items()}
