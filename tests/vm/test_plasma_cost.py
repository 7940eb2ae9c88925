"""What the effect's pass costs KWin, against a repaint without it in the same run. `make bench` prints the figures."""

import time
from pathlib import Path
from statistics import median

from laptop import eventually, sh
from plasma import PlasmaTest, is_effect_active, kwin_pid

SECONDS = 5
ROUNDS = 3
# What `PASS_COST` stands for.
COUNTED_REPAINTS = 2


def seconds_a_frame(unit: str) -> float:
    def counts() -> tuple[int, int]:
        frames = int(sh(f"journalctl -b --unit={unit} --lines=1 --output=cat --grep='^[0-9]+$'"))
        return frames, sum(map(int, Path(f"/proc/{kwin_pid()}/stat").read_text().split()[13:15]))

    before = counts()
    time.sleep(SECONDS)
    frames, ticks = (late - early for late, early in zip(counts(), before))
    return ticks / 100 / frames


class Cost(PlasmaTest):
    def test_the_pass_costs_in_proportion_to_the_damage(self) -> None:
        costs: dict[tuple[str, str], list[float]] = {}
        for damage in ("video", "caret"):
            self.show(damage, f"64 {damage}")
            for tone in ("off", "ambient") * ROUNDS:
                sh(f"bench lux 30000; nitsctl tone {tone}")
                eventually(is_effect_active, (tone != "off").__eq__)
                time.sleep(SECONDS)
                costs.setdefault((damage, tone), []).append(seconds_a_frame(damage))
            sh(f"systemctl stop {damage}")
        repaint = median(costs["video", "off"])
        added = {it: (median(costs[it, "ambient"]) - median(costs[it, "off"])) / repaint for it in ("video", "caret")}
        print(f"\n{sh('dpkg-query --show kwin-wayland').split()[1]}: the pass adds {added['video']:.2f} full repaints",
              f"to a full repaint, and {added['caret']:.2f} to a caret's")
        self.assertLess(added["video"], COUNTED_REPAINTS)
        self.assertLess(added["caret"], 0.15)
