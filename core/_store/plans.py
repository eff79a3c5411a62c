"""Floor plans, and the places of doors on them."""

from hashlib import sha256

from .._model.plans import FloorPlan
from .database import Row
from .named import NamedTable


class PlanReader(NamedTable):
    noun, listing = "plan", None

    def all(self) -> list[FloorPlan]:
        query = "SELECT id, name, digest FROM plans ORDER BY sort_key(name), id"
        return [self._plan(row) for row in self._db.all(query)]

    def get(self, plan_id: int) -> FloorPlan:
        return self._plan(self._row(plan_id))

    def picture(self, plan_id: int) -> bytes:
        return bytes(self._row(plan_id)["jpeg"])

    def _plan(self, row: Row) -> FloorPlan:
        query = """SELECT door_id, x, y FROM plan_doors JOIN doors ON doors.id = door_id
            WHERE plan_id = ? AND key NOT NULL"""
        places = {door_id: (x, y) for door_id, x, y in self._db.all(query, [row["id"]])}
        return FloorPlan(row["id"], row["name"], row["digest"], places)


class Plans(PlanReader):
    """Write only inside a transaction."""

    def add(self, name: str, jpeg: bytes) -> FloorPlan:
        return self.get(self._db.insert("plans", {**self._free_name(name), **_picture(jpeg)}))

    def rename(self, plan_id: int, name: str) -> None:
        self._db.update("plans", plan_id, self._free_name(name, plan_id))

    def redraw(self, plan_id: int, jpeg: bytes) -> None:
        self._db.update("plans", plan_id, _picture(jpeg))

    def remove(self, plan_id: int) -> None:
        self._db.run("DELETE FROM plans WHERE id = ?", [plan_id])

    def place(self, door_id: int, plan_id: int, x: float, y: float) -> None:
        self._db.run("REPLACE INTO plan_doors VALUES (?, ?, ?, ?)", [door_id, plan_id, x, y])

    def take_off(self, door_id: int) -> None:
        self._db.run("DELETE FROM plan_doors WHERE door_id = ?", [door_id])


def _picture(jpeg: bytes) -> dict[str, object]:
    return {"digest": sha256(jpeg).hexdigest()[:16], "jpeg": jpeg}
