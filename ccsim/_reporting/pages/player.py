"""The part of a report that steps through the codewords, beside unicast."""

import math
from collections.abc import Sequence

import numpy as np

from ccsim._codecs.codec import reached
from ccsim._delivery.result import Result
from ccsim._delivery.server import Server
from ccsim._reporting.pages.narration import MOST_TERMS, Narration, chip, chips
from ccsim._reporting.pages.steps import Step, Steps
from ccsim._reporting.pages.viewer import Viewer
from ccsim._reporting.text.notation import file_letters
from ccsim._text import counted
from ccsim._values import BoolArray
from ccsim.planners._plan import Plan
from ccsim.planners._unicast import Unicast

_MOST_USERS = 6
_MOST_CHIPS = 10
_START = Step(0, 0, 0)


def shown_users(users: int) -> set[int]:
    return set(np.linspace(0, users - 1, min(users, _MOST_USERS)).round().astype(int).tolist())


class Player:
    """Every step is in the page, and a script shows one. Each picture is there once, as a class.

    Args:
        names: The files' names, already escaped.
    """

    def __init__(
        self,
        server: Server,
        plan: Plan,
        result: Result,
        unicast: Unicast,
        viewers: Sequence[Viewer],
        names: Sequence[str],
    ) -> None:
        self._server = server
        self._result = result
        self._unicast = unicast
        self._names = names
        self._total = plan._codeword_count
        shown = [viewer.user for viewer in viewers]
        self._steps = Steps(plan._broadcast, result, shown)
        self._narration = Narration(server, self._steps, result.demands, shown)
        self._stops = [_START, *self._steps.steps]
        most = unicast.delivered_by(self._stops[-1].moment)
        by_the_limit = unicast.delivered_by(plan.time_limit)
        if plan.time_limit < math.inf and sum(by_the_limit) > sum(most):
            self._stops.append(Step(self._total, self._total, plan.time_limit))
            most = by_the_limit
        self._viewers = [
            (viewer, viewer.by_unicast(server, plan, list(result.demands), most[viewer.user]))
            for viewer in viewers
        ]
        self._classes: dict[tuple[Viewer, int], str] = {}
        self._rules: dict[str, str] = {}  # the class of each picture

    def html(self) -> str:
        steps = self._stops
        sections = "".join(map(self._section, steps))
        rules = "".join(
            f".{name}{{background-image:url({uri})}}" for uri, name in self._rules.items()
        )
        notes = []
        if sum(step.end - step.first for step in steps) < self._total:
            notes.append(f"The slider stops {len(steps) - 1} times in {self._total:,} codewords.")
        if len(self._viewers) < (users := len(self._result.demands)):
            notes.append(f"Only {len(self._viewers)} of the {users:,} users are shown.")
        slider = f'<input type="range" max="{len(steps) - 1}" value="0" aria-label="Codeword">'
        buttons = '<button type="button">Back</button>', '<button type="button">Next</button>'
        controls = f'<div class="controls" hidden>{slider.join(buttons)}</div>'
        return f"<style>{rules}</style><p>{' '.join(notes)}</p>{controls}{sections}"

    def _section(self, step: Step) -> str:
        if step is _START:
            title = "Before anything is sent"
            story = "<p>Each user has only its cache, which was filled before it chose a file.</p>"
            story += f"<ul>{''.join(self._cache(viewer) for viewer, _ in self._viewers)}</ul>"
        elif step.first == step.end:
            title = f"At the limit of {step.moment:.4g} s"
            story = "<p>No codeword is left, but unicast has used the rest of the time.</p>"
        else:
            which = f"Codewords {step.first + 1:,} to" if step.end - step.first > 1 else "Codeword"
            title = f"{which} {step.end:,} of {self._total:,}, sent by {step.moment:.4g} s"
            story = self._narration.html(step)
        counts = self._unicast.delivered_by(step.moment)
        cards = "".join(self._card(step, *pair, counts[pair[0].user]) for pair in self._viewers)
        if step is not _START:
            shown = [viewer.user for viewer, _ in self._viewers]
            coded = sum(int(self._steps.gained(user, step.end).sum()) for user in shown)
            story += (
                f"<p>So far, the users below have gained <b>{counted(coded, 'descriptor')}</b>. "
                f"By unicast they would have gained <b>{sum(counts[k] for k in shown):,}</b>.</p>"
            )
        story = f'<div class="story"><h3>{title}</h3>{story}</div>'
        return f'<section class="step">{story}<div class="users">{cards}</div></section>'

    def _cache(self, viewer: Viewer) -> str:
        layout = self._server._layout
        stored = np.flatnonzero(layout.scheme.placement[:, viewer.user]).tolist()
        files = layout.cached_file_count
        if files == 1 or files * len(stored) <= MOST_TERMS:
            terms = [(file, descriptor) for file in range(files) for descriptor in stored]
            contents = chips(terms) or "nothing"
        else:
            contents = chips([(0, descriptor) for descriptor in stored])
            contents += f", and the same of each file up to {file_letters(files - 1)}"
        return f"<li>User {viewer.user} stores {contents}.</li>"

    def _card(self, step: Step, viewer: Viewer, twin: Viewer, by_unicast: int) -> str:
        coded = self._figure("Coded", viewer, self._steps.gained(viewer.user, step.end))
        unicast = self._figure("Unicast", twin, twin.first_missing(by_unicast))
        wish = f"User {viewer.user} wants {file_letters(viewer.file)} ({self._names[viewer.file]})"
        return f'<div class="user"><h4>{wish}</h4>{coded}{unicast}</div>'

    def _figure(self, way: str, viewer: Viewer, gained: BoolArray) -> str:
        count = int((viewer.cached | gained).sum())
        caption = f"{way}: {count:,} of {len(gained):,}"
        picture = ""
        if name := self._picture_class(viewer, gained, count):
            label = f"The picture of user {viewer.user} from {counted(count, 'descriptor')}"
            picture = f'<div class="picture {name}" role="img" aria-label="{label}"></div>'
        if len(gained) <= _MOST_CHIPS:
            states = np.where(viewer.cached, "cached", np.where(gained, "", "missing"))
            held = " ".join(chip(viewer.file, n, state) for n, state in enumerate(states))
        else:
            held = f'<meter max="{len(gained)}" value="{count}"></meter>'
        return f"<figure>{picture}<figcaption><span>{caption}</span>{held}</figcaption></figure>"

    def _picture_class(self, viewer: Viewer, gained: BoolArray, count: int) -> str:
        """A viewer only gains, so the count tells its states apart. So do renditions, if any."""
        renditions = self._server._stock.renditions
        key = viewer, reached(renditions[viewer.file], count) if renditions else count
        if key not in self._classes:
            uri = viewer.picture(gained)
            self._classes[key] = self._rules.setdefault(uri, f"p{len(self._rules)}") if uri else ""
        return self._classes[key]
