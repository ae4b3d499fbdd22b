"""Every target, by its name."""

from tests.fuzz import alerts, broadcast, inboxes, links, papers, rolls

CODECS = links.TARGETS | broadcast.TARGETS | alerts.TARGETS | rolls.TARGETS | papers.TARGETS
TARGETS = CODECS | inboxes.TARGETS
