"""A gateway that two towns have enrolled, and on demand a third town."""

from kit import node as api
from kit.node.gateway import admission, towns
from tests.town import titles

BOTH = {"八丈町": ["給水"], "青ヶ島村": ["欠航"]}


class Islands:
    def __init__(self, make_town):
        self.first = make_town()
        self.second = make_town(name="青ヶ島村", area="134023")
        self._make_town = make_town
        self.gateway = self.first.add("gateway", "島テレビ")
        self.join(self.second)

    def third(self):
        return self._make_town(name="三宅村", area="133817")

    def enrol(self, town):
        file = town.path(".join")
        api.enrol(town.hq, "gateway", f"島テレビ {file.stem}", file)
        return file

    def open(self):
        return towns.Towns(self.gateway)

    def join(self, town, file=None):
        with self.open() as served:
            return admission.add(served, file or self.enrol(town)).home

    def remove(self, town):
        with self.open() as served:
            admission.remove(served, served.get(town.hq.id), "見本 太郎")

    def titles(self):
        """What is in force in each town that is served."""
        with self.open() as served:
            return {towns.name_of(it): sorted(titles(it)) for it in served}

    def home_of(self, town):
        with self.open() as served:
            return served.get(town.hq.id).home

    def notices(self):
        """One at each HQ."""
        each = ((self.first, "給水"), (self.second, "欠航"))
        return [api.send_notice(it.hq, title, "15時から") for it, title in each]
