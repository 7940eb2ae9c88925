"""What the effect's pass and its samples cost KWin, against a repaint in the same run. `make bench` prints the figures."""

import time
from pathlib import Path
from statistics import median

from desktop import captures
from laptop import eventually, sh
from plasma import PlasmaTest, is_effect_active, kwin_pid

SECONDS = 5
ROUNDS = 3
# What `PASS_COST` stands for.
COUNTED_REPAINTS = 2


def work_done(unit: str) -> list[float]:
    """KWin's frames, the agent's samples and KWin's seconds of processor time, in a few seconds."""

    def counts() -> tuple[int, int, float]:
        samples = captures()
        frames = int(sh(f"journalctl -b --unit={unit} --lines=1 --output=cat --grep='^[0-9]+$'"))
        return frames, samples, sum(map(int, Path(f"/proc/{kwin_pid()}/stat").read_text().split()[13:15])) / 100

    before = counts()
    time.sleep(SECONDS)
    return [late - early for late, early in zip(counts(), before)]


def seconds_a_frame(unit: str) -> float:
    frames, _, seconds = work_done(unit)
    return seconds / frames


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

    def test_a_sample_costs_no_more_than_is_counted(self) -> None:
        self.show("caret", "64 caret")
        sh("bench lux 30000; nitsctl tone ambient")
        costs = []
        for _ in range(ROUNDS):
            sh("nitsctl dimming off")
            time.sleep(2 * SECONDS)
            plain = seconds_a_frame("caret")
            sh("nitsctl dimming balanced")
            time.sleep(2 * SECONDS)
            frames, samples, seconds = work_done("caret")
            costs.append((seconds - frames * plain) / samples)
        sh("systemctl stop caret; nitsctl dimming off; nitsctl tone off")
        self.show("video", "64 video")
        eventually(lambda: not is_effect_active())
        time.sleep(2 * SECONDS)
        repaints = median(costs) / seconds_a_frame("video")
        print(f"\na sample costs {repaints:.2f} full repaints")
        self.assertLess(repaints, 1.5)
