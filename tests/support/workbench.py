"""The workbench in this process, with no socket and no browser."""

import asyncio
import html
import re

import httpx

from modfolio.web.guard import Keys
from modfolio.web.server import application
from modfolio.web.workbench import Workbench

PORT = 8470
ORIGIN = f"http://127.0.0.1:{PORT}"


class Client:
    """It has the owner's cookie, unless a request's `headers` give another."""

    def __init__(self, db=None):
        self.keys, self.bench = Keys(PORT), Workbench(db)
        self.app = application(self.bench, self.keys)

    def request(self, method, address, headers=None, follow=True, **body):
        async def exchange():
            own = {"Cookie": f"{self.keys.cookie}={self.keys.session}"} | (headers or {})
            transport = httpx.ASGITransport(self.app)
            async with httpx.AsyncClient(transport=transport, base_url=ORIGIN, headers=own) as to:
                response = await to.request(method, address, **body)
                while follow and response.status_code in (202, 303):
                    response = await to.get(response.headers.get("Location", response.url))
                return response

        return asyncio.run(exchange())

    def get(self, address, **query):
        return self.request("GET", address, params=query or None)

    def post(self, address, files=None, **form):
        return self.request("POST", address, data=form, files=files)

    def upload(self, name, content):
        return self.post("/uploads", {"file": (name, content)})

    def edit(self, version):
        """The address of a draft."""
        return self.request("POST", "/drafts", params={"v": version}).url.path

    def type(self, draft, cells):
        """Each cell as its new text, or with the text that the tab last saw before that."""
        asked = {"cells": {}, "shown": list(cells)}
        now = self.request("POST", f"{draft}/cells", json=asked).json()["cells"]
        for cell in now:
            text = cells[cell["key"]]
            asked["cells"][cell["key"]] = (cell["text"], text) if isinstance(text, str) else text
        return self.request("POST", f"{draft}/cells", json=asked).json()


def text_of(response):
    """What a page says, on one line."""
    main = re.sub(r"(?s)<script.*?</script>", "", response.text.partition("<main")[2])
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", main)).split())


def links_in(response):
    return [
        html.unescape(address) for address in re.findall(r'<a [^>]*href="([^"]*)"', response.text)
    ]
