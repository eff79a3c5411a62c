"""A tag's page: where it stands, and a picture of its vector. It shows no secret."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ....core._model.events import Filter
from ....core._model.health import ALERTS
from ....core._model.names import card_text, counted
from ....core._model.tags import Alert, TagInfo, VectorView
from ....core._protocol.advice import advise
from ....core._protocol.profile import parameters_of
from .. import formatting
from ..context import Context, SiteDialog
from ..page_names import PageName
from ..widgets import theme
from ..widgets.parts import Form, Glyph, Notice, column, disclosure, frame, row
from ..widgets.text import Label
from ..widgets.theme import Tone
from .tag_tasks import ResyncDialog

_PER_ROW = 16
_IN_WORDS = 8
_FACTS = "Kind", "Last seen", "Enrolled"
_TECHNICAL = "Profile", "Next session"


class VectorPicture(QWidget):
    """Draws a vector as a box per entry, fresher ones in stronger colour, the next key outlined."""

    def __init__(self) -> None:
        super().__init__()
        self.view: VectorView | None = None
        self.setAccessibleName("The tag's vector")

    def show_vector(self, view: VectorView) -> None:
        self.view = view
        self.setFixedHeight(-(-len(view.ages) // _PER_ROW) * self._row_height())
        entries = (f"entry {n}: {_age(age)}" for n, age in enumerate(view.ages, 1))
        self.setAccessibleDescription(f"The key is entry {view.keyentry}; {'; '.join(entries)}")
        self.update()

    def _row_height(self) -> int:
        return 2 * self.fontMetrics().height() + 16

    def paintEvent(self, event: QPaintEvent) -> None:
        if not (view := self.view):
            return
        count = len(view.ages)
        width, height = self.width() / min(count, _PER_ROW), self._row_height()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for number, age in enumerate(view.ages):
                line, place = divmod(number, _PER_ROW)
                box = QRectF(place * width, line * height, width, height).adjusted(2, 2, -2, -2)
                is_key, fill = number + 1 == view.keyentry, theme.colour("accent")
                fill.setAlphaF(0.04 if age is None else max(0.08, 0.36 / (1 + age)))
                painter.setBrush(fill)
                painter.setPen(QPen(theme.colour("text" if is_key else "line"), 2 if is_key else 1))
                painter.drawRoundedRect(box, 5, 5)
                painter.setPen(theme.colour("text"))
                painter.setFont(theme.bold(self.font()) if is_key else self.font())
                if count <= _IN_WORDS:
                    text = f"#{number + 1}{' key' if is_key else ''}\n{_age(age)}"
                else:
                    text = f"{'key' if is_key else f'#{number + 1}'}\n{'–' if age is None else age}"
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)


def _age(age: int | None) -> str:
    if age is None:
        return "original"
    return f"{counted(age, 'tap')} old" if age else "fresh"


class TagDialog(SiteDialog):
    def __init__(self, context: Context, tag_id: int) -> None:
        super().__init__(context, f"Tag {tag_id}", width=640)
        self._tag_id = tag_id
        self._last_id = -1
        self.tag: TagInfo | None = None
        self._glyph, self._status = Glyph("info", Tone.MUTED), Label(look="strong", wrap=False)
        self.facts = {name: Label() for name in (*_FACTS, *_TECHNICAL)}
        form, technical = Form(), Form()
        for name, label in self.facts.items():
            (form if name in _FACTS else technical).add(name, label)
        self.meaning, self._warnings, self._withstands = Notice(), Notice(), Label(look="muted")
        self.picture, self._legend = VectorPicture(), Label(look="muted")
        self._vector = frame(
            column(Label("Its vector (ARV)", "strong"), self.picture, self._legend)
        )
        more = frame(column(technical, self._withstands, self._vector))
        self.add(row(self._glyph, self._status, None), form, self.meaning, self._warnings)
        self.add(disclosure("Technical details", more))
        self.add_exit(
            "Its holder", lambda: context.show_person(self.tag.person_id if self.tag else None)
        )
        self._resync = self.add_exit("Resync…", self._open_resync)
        self._resync.setEnabled(False)
        self.add_exit("Show its events", lambda: context.go(PageName.LOG, Filter(tag_id=tag_id)))
        context.changed.connect(self._read)
        self._read()

    def _open_resync(self) -> None:
        if self.tag:
            ResyncDialog(self.context, self.tag).open()

    def _read(self) -> None:
        def read() -> tuple[TagInfo, VectorView | None]:
            tag = self.site.tags.get(self._tag_id)
            return tag, self.site.vector(tag)

        if self._last_id != self.context.state.last_id:
            self._last_id = self.context.state.last_id
            self.jobs.start(self, lambda _: read(), lambda found: self._show(*found), self.failed)

    def _show(self, tag: TagInfo, view: VectorView | None) -> None:
        self.tag, now, status = tag, self.context.state.now, formatting.tag_status(tag)
        self.heading.setText(f"Tag {tag.id} of {tag.person}")
        self._glyph.set(status.icon, status.tone)
        cause = (
            f": it {ALERTS[tag.alert][0]}" if tag.alert and tag.alert is not Alert.COPIED else ""
        )
        self._status.setText(status.text + cause)
        self._resync.setEnabled(tag.in_use)
        kind = formatting.tag_kind(tag)
        texts = (
            f"{kind}, card number {card_text(tag.uid)}" if tag.uid else kind,
            formatting.moment(tag.last_seen, now) + (f", {tag.last_door}" if tag.last_door else ""),
            formatting.moment(tag.enrolled, now),
            _profile_text(tag),
            str(tag.session),
        )
        for label, text in zip(self.facts.values(), texts, strict=True):
            label.setText(text)
        advice = tag.profile and advise(tag.profile)
        self.meaning.say(tag.kind.facts.advice, Tone.INFO)
        self._withstands.setText(advice.withstands if advice else "")
        self._withstands.setVisible(bool(advice))
        self._warnings.say(formatting.bullets(advice.warnings) if advice else "", Tone.WARNING)
        self._vector.setVisible(view is not None)
        if view:
            self.picture.show_vector(view)
            legend = (
                f"{len(view.ages)} entries of {view.entry_bits} bits, each with the taps since it "
                "was refreshed. The outlined one is the key of the next tap."
            )
            if None in view.ages and len(view.ages) > _IN_WORDS:
                legend += " A dash is never."
            if view.doubled:
                legend += " The door proves itself with a second vector like it."
            self._legend.setText(legend)


def _profile_text(tag: TagInfo) -> str:
    if not tag.profile:
        return f"A {tag.kind.facts.noun} has no choice of profile."
    values = parameters_of(tag.profile) | {"arq": "on" if tag.profile.arq else "off"}
    listed = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in values.items())
    return f"{tag.profile.name} ({listed})"
