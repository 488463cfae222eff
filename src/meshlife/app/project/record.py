"""What a project's file holds. A design is the network of its inputs, after its edits."""

from __future__ import annotations

from typing import Annotated

import msgspec
from msgspec.structs import replace

from meshlife.app.project.edits import Edit, Move, Offer, Offered, Point
from meshlife.app.project.options import Options

FORMAT = 1
_MOST_SENDERS = 200
Count = Annotated[int, msgspec.Meta(ge=0)]


class Inputs(msgspec.Struct, frozen=True):
    """The user's own `file`, read in place, or else the `dropped` ones, or else an empty map."""

    file: str | None = None
    dropped: list[str] = []  # those that are given to `read`; a scenario names the others
    options: Options = {}
    terrain: list[str] = []  # dropped files that no scenario names, for the form to offer
    walls: list[str] = []
    records: list[str] = []  # of failures
    centre: Point | None = None  # of an empty map in degrees
    digest: str = ""  # of the files, when the project was last changed


class Plan(msgspec.Struct, frozen=True):
    """A picture of a floor plan, among the dropped files. Its lower left corner is at 0, 0."""

    file: str
    metres_per_pixel: float | None = None  # None until the user has given the scale


class Tiles(msgspec.Struct, frozen=True):
    """A source of street tiles, which only the browser fetches."""

    url: str
    credit: str = ""


class Ticket(msgspec.Struct, frozen=True):
    """What tells a request from all others: `Ticket` of protocol.js."""

    sender: Annotated[str, msgspec.Meta(max_length=64)]
    number: Count


class Project(msgspec.Struct, frozen=True, kw_only=True):
    """Every change returns a new one."""

    format: int = FORMAT
    title: str
    revision: Count = 0
    inputs: Inputs
    edits: list[Edit] = []
    cursor: Count = 0  # the edits before it stand, and the others have been undone
    pinned: list[Edit] | None = None
    plan: Plan | None = None
    tiles: Tiles | None = None
    tickets: list[Ticket] = []  # the last of each sender, and the latest of all at the end

    @property
    def standing(self) -> list[Edit]:
        """The edits that make the design."""
        return self.edits[: self.cursor]

    @property
    def offered(self) -> Offered:
        """The files that the form offers: those of the latest drop, which include the earlier."""
        offers = [one for edit in self.standing for one in edit.changes if isinstance(one, Offer)]
        if offers:
            return offers[-1].files
        return Offered(self.inputs.terrain, self.inputs.walls, self.inputs.records)

    def has_had(self, ticket: Ticket) -> bool:
        """Return whether the request with this ticket has been applied."""
        return any(t.sender == ticket.sender and t.number >= ticket.number for t in self.tickets)

    def with_ticket(self, ticket: Ticket) -> Project:
        """Return the project with a note that this request has been applied."""
        others = [one for one in self.tickets if one.sender != ticket.sender]
        return replace(self, tickets=[*others, ticket][-_MOST_SENDERS:])

    def with_edit(self, edit: Edit) -> Project:
        """Return the project after an edit, or this very one if that has been made already."""
        standing = self.standing
        earlier = [one for one in standing if one.id == edit.id]
        if not edit.changes:  # a drag is cancelled
            kept = [one for one in standing if one.id != edit.id]
            return replace(self, edits=kept, cursor=len(kept)) if earlier else self
        if edit in earlier:
            return self
        if earlier and standing[-1].id == edit.id:
            standing.pop()
        elif earlier and not all(isinstance(change, Move) for change in edit.changes):
            return self  # but a drag goes on, though another tab's edit came between
        return replace(self, edits=[*standing, edit], cursor=len(standing) + 1)

    def with_cursor(self, cursor: int) -> Project:
        """Return the project after an undo or a redo, or this very one if there is none to do."""
        return replace(self, cursor=cursor) if 0 <= cursor <= len(self.edits) else self
