"""A made-up ERP and its floor. It knows what is really done, and its exports lag behind that."""

from dataclasses import dataclass, field
from random import Random

from nowait.contract.times import format_time

DAY = 86_400
ROUTINGS = {
    "Box": ("Cut", "Fold", "Paint"),
    "Lid": ("Cut", "Paint"),
    "Pin": ("Turn", "Check", "Grind", "Check"),
}


@dataclass(eq=False)
class Line:
    order: str
    number: int
    product: str
    quantity: int
    due: int
    status: str = "released"
    made: list = field(default_factory=list)  # the pieces of each step
    booked: list = field(default_factory=list)  # as the ERP has them

    @property
    def steps(self):
        return ROUTINGS[self.product]

    @property
    def left(self):
        return [at for at, made in enumerate(self.made) if made < self.quantity]


class Erp:
    def __init__(self, seed):
        self.rng, self.lines, self.count = Random(seed), [], 0
        self.lists_finished = self.rng.random() < 0.5

    def add_line(self, order, now):
        rng, own = self.rng, [each for each in self.lines if each.order == order]
        due = own[0].due if own and rng.random() < 0.6 else now + rng.randint(3, 15) * DAY
        product = rng.choice(list(ROUTINGS))
        self.count += 1
        self.lines.append(
            Line(order, self.count, product, rng.randint(2, 20), due, made=[0] * len(ROUTINGS[product]))
        )
        self.lines[-1].booked = list(self.lines[-1].made)

    def run_the_office(self, now):
        rng = self.rng
        for _ in range(rng.randint(1, 3)):
            order = f"SO{self.count}"
            for _ in range(rng.choice((1, 1, 2, 3))):
                self.add_line(order, now)
        for line in [each for each in self.lines if each.left and each.status != "cancelled"]:
            draw = rng.random()
            if line.status == "on hold":
                line.status, line.held_for = (
                    ("released", 0) if line.held_for > rng.randint(0, 3) else ("on hold", line.held_for + 1)
                )
            elif draw < 0.06:
                line.due += rng.choice((-1, 2)) * DAY
            elif draw < 0.09:
                line.status, line.held_for = "on hold", 0
            elif draw < 0.11:
                line.status = "cancelled"
            elif draw < 0.14:
                self.add_line(line.order, now)
            elif draw < 0.17 and not any(line.made):
                line.quantity += 3
        for line in self.lines:
            line.booked = list(line.made) if rng.random() < 0.6 else line.booked

    def export(self):
        orders = ["Order,Line,Product,Qty,Due,Order status"]
        steps = ["Order,Line,Seq,Operation,Machine,Setup (min),Run (min/pc),Qty done,Ref"]
        for line in self.lines:
            is_over = line.status == "cancelled" or min(line.booked) >= line.quantity
            if is_over and not self.lists_finished:
                continue
            orders.append(
                f"{line.order},{line.number},{line.product},{line.quantity},{format_time(line.due)},{line.status}"
            )
            for at, (name, booked) in enumerate(zip(line.steps, line.booked, strict=True)):
                if self.lists_finished or booked < line.quantity:
                    steps.append(
                        f"{line.order},{line.number},{10 * at + 10},{name},{name} 1,5,4,{booked},"
                        f"L{line.number}-{at}"
                    )
        return {"orders": "\n".join(orders), "operations": "\n".join(steps)}
