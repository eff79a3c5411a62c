"""Tags."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from ....core._names import counted
from ....core._reports import Records
from ....core._store.history import Filter
from ....core._store.tags import EVERY_TAG, Status, TagFilter, TagInfo
from .. import words
from ..context import Context
from ..kit.fields import Choice
from ..kit.parts import row
from ..kit.rows import Column, PagedRows
from ..kit.text import Button
from ..menus import opener
from ..state import State
from .base import Command, ListPage

_VIEWS = {
    "Any status": EVERY_TAG,
    **{s.capitalize(): TagFilter(status=s) for s in Status if s is not Status.ENROLLING},
    "Needs resync": TagFilter(needs_resync=True),
}


class TagsPage(ListPage[TagInfo]):
    nouns = "tag", "tags"
    empty = "No tags yet", "Take a blank tag to one of your readers, and give it to a person."
    fields = "id", "person", "kind", "profile", "status", "session", "last_seen"
    rows: PagedRows[TagInfo]

    def __init__(self, context: Context) -> None:
        columns: list[Column[TagInfo]] = [
            Column("Tag", 6, lambda tag: str(tag.id)),
            Column("Person", 17, lambda tag: tag.person),
            Column("Status", 14, words.tag_status, firm=True),
            Column("Kind", 18, words.tag_kind),
            Column("Session", 7, lambda tag: str(tag.session), firm=True),
            Column("Last seen", 22, self._last_seen),
        ]
        super().__init__(context, "Tags", PagedRows(columns, lambda tag: tag.id, context.jobs))
        self._where = EVERY_TAG
        self._person_id: int | None = None
        self._reset = Button("Only one person's: show all", lambda: self.narrow(EVERY_TAG), "link")
        self.header.addWidget(self._reset)
        self._reset.hide()
        self.offer_new("Enroll a tag…", opener(context, "enroll.EnrollDialog"))
        self._text = self.add_search("Search by person, tag number or card number", self._apply)
        self.status = Choice("Status", _VIEWS.items())
        self.status.setMinimumContentsLength(14)
        self.status.on_change(self._apply)
        self.lay_out([row(self._text, self.status)], self._offers())
        self._load()

    def _offers(self) -> list[Command[TagInfo]]:
        context, tags = self.context, self.site.tags

        def opening(place: str) -> Callable[[list[TagInfo]], None]:
            return lambda chosen: opener(context, place, chosen[0])()

        def in_use(tag: TagInfo) -> bool:
            return tag.in_use

        def switch(
            verb: str, change: Callable[[Iterable[int]], None], of: Status
        ) -> Command[TagInfo]:
            def run(chosen: list[TagInfo]) -> None:
                ids = self._ids(chosen, lambda tag: tag.state is of)

                def work() -> str:
                    change(found := ids())
                    return f"{verb.removesuffix('e')}ed {counted(len(found), 'tag')}."

                context.act(verb.lower(), work)

            return Command(verb, run, lambda tag: tag.state is of, many=True)

        return [
            Command("Details…", lambda chosen: opener(context, "tag.TagDialog", chosen[0].id)()),
            Command("Resync…", opening("tag_tasks.ResyncDialog"), in_use),
            switch("Suspend", tags.suspend, Status.ACTIVE),
            switch("Resume", tags.resume, Status.SUSPENDED),
            Command("Revoke…", self._revoke, in_use, many=True, shortcut="Del"),
            Command("Replace lost tag…", opening("enroll.ReplaceDialog"), in_use, button=False),
            Command(
                "Show its events",
                lambda chosen: context.go("Log", Filter(tag_id=chosen[0].id)),
                button=False,
            ),
            Command(
                "Wipe and release…",
                opening("tag_tasks.ReleaseDialog"),
                lambda tag: tag.state is not Status.RELEASED,
                button=False,
            ),
        ]

    def follow(self, state: State, before: State) -> None:
        if not before.loaded or state.last_id == before.last_id:
            return
        missed = state.last_id - before.last_id > len(state.fresh)
        if missed or state.edition != before.edition or state.stray_tags != before.stray_tags:
            self.rows.reload()
        else:
            tapped = {event.tag for event in state.fresh}
            self.rows.renew(tapped, lambda tag: self.site.tags.lookup(tag.id) or tag)

    def narrow(self, where: TagFilter) -> None:
        self._person_id = where.person_id
        self._text.setText(where.text)
        self.status.choose(replace(where, text="", person_id=None))
        self._apply()

    def filtered(self) -> bool:
        return self._where != EVERY_TAG

    def records(self) -> Callable[[], Records]:
        where = self._where
        return lambda: (tag.as_json() for tag in self.site.tags.stream(where))

    def _last_seen(self, tag: TagInfo) -> str:
        when = words.moment(tag.last_seen, self.context.state.now)
        return f"{when}, {tag.last_door}" if tag.last_door else when

    def _apply(self) -> None:
        text = self._text.text().strip()
        where = replace(self.status.value(), text=text, person_id=self._person_id)
        self._reset.setVisible(self._person_id is not None)
        if where != self._where:
            self._where = where
            self.table.start_over()
            self._load()

    def _load(self) -> None:
        tags, where = self.site.tags, self._where
        self.rows.load(lambda after, limit, back: tags.page(where, after, limit, backwards=back))

    def _ids(
        self, chosen: list[TagInfo], suits: Callable[[TagInfo], bool]
    ) -> Callable[[], list[int]]:
        """For a job to call, since Select All can stand for a long list."""
        where, everything = self._where, self.table.everything
        return lambda: [
            tag.id for tag in (self.site.tags.stream(where) if everything else chosen) if suits(tag)
        ]

    def _revoke(self, chosen: list[TagInfo]) -> None:
        ids = self._ids(chosen, lambda tag: tag.in_use)
        what = words.tag_title(chosen[0]) if len(chosen) == 1 else f"{len(chosen):,} tags"
        self.context.confirm(
            f"Revoke {'every tag in this list' if self.table.everything else what}?",
            "A revoked tag opens no door, and cannot be resumed. If it turns up again, you can "
            "enroll it anew. To stop a tag only for a while, suspend it.",
            "Revoke",
            lambda _: self.site.tags.revoke(ids()),
        )
