"""A row of tabs over the one that is open."""

from collections.abc import Callable, Mapping
from typing import Protocol

import panel as pn

from dashboard.state.picture import Picture
from dashboard.state.session import Session
from dashboard.views import controls as ui


class Tab(Protocol):
    @property
    def layout(self) -> pn.Column: ...

    def show(self, picture: Picture) -> None: ...


class Tabbed:
    """Only the open tab is drawn, and a tab is built when it is first opened.

    `menu.value` is the name of the open tab, and `helps` has a short help text for each name.
    `picture()` gives what the tabs are to show.
    """

    def __init__(
        self,
        session: Session,
        builders: Mapping[str, Callable[[Session], Tab]],
        helps: Mapping[str, str],
        picture: Callable[[], Picture | None],
    ) -> None:
        self._session, self._builders = session, builders
        self._picture = picture
        self._tabs: dict[str, Tab] = {}
        self.body = ui.area(scroll="y-auto")
        self.menu = ui.detail(ui.choice(list(builders), tabs=True, helps=dict(helps), margin=0))
        self.menu.param.watch(lambda event: self._open(), "value")
        self._open()

    def show(self) -> None:
        """Draw the picture in the open tab."""
        if (picture := self._picture()) is not None:
            self._tabs[self.menu.value].show(picture)

    def _open(self) -> None:
        name = self.menu.value
        is_new = name not in self._tabs
        with pn.io.hold():
            if is_new:
                self._tabs[name] = self._builders[name](self._session)
            # A new tab is filled before it is sent, so that it is never seen half drawn.
            self.show()
            for other, tab in self._tabs.items():
                tab.layout.visible = other == name
            if is_new:
                self.body.append(self._tabs[name].layout)
