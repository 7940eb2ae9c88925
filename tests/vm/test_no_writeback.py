"""The direct route on a driver that has no writeback. It needs a boot of its own."""

import json

from laptop import LaptopTest, eventually, get, panel, sh, start_daemon
from test_direct import DIRECT


class NoWriteback(LaptopTest):
    def test_sunlight_still_lifts_the_shadows(self) -> None:
        start_daemon(DIRECT)
        sh("bench ac off; bench lux 20000")
        lifted = eventually(panel, lambda now: now.level(32) > 40 / 255 and now.backlight == 100)
        self.assertGreater(lifted.level(255), 0.99)
        self.assertIn("no writeback connector", json.dumps(get("Degraded")))
