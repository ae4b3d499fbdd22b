"""Shelters as wholes: their list, counts, requests and noticeboards."""
