"""Chromium and Firefox behind the few actions of a reader: real keys, and clicks at real places."""

import contextlib
import shutil
import subprocess
import time

WIDTH, HEIGHT = 1280, 720


class Browser:
    def value(self, selector, name="innerText"):
        return self.run(f"document.querySelector({selector!r})?.{name}")

    def rows(self, selector):
        rows = f"[...document.querySelector({selector!r}).rows]"
        return self.run(f"{rows}.map((row) => [...row.cells].map((cell) => cell.textContent))")

    def click(self, selector):
        self.value(selector, "scrollIntoView({block: 'nearest'})")
        box = self.value(selector, "getClientRects()[0].toJSON()")
        self.click_at(round(box["x"] + box["width"] / 2), round(box["y"] + box["height"] / 2))

    def type(self, text):
        self.press(*text)


class Chromium(Browser):
    @contextlib.contextmanager
    def started(self, folder):
        from playwright.sync_api import sync_playwright

        with sync_playwright() as driver:
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
            self.page = browser.new_page(offline=True, viewport={"width": WIDTH, "height": HEIGHT})
            self.open, self.back = self.page.goto, self.page.go_back
            self.run, self.click_at = self.page.evaluate, self.page.mouse.click
            yield self

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def download(self, selector):
        with self.page.expect_download() as download:
            self.click(selector)
        return download.value.path()


class Firefox(Browser):
    @contextlib.contextmanager
    def started(self, folder):
        from marionette_driver.marionette import Marionette

        self.folder, profile = folder / "downloads", folder / "profile"
        for path in (self.folder, profile):
            path.mkdir()
        settings = {
            "marionette.port": 0,
            "browser.download.folderList": 2,
            "browser.download.dir": f'"{self.folder}"',
            "browser.download.alwaysOpenPanel": "false",
            "browser.download.viewableInternally.enabledTypes": '""',
        }
        lines = (f'user_pref("{name}", {value});' for name, value in settings.items())
        (profile / "user.js").write_text("\n".join(lines))
        program = shutil.which("firefox-esr") or shutil.which("firefox")
        command = [program, "--headless", "--marionette", "--offline", "--profile", profile]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as process:
            try:
                port = awaited(
                    lambda: [
                        one for one in profile.glob("MarionetteActivePort") if one.stat().st_size
                    ]
                )
                self.driver = Marionette(port=int(port.read_text()))
                self.driver.start_session()
                self.driver.set_window_rect(width=WIDTH, height=HEIGHT)
                self.driver.set_window_rect(
                    width=WIDTH, height=2 * HEIGHT - self.run("innerHeight")
                )
                self.open, self.back = self.driver.navigate, self.driver.go_back
                yield self
            finally:
                process.terminate()

    def run(self, script):
        return self.driver.execute_script(f"return {script}", sandbox=None)

    def click_at(self, x, y):
        self.driver.actions.sequence("pointer", "mouse", {"pointerType": "mouse"}).pointer_move(
            x, y
        ).click().perform()

    def press(self, *keys):
        from marionette_driver.keys import Keys

        actions = self.driver.actions.sequence("key", "keyboard")
        for key in keys:
            actions.send_keys(
                getattr(Keys, key.removeprefix("Arrow").upper().replace("BACKS", "BACK_S"))
                if key[1:]
                else key
            )
        actions.perform()

    def download(self, selector):
        before = set(self.folder.iterdir())
        self.click(selector)
        return awaited(
            lambda: [
                one
                for one in set(self.folder.iterdir()) - before
                if one.suffix != ".part" and one.stat().st_size
            ]
        )


def awaited(look):
    for _ in range(1200):
        if found := look():
            return found[0]
        time.sleep(0.05)
    raise TimeoutError("Firefox wrote no file within a minute.")
